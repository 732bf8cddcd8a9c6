"""EDF, EDF+ and BDF files, through edfio.

A block is a run of records with no pause of over 60 s, and a shorter pause is a gap. Annotations
are listed as comments. The header's patient field is not read. A file that is cut short is read as
far as it goes, with a note.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from pulsewave.errors import ReadError
from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.instruments.guards import CUT_SHORT, Budget, damaged, guarded, library
from pulsewave.recording import FloatArray

_BDF = b"\xffBIOSEMI"
_EDF = re.compile(rb"0 {7}[^\n]{160}[\d .:/-]{16}[\d ]{8}")
_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)[\x14\x15]")
_HEADER_BYTES = 256
# A shorter pause between records is a gap. After a longer one, a new block starts.
_LONGEST_GAP_S = 60.0


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith(_BDF) or bool(_EDF.match(head))


def describe(path: Path, choices: Choices) -> Contents:
    edfio = library("edfio")
    with path.open("rb") as file:
        kind, width = ("BDF", 3) if file.read(len(_BDF)) == _BDF else ("EDF", 2)
    Budget().spend(path.stat().st_size / width)
    data = path.read_bytes()
    with guarded(kind):
        read = edfio.read_bdf if kind == "BDF" else edfio.read_edf
        edf = read(data, header_encoding="latin-1")
        count = edf.num_data_records
        if count < 1 or not edf.signals:
            raise ReadError(f"it is an {kind} file without samples, or is cut short")
        if edf.bytes_in_header_record != _HEADER_BYTES * (int(data[252:256]) + 1):
            raise damaged(kind, "its header's length does not fit its signals")
        notes = [CUT_SHORT] if int(data[236:244]) > count else []
        try:
            comments = tuple(f"{note.onset:.7g} s: {note.text}" for note in edf.annotations)
        except (ValueError, IndexError):
            comments, notes = (), [*notes, "Its annotations are damaged, and were left out."]
        onsets_s = np.arange(count) * float(edf.data_record_duration)
        if edf.reserved[3:5] == "+D":
            onsets_s = _onsets_s(data, width, count)
        blocks = _blocks(edf, onsets_s, notes)
    return Contents(kind + "+" * (edf.reserved[3:4] == "+"), blocks, comments)


def _onsets_s(data: bytes, width: int, count: int) -> FloatArray:
    """When each record starts, which edfio does not tell: its first annotation says."""
    signals = int(data[252:256])
    labels = [data[_HEADER_BYTES + 16 * at : _HEADER_BYTES + 16 * at + 16] for at in range(signals)]
    sizes_at = _HEADER_BYTES + 216 * signals
    sizes = [width * int(data[sizes_at + 8 * at : sizes_at + 8 * at + 8]) for at in range(signals)]
    keeper = [label[1:].strip() for label in labels].index(b"DF Annotations")
    first, step = _HEADER_BYTES * (signals + 1) + sum(sizes[:keeper]), sum(sizes)
    found = [_ONSET.match(data, first + step * record) for record in range(count)]
    if not all(found):
        raise ReadError("it is discontinuous, and a record does not say when it starts")
    return np.array([float(match[1]) for match in found if match])


def _blocks(edf: Any, onsets_s: FloatArray, notes: list[str]) -> tuple[Block, ...]:
    record_s = float(edf.data_record_duration)
    pauses_s = np.diff(onsets_s) - record_s
    half_step_s = 0.5 / max(signal.sampling_frequency for signal in edf.signals)
    if not record_s > 0 or (pauses_s < -half_step_s).any():
        raise ReadError("its records overlap in time")
    cuts = [0, *(np.flatnonzero(pauses_s > _LONGEST_GAP_S) + 1).tolist(), len(onsets_s)]
    records = [signal.data.reshape(len(onsets_s), -1) for signal in edf.signals]
    budget, blocks = Budget(), []
    for start, end in pairwise(cuts):
        since_s = onsets_s[start:end] - onsets_s[start]
        gaps = int((pauses_s[start : end - 1] > half_step_s).sum())
        rates_hz = sum(signal.sampling_frequency for signal in edf.signals)
        budget.spend((since_s[-1] + record_s) * rates_hz, len(records))
        channels = tuple(
            _channel(signal, rows[start:end], since_s if gaps else None)
            for signal, rows in zip(edf.signals, records, strict=True)
        )
        paused = [f"The recording pauses {gaps} time{'s' * (gaps > 1)}."] if gaps else []
        name = f"from {onsets_s[start]:.7g} s" if len(cuts) > 2 else ""
        blocks.append(Block(channels, name, notes=(*notes, *paused)))
    return tuple(blocks)


def _channel(signal: Any, rows: FloatArray, since_s: FloatArray | None) -> Channel:
    rate_hz, samples = float(f"{signal.sampling_frequency:.12g}"), rows.ravel()
    if since_s is not None:
        starts = np.rint(since_s * rate_hz).astype(np.int64)
        samples = np.full(starts[-1] + rows.shape[1], np.nan)
        samples[starts[:, None] + np.arange(rows.shape[1])] = rows
    name = signal.label.strip()
    # For a range that is empty or no number, the library hands over the raw counts.
    is_scaled = (
        signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
    )
    unit = signal.physical_dimension.strip() if is_scaled else ""
    return Channel(name, unit, np.asarray(samples, dtype=np.float64), rate_hz)
