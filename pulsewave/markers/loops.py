"""The straight part of a loop: one wave drawn against another through the early upstroke.

The part is chosen on the recording's mean beat, where noise can least pose as a bend. Its slope is
then measured in every beat.
"""

import math
from dataclasses import dataclass

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers.grid import BeatGrid
from pulsewave.markers.mean_beat import Timing, whole_beats
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray

# Shares of the upstroke's height. Below a tenth, the last beat's decay still bends the loop. Past
# the middle, reflected waves arrive. The longest part is preferred, and then the earliest.
_SPANS = (0.5, 0.45, 0.4, 0.35, 0.3)
_STARTS = (0.1, 0.15, 0.2)
# RMS distance from the line, as a share of the rise, in the longest part. A slope that changes
# evenly by 13% either way is straight, and one that changes by half is at the limit.
_STRAIGHT_SHARE = 0.01
_GENTLE_SHARE = 0.037
# Noise has one or two degrees of freedom in so short a part, so it often reaches twice its RMS.
_NOISE_MULTIPLE = 2.0
# Beyond this share of the rise, noise would pass any bend as gentle.
_MOST_NOISE_SHARE = 0.05
_POINTS = 25


@dataclass(frozen=True, eq=False)
class _Part:
    """`length` is relative to the longest. `miss` and `noise` are shares of the part's rise."""

    length: float
    slope: FloatArray
    miss: float
    noise: float

    # Any curve looks straighter in a shorter part, in proportion. The limits shrink at least as
    # fast, so that a part is cut short only to leave out a real corner.
    @property
    def is_straight(self) -> bool:
        return self.miss + _NOISE_MULTIPLE * self.noise <= _STRAIGHT_SHARE * self.length

    @property
    def is_gentle(self) -> bool:
        allowed = math.hypot(_GENTLE_SHARE * self.length**2, _NOISE_MULTIPLE * self.noise)
        return self.miss <= allowed and self.noise <= _MOST_NOISE_SHARE


def loop_slope(grid: BeatGrid, timing: Timing, x: FloatArray, y: FloatArray) -> FloatArray:
    """Each beat's dy/dx in a straight part of `timing`'s upstroke, or else a gently curved one."""
    gentle = None
    for span in _SPANS:
        for start in _STARTS:
            start_s, end_s = np.interp([start, start + span], timing.level, timing.upstroke_s)
            time_s = np.broadcast_to(np.linspace(start_s, end_s, _POINTS), (len(x), _POINTS))
            part = _fit(grid.at(x, time_s), grid.at(y, time_s), span / _SPANS[0])
            if part and part.is_straight:
                return part.slope
            if part and part.is_gentle:
                gentle = gentle or part
    if gentle is None:
        raise UnmeasurableError(coded("speed.no_straight_part"))
    return gentle.slope


def _fit(x: FloatArray, y: FloatArray, length: float) -> _Part | None:
    """None unless both waves rise."""
    x, y = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
    whole_x, whole_y = np.hsplit(whole_beats(np.hstack([x, y])), 2)
    mean_x, mean_y = whole_x.mean(axis=0), whole_y.mean(axis=0)
    rise = mean_y[-1] - mean_y[0]
    if not (mean_x[-1] > mean_x[0] and rise > 0):
        return None
    # Weights from the mean beat: a beat's own would let its noise flatten the slope.
    along = mean_x / np.linalg.norm(mean_x)
    misses = (whole_y - whole_x * (mean_y @ along) / (mean_x @ along)) / rise
    # A beat that is straight, but steeper than the rest, is no noise.
    misses -= np.outer(misses @ along, along)
    noise = math.sqrt(misses.var(axis=0).mean() / len(misses))
    return _Part(length, (y @ along) / (x @ along), float(misses.mean(axis=0).std()), noise)
