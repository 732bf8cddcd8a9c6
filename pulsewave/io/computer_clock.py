"""Even samples, stamped by a computer's coarse clock when it got round to them."""

import numpy as np
import scipy

from pulsewave.io.timing import Clock
from pulsewave.recording import FloatArray

# Windows' clock ticks 64 times a second, and so is coarse even where it does not repeat itself.
_WINDOWS_TICK_S = 1 / 64
_LONGEST_TICK_S = 0.099
# Fewer odd steps than this are rows that were doubled or lost.
_ODD_SHARE = 0.02
# A busy computer stamps some samples late, and catches up within this time.
_CATCH_UP_S = 1.0
_ON_TIME_SHARE = 0.9
# Rounding alone makes a stamp up to one tick late.
_LOST_TICKS = 1.5
# The two clocks drift against each other, but keep their pace to within this share.
_MOST_DRIFT = 0.03


def computer_clock(stamps_s: FloatArray) -> Clock | None:
    """The samples' own clock; None if the sorted stamps are not of this kind.

    A late stamp is made up for by the next ones. Lost samples leave all later stamps late.
    """
    time_s, steps_s = stamps_s - stamps_s[0], np.diff(stamps_s)
    tick_s = _tick_s(steps_s)
    if tick_s is None or not 3 * _CATCH_UP_S < time_s[-1] < len(time_s) * _LONGEST_TICK_S:
        return None
    rows, span = np.arange(len(time_s)), round(_CATCH_UP_S * len(time_s) / time_s[-1])
    step_s = np.median(time_s[span:] - time_s[:-span]) / span
    late_s = time_s - rows * step_s
    lost_s, resumed = np.zeros(len(rows)), 0
    for at in (np.flatnonzero(steps_s > step_s + tick_s) + 1).tolist():
        jump_s = late_s[at : at + span].min() - late_s[max(at - span // 4, resumed) : at].min()
        if (jump_s := min(jump_s, steps_s[at - 1])) > _LOST_TICKS * tick_s:
            lost_s[at], resumed = jump_s, at
    lost_s = lost_s.cumsum()
    late_s -= lost_s
    drift_s = scipy.ndimage.minimum_filter1d(late_s, span)
    is_steady = np.abs(drift_s[span:] - drift_s[:-span]).max() <= _MOST_DRIFT * _CATCH_UP_S + tick_s
    if not (is_steady and (late_s - drift_s <= 2 * tick_s).mean() >= _ON_TIME_SHARE):
        return None
    step_s += (late_s[-span:].mean() - late_s[:span].mean()) / (len(rows) - span)
    even_s = (rows + np.round(lost_s / step_s)) * step_s
    clock = Clock(even_s, float(f"{1 / step_s:.9g}"), is_even=not lost_s[-1])
    # A pause so much longer than the recording would fill memory.
    return clock if lost_s[-1] < 100 * len(rows) * step_s else None


def _tick_s(steps_s: FloatArray) -> float | None:
    """The clock's tick, if the steps show it to be too coarse for the samples."""
    ticks = steps_s / _WINDOWS_TICK_S
    whole = ticks.round()
    if np.abs(ticks - whole).max() < 0.1 and (whole != np.median(whole)).mean() > _ODD_SHARE:
        return _WINDOWS_TICK_S
    tick_s = float(np.median(steps_s[steps_s > 0]))
    return tick_s if (steps_s == 0).mean() > _ODD_SHARE and tick_s <= _LONGEST_TICK_S else None
