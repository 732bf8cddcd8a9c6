"""The waveform table: columns of numbers in a text file or a workbook."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.names import split_unit
from pulsewave.io.selection import is_time, meaning_of
from pulsewave.io.stamps import filled_in, restarts
from pulsewave.io.tables.columns import read_columns

# 1.000 Hz may be one or a thousand, so three decimals do not match.
_STATED_RATE = re.compile(
    r"\b(?:sampl\w+[ _](?:rate|frequency)|fs)\W+(\d+(?:\.\d{1,2})?) ?(k?)Hz", re.IGNORECASE
)
_FEWEST_STAMPS, _STAMPS_JUDGED = 10, 100_000
# No pulse rises for so much of its time, even upside down.
_RISING_SHARE = 0.9


def describe_table(path: Path, choices: Choices) -> Contents:
    """A block for each sheet, and for each part of it between restarts of the clock."""
    sheets = [block for block in read_columns(path, choices) if block.channels]
    timed = (_with_every_stamp(_with_timing(sheet, choices)) for sheet in sheets)
    blocks = [part for sheet in timed for part in _parts(sheet)]
    return Contents("Workbook" if blocks and sheets[0].name else "Text table", tuple(blocks))


def _with_timing(block: Block, choices: Choices) -> Block:
    """Where no column is named as time: one that may be it, and a rate that a title states."""
    if any(map(is_time, block.channels)):
        return block
    rates = {
        float(match[1]) * (1000 if match[2] else 1)
        for comment in block.comments
        if (match := _STATED_RATE.search(comment))
    }
    if len(rates) == 1 and (rate_hz := rates.pop()):
        channels = tuple(replace(channel, rate_hz=rate_hz) for channel in block.channels)
        note = f"The rate of {rate_hz:g} Hz is the one stated above the table."
        return replace(block, channels=channels, notes=(*block.notes, note))
    # Of row numbers and a time column after them, the later one is the time.
    for at, channel in reversed(list(enumerate(block.channels[:-1][:2]))):
        if _may_be_time(channel, expected=choices.time_unit is not None):
            channels = (*block.channels[:at], replace(channel, is_time=True))
            return replace(block, channels=channels + block.channels[at + 1 :])
    return block


def _may_be_time(channel: Channel, *, expected: bool) -> bool:
    """Whether it has no telling name and rises steadily. Row numbers do so too."""
    name = split_unit(channel.name)[0].lower()
    if name == "x":
        return True
    stamps = channel.samples[np.isfinite(channel.samples)][:_STAMPS_JUDGED]
    if name not in ("", "0", "v1") or channel.unit or len(stamps) < _FEWEST_STAMPS:
        return False
    steps = np.diff(stamps)
    if (steps == 1).all():
        return expected
    return bool((steps > 0).mean() > _RISING_SHARE)


def _with_every_stamp(block: Block) -> Block:
    """A logger may write the time in only every so many rows, and a person may wipe one cell."""
    times = [channel for channel in block.channels if is_time(channel)]
    if len(times) != 1 or times[0].problem or np.isfinite(times[0].samples).all():
        return block
    has_value = np.any([np.isfinite(channel.samples) for channel in block.channels], axis=0)
    stamps = filled_in(times[0].samples, has_value)
    if stamps is None:
        return block
    channels = tuple(replace(c, samples=stamps) if c is times[0] else c for c in block.channels)
    note = "Rows without a time were placed evenly between the others."
    return replace(block, channels=channels, notes=(*block.notes, note))


def _parts(block: Block) -> list[Block]:
    times = [channel for channel in block.channels if is_time(channel)]
    signals = [channel for channel in block.channels if not is_time(channel)]
    if len(times) != 1 or not signals:
        return [block]
    signal = next(filter(meaning_of, signals), signals[-1])
    cuts = restarts(times[0].samples, signal.samples)
    if not cuts:
        return [block]
    return [
        replace(
            block,
            name=f"{block.name} samples {start + 1} to {end}, on a clock of their own".strip(),
            channels=tuple(replace(c, samples=c.samples[start:end]) for c in block.channels),
        )
        for start, end in pairwise([0, *cuts, signal.length])
    ]
