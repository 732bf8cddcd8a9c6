"""The timing of one channel's mean beat: its upstroke, foot and notch.

Pressure, diameter and velocity are all read by the same rules, so that their times can be compared.
"""

import math
from dataclasses import dataclass

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers.grid import BeatGrid, smooth
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray

# An upstroke begins this soon before the beat's foot at most, and is steepest in this part of it.
_EARLIEST_S = -0.08
_STEEPEST_BY_S = 0.2
_STEEPEST_BY_SHARE = 0.4
# The upstroke lasts while the wave rises at this share of its steepest.
_RISING_SHARE = 0.05
_LEVEL_SIGMA_S = 0.005
# 3 dB down at 9 Hz. A second derivative is mostly noise above that.
_BEND_SIGMA_S = 0.015
# A bend is timed by the middle of its upper half, which noise moves less than it moves the crest.
_BEND_REACH_S = 0.05
# Ejection lasts this long, in seconds and in a fast rhythm as a share of the beat.
_EJECTION_RANGE_S = (0.22, 0.46)
_EJECTION_RANGE_SHARE = (0.3, 0.7)
# A notch bends by this share of the foot's bend, and by this many standard errors.
_NOTCH_BEND_SHARE = 0.25
_NOTCH_STANDARD_ERRORS = 4.0


@dataclass(frozen=True, eq=False)
class Timing:
    """Times on the grid. `level` runs from 0 to 1 over `upstroke_s`.

    Foot and notch are the sharpest upward bends, as the slope around them does not move those.
    `foot_error_s` is the foot's standard error. `notch_s` is NaN if there is none, and
    `notch_sharpness` is its bend as a share of the foot's.
    """

    upstroke_s: FloatArray
    level: FloatArray
    foot_s: float
    foot_error_s: float
    notch_s: float
    notch_sharpness: float

    @property
    def ejection_s(self) -> float:
        return self.notch_s - self.foot_s


def whole_beats(waves: FloatArray) -> FloatArray:
    whole: FloatArray = waves[np.isfinite(waves).all(axis=1)]
    if not len(whole):
        raise UnmeasurableError(coded("speed.gaps"))
    return whole


def find_timing(grid: BeatGrid, waves: FloatArray, what: str) -> Timing:
    """Raises `UnmeasurableError`, naming `what`, unless the waves rise as the beat begins."""
    waves = whole_beats(waves)
    mean = waves.mean(axis=0, keepdims=True)
    level = smooth(mean, _LEVEL_SIGMA_S)[0]
    if not np.ptp(level) > 1e-6 * np.abs(level).max():
        raise UnmeasurableError(coded("speed.no_pulse", what=what))
    slope = smooth(mean, _BEND_SIGMA_S, derivative=1)[0]
    duration_s = float(np.median(grid.duration_s))
    early = grid.window(_EARLIEST_S, min(_STEEPEST_BY_S, _STEEPEST_BY_SHARE * duration_s))[0]
    steepest = int(np.where(early, slope, -np.inf).argmax())
    # The fall after a narrow peak can be steep too, but it comes second.
    fall_before = -slope[early & (grid.time_s < grid.time_s[steepest])].min(initial=0)
    if slope[steepest] <= max(fall_before, -slope[early].min() / 2):
        raise UnmeasurableError(coded("speed.falls", what=what))
    resting = np.flatnonzero(slope < _RISING_SHARE * slope[steepest])
    first = int(resting[resting < steepest].max(initial=0))
    last = int(resting[resting > steepest].min(initial=len(level) - 1))
    rise = np.maximum.accumulate(level[first : last + 1])

    bends = smooth(waves, _BEND_SIGMA_S, derivative=2)
    bend = bends.mean(axis=0)
    foot = first + int(bend[first : steepest + 1].argmax())
    foot_s, foot_error_s = _middle_s(grid, bends, foot)
    limits_s = np.minimum(_EJECTION_RANGE_S, np.multiply(_EJECTION_RANGE_SHARE, duration_s))
    closing = grid.window(*(foot_s + limits_s))[0]
    crests = closing & (bend > np.roll(bend, 1)) & (bend >= np.roll(bend, -1))
    notch = int(np.where(crests, bend, -np.inf).argmax())
    error = math.sqrt(bends[:, closing].var(axis=0).mean() / len(bends)) if crests.any() else np.inf
    has_notch = bend[notch] > max(_NOTCH_BEND_SHARE * bend[foot], _NOTCH_STANDARD_ERRORS * error)
    return Timing(
        upstroke_s=grid.time_s[first : last + 1],
        level=(rise - rise[0]) / np.ptp(rise),
        foot_s=foot_s,
        foot_error_s=foot_error_s,
        notch_s=_middle_s(grid, bends, notch)[0] if has_notch else math.nan,
        notch_sharpness=float(bend[notch] / bend[foot]) if has_notch else 0.0,
    )


def _middle_s(grid: BeatGrid, bends: FloatArray, crest: int) -> tuple[float, float]:
    """The time of the mean bend around `crest`, and its standard error."""
    bend = bends.mean(axis=0)
    near = np.abs(grid.time_s - grid.time_s[crest]) <= _BEND_REACH_S
    weights = np.maximum(bend - bend[crest] / 2, 0) * near
    middle_s = float(weights @ grid.time_s / weights.sum())
    pulls_s = bends @ ((grid.time_s - middle_s) * (weights > 0)) / weights.sum()
    return middle_s, float(pulls_s.std()) / math.sqrt(len(bends))
