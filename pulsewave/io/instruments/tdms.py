"""LabVIEW's TDMS files, through npTDMS. Each group is a block.

The rate comes from `wf_increment`, a property such as `Sample rate`, or a time channel, and the
unit from `unit_string`. Scaling is applied. A file that is cut short is read as far as it goes,
with a note.
"""

import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pulsewave.errors import ReadError
from pulsewave.io import names
from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.instruments.guards import CUT_SHORT, Budget, check_bytes, guarded, library
from pulsewave.io.instruments.rates import named_rate_hz, rate_of

_MOST_SCALES = 1000
_SECOND = np.timedelta64(1, "s")
# A waveform with relative time starts at LabVIEW's epoch, in 1904.
_EARLIEST_DATE = np.datetime64("1905-01-01")


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith((b"TDSm", b"TDSh"))


def describe(path: Path, choices: Choices) -> Contents:
    nptdms = library("nptdms")
    # It prints its warnings, which become notes or errors here.
    library("nptdms.log").log_manager.set_level(logging.CRITICAL)
    check_bytes(path.stat().st_size)
    # Given a path, the library would trust any index file that lies beside it.
    with path.open("rb") as file, guarded("TDMS"):
        if file.read(4) == b"TDSh":
            raise ReadError("it is only the index of a TDMS file; give the .tdms file itself")
        file.seek(0)
        _check_size(nptdms.TdmsFile.read_metadata(file))
        file.seek(0)
        tdms = nptdms.TdmsFile.read(file)
        notes = (CUT_SHORT,) if tdms.file_status.incomplete_final_segment else ()
        blocks = [_block(group, tdms.properties, notes) for group in tdms.groups()]
        if not any(block.channels for block in blocks):
            raise ReadError("it is a TDMS file without channels, or is cut short")
        return Contents("LabVIEW TDMS", tuple(blocks), _comments(tdms.properties))


def _check_size(tdms: Any) -> None:
    budget = Budget()
    for group in tdms.groups():
        budget.spend(sum(map(len, group.channels())), len(group.channels()))
        for part in (tdms, group, *group.channels()):
            if part.properties.get("NI_Number_Of_Scales", 0) > _MOST_SCALES:
                raise ReadError(f"it has more than the limit of {_MOST_SCALES:,} scales")


def _comments(properties: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(
        f"{key}: {text}" for key, text in properties.items() if isinstance(text, str) and text
    )


def _block(group: Any, of_file: Mapping[str, Any], notes: tuple[str, ...]) -> Block:
    began = [channel.properties.get("wf_start_time") for channel in group.channels()]
    dates = [at if isinstance(at, np.datetime64) and at > _EARLIEST_DATE else None for at in began]
    first = min((at for at in dates if at is not None), default=None)
    channels = [
        _channel(
            channel,
            [channel.properties, group.properties, of_file],
            0.0 if at is None or first is None else float((at - first) / _SECOND),
        )
        for channel, at in zip(group.channels(), dates, strict=True)
    ]
    return Block(tuple(channels), group.name, _comments(group.properties), notes)


def _channel(channel: Any, settings: list[Mapping[str, Any]], late_s: float) -> Channel:
    own = {key.lower(): value for key, value in channel.properties.items()}
    units = (own.get(key) for key in ("unit_string", "ni_unitdescription", "unit", "units"))
    name, unit = channel.name, str(next(filter(None, units), "")).strip()
    data = channel[:] if len(channel) else np.empty(0)
    if data.dtype.kind == "M":
        return Channel(name, "s", (data - data[:1]) / _SECOND, is_time=True)
    if data.dtype.kind not in "biuf":
        return Channel(name, unit, np.empty(0), problem=f"{name} does not hold real numbers")
    samples = np.asarray(data, dtype=np.float64)
    by = names.factor(names.TIME, str(own.get("wf_xunit_string") or "s"))
    if by is None:
        return Channel(name, unit, samples, problem=f"{name} is not recorded against time")
    interval_s = float(own.get("wf_increment", math.nan)) * by
    stated = (
        named_rate_hz(key, float(value))
        for properties in settings
        for key, value in properties.items()
        if isinstance(value, int | float | np.integer | np.floating)
    )
    # An interval of 1 is what LabVIEW writes for an array that has no timing.
    rate_hz = (interval_s != 1 and rate_of(interval_s)) or next(filter(None, stated), None)
    start_s = late_s + float(own.get("wf_start_offset", 0)) * by
    return Channel(name, unit, samples, rate_hz, start_s)
