"""The waveform table: columns of numbers in a text file or a workbook.

An empty cell, `NaN`, `NA` or a failed formula is a gap, and costs only the beats that touch it. A
word among a channel's numbers is an error that gives the line. A last row that is cut short is left
out. Other short rows end in empty cells, if their last columns have ended or ten rows or more are
short. Between spaces they are refused, since any cell may be the missing one.

Samples may also run along the rows, each row after an optional name and unit. Such a table needs at
least 60 samples, and five times as many samples as rows. It may have up to 200 rows and, as text,
20 MB.
"""

import math
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.counters import counted_rows, run_on
from pulsewave.io.instruments.rates import named_rate_hz
from pulsewave.io.names import TIME, UNITS, factor, split_unit
from pulsewave.io.selection import instrument_column, is_time, meaning_of, unit_of
from pulsewave.io.stamps import filled_in, restarts
from pulsewave.io.stated_rate import stated_rate_hz
from pulsewave.io.tables.columns import read_columns
from pulsewave.recording import FloatArray

_FEWEST_STAMPS, _STAMPS_JUDGED = 10, 100_000
# No pulse rises for so much of its time, even upside down.
_RISING_SHARE = 0.9
# Rounded stamps step this close to the stated interval.
_SAME_STEP = 0.1


def describe_table(path: Path, choices: Choices) -> Contents:
    """A block for each sheet, and for each part of it between restarts of the clock."""
    sheets = [block for block in read_columns(path, choices) if block.channels]
    timed = (_with_every_stamp(_with_timing(sheet, choices)) for sheet in sheets)
    blocks = [part for sheet in timed for part in _parts(sheet)]
    return Contents("Workbook" if blocks and sheets[0].name else "Text table", tuple(blocks))


def _with_timing(block: Block, choices: Choices) -> Block:
    """Settles the time columns, or else finds a stated rate or a column that may be the time."""
    rate_hz = stated_rate_hz(block.comments) or _rate_in_column(block)
    if any(map(is_time, block.channels)):
        return _with_settled_times(block, None if choices.time_unit else rate_hz, choices)
    counters = {
        at: rows for at, c in enumerate(block.channels) if (rows := counted_rows(c)) is not None
    }
    if counters:
        block = _with_lost_rows(block, next(iter(counters.values())))
    if rate_hz:
        channels = tuple(replace(channel, rate_hz=rate_hz) for channel in block.channels)
        note = f"The rate of {rate_hz:g} Hz is the one stated above the table."
        return replace(block, channels=channels, notes=(*block.notes, note))
    # Of row numbers and a time column after them, the later one is the time.
    for at, channel in reversed(list(enumerate(block.channels[:-1][:2]))):
        if at not in counters and _may_be_time(channel, expected=choices.time_unit is not None):
            channels = (*block.channels[:at], replace(channel, is_time=True))
            block = replace(block, channels=channels + block.channels[at + 1 :])
            return _with_settled_times(block, None, choices)
    return block


def _rate_in_column(block: Block) -> float | None:
    for channel in block.channels:
        if named_rate_hz(channel.name, 1):
            values = np.unique(channel.samples[np.isfinite(channel.samples)])
            return named_rate_hz(channel.name, float(values[0])) if len(values) == 1 else None
    return None


def _with_settled_times(block: Block, rate_hz: float | None, choices: Choices) -> Block:
    """Timers run on past their overflow, and get the unit that the rest of the file shows."""
    columns = filter(None, map(instrument_column, block.channels))
    usual_unit = next((c.time_unit for c in columns if c.time_unit and not choices.time_unit), "")
    channels, notes = list(block.channels), list(block.notes)
    for at, time in ((at, c) for at, c in enumerate(block.channels) if is_time(c)):
        if (stamps := run_on(time.samples)) is not None:
            channels[at] = time = replace(time, samples=stamps)
            notes.append("The timer overflows, and was read as running on.")
        if time.problem or factor(TIME, unit_of(time)) or factor(TIME, time.name):
            continue
        steps = np.diff(time.samples[:_STAMPS_JUDGED])
        steps = steps[np.isfinite(steps)]
        if rate_hz and len(steps):
            step = float(np.median(steps) or steps.mean())
            shown = (
                u
                for u, by in UNITS[TIME].items()
                if math.isclose(step * by * rate_hz, 1, rel_tol=_SAME_STEP)
            )
            if unit := next(shown, ""):
                channels[at] = replace(time, unit=unit)
            elif step == 1:
                channels[at] = replace(time, unit="s", samples=time.samples / rate_hz)
        elif usual_unit and len(steps) and np.median(steps) < 1:
            channels[at] = replace(time, unit=usual_unit)
    return replace(block, channels=tuple(channels), notes=tuple(notes))


def _with_lost_rows(block: Block, rows: FloatArray) -> Block:
    """With a gap wherever the sample counter skips."""
    lost = int(rows[-1]) + 1 - len(rows)
    if not 0 < lost <= len(rows) or not np.diff(rows).all():
        return block
    channels = []
    for channel in block.channels:
        samples = np.full(len(rows) + lost, np.nan)
        samples[rows.astype(int)] = channel.samples
        channels.append(replace(channel, samples=samples))
    note = f"Samples that the counter shows as lost: {lost}."
    return replace(block, channels=tuple(channels), notes=(*block.notes, note))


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
