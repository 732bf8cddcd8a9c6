"""Columns that count samples or ticks, and start again when they are full."""

import re

import numpy as np

from pulsewave.io.contents import Channel
from pulsewave.io.vocabulary import COUNTERS
from pulsewave.recording import FloatArray

_FEWEST_COUNTS = 10
_STEADY_SHARE = 0.9
# Row numbers start again with each recording, but hardly so often at the same number.
_FEWEST_TURNS = 3
_REGISTERS = (2**8, 2**16, 2**24, 2**31, 2**32)
# The seconds of a minute, and the milliseconds of a second or a minute.
_DIALS = (60, 1000, 60_000)


def counted_rows(channel: Channel) -> FloatArray | None:
    """Each row's number from 0 by a sample counter, which skips lost ones. None if it is none."""
    counts, name = channel.samples, re.sub(r"[\W_]+", " ", channel.name).strip()
    is_named = re.fullmatch(COUNTERS, name, re.I)
    if len(counts) < _FEWEST_COUNTS or not (is_named or name in ("", "0", "V1")):
        return None
    steps = np.diff(counts)
    turns = steps < 0
    if not (steps[~turns] == 1).sum() > _STEADY_SHARE * max((~turns).sum(), len(steps) / 2):
        return None
    if (counts % 1 != 0).any():
        return None
    size = int(np.ptp(counts)) + 1
    if turns.any():
        whole_turns = (steps == 1 - size).sum()
        if not (is_named or whole_turns >= _FEWEST_TURNS or size.bit_count() == 1):
            return None
        if whole_turns * 2 < turns.sum():
            return None
    elif not is_named:
        return None
    return np.append(0, np.cumsum(steps % size))


def run_on(stamps: FloatArray) -> FloatArray | None:
    """The stamps of a timer that overflows, as if it did not. None for any other clock."""
    steps = np.diff(stamps)
    turns = steps < 0
    if not turns.any() or not (steps > 0).any():
        return None
    usual = np.median(steps[steps > 0])
    # Recordings of a minute each also start again at 60, but the first starts at 0.
    for size in _REGISTERS + (_DIALS if stamps[0] > usual else ()):
        across = steps[turns] + size
        if ((across > 0) & (across <= 2 * usual)).all():
            return np.asarray(stamps + size * np.append(0, turns.cumsum()), np.float64)
    return None
