"""A beat's smoothed outline, in a form that can be compared with other beats'."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from pulsewave.pulse.slope import Rise, Slope
from pulsewave.recording import FloatArray

# An artery spends most of each beat in the lower half of its swing. A fuller wave is upright only
# if it rises this much faster than it falls.
UPSIDE_DOWN_FULLNESS = 0.58
SURELY_UPRIGHT_BRISKNESS = 1.5

# Systole keeps its length while the beat's varies. So half of the outline's points cover a fixed
# time from the upstroke, and only the other half stretch.
_POINTS = 48
_SYSTOLE_S = 0.4
_LEAD_S = 0.07
_SYSTOLIC_PART = np.minimum(np.linspace(0, 2, _POINTS), 1)
_DIASTOLIC_PART = np.linspace(0, 2, _POINTS) - _SYSTOLIC_PART


@dataclass(frozen=True, eq=False, slots=True)
class Shape:
    """`outline` has zero mean and unit length, so that a dot product is a correlation.

    `level` is the smoothed beat from foot to foot, and `drift` the step between the two feet.
    `height` is free of that drift. `briskness` is the steepest rise over the steepest fall, and
    `fullness` the mean level as a share of the height.
    """

    outline: FloatArray
    level: FloatArray
    duration_s: float
    height: float
    drift: float
    steepness: float
    next_steepness: float
    briskness: float
    fullness: float

    @property
    def sharpness(self) -> float:
        """How many upstrokes, at their steepest, would fit in the beat. A sine has π."""
        return self.steepness * self.duration_s / self.height


def sine_correlation(shapes: Sequence[Shape]) -> float:
    """How closely the mean of the outlines follows one cycle of a sine."""
    duration_s = fmean(shape.duration_s for shape in shapes)
    angle = 2 * np.pi * _phase_s(duration_s) / duration_s
    basis = np.column_stack([np.ones(_POINTS), np.sin(angle), np.cos(angle)])
    outline = np.mean([shape.outline for shape in shapes], axis=0)
    sine = basis @ np.linalg.lstsq(basis, outline)[0]
    return math.sqrt((sine @ sine) / (outline @ outline))


def breadth(shape: Shape) -> float:
    """The mean distance from the resting level, as a share of the height. A spike has little."""
    level = shape.level - np.linspace(0, shape.drift, len(shape.level))
    return float(np.abs(level - np.median(level)).mean()) / shape.height


def measure_shape(slope: Slope, upstroke: Rise, following: Rise, onset_s: float) -> Shape:
    """The shape of the beat between two upstrokes."""
    duration_s = following.time_s - upstroke.time_s
    start_s = upstroke.time_s - _LEAD_S
    rates, first_s = slope.between(min(start_s, onset_s), start_s + duration_s)
    level = rates.cumsum() / slope.rate_hz
    phase_s = _phase_s(duration_s)
    positions = (phase_s + (start_s - first_s)) * slope.rate_hz - 0.5
    outline = np.interp(positions, np.arange(len(level)), level)
    drift = float(outline[-1] - outline[0])
    outline -= phase_s * (drift / duration_s)
    low = float(outline.min())
    height = float(outline.max()) - low
    mean = float(outline[1:] @ (phase_s[1:] - phase_s[:-1])) / duration_s
    outline -= outline.sum() / _POINTS
    trend = drift / duration_s
    tiny = upstroke.steepness * 1e-9
    return Shape(
        outline=outline / max(math.sqrt(outline @ outline), tiny),
        level=level[max(round((onset_s - first_s) * slope.rate_hz), 0) :],
        duration_s=duration_s,
        height=height,
        drift=drift,
        steepness=upstroke.steepness,
        next_steepness=following.steepness,
        briskness=(upstroke.steepness - trend) / max(trend - float(rates.min()), tiny),
        fullness=(mean - low) / max(height, tiny),
    )


def _phase_s(duration_s: float) -> FloatArray:
    systole_s = min(_SYSTOLE_S, duration_s / 2)
    return systole_s * _SYSTOLIC_PART + (duration_s - systole_s) * _DIASTOLIC_PART
