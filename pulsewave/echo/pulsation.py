"""Check that a tracked width pulses as an artery's does."""

import numpy as np
from scipy import ndimage

from pulsewave.recording import FloatArray

_RATE_HZ = 100.0

# The first keeps an upstroke at 180 beats/min steep; the second quietens a coarse probe.
_FINE_SIGMA_S = 0.009
_COARSE_SIGMA_S = 0.025

# Half the least distension that we set out to measure.
_MIN_SWING_MM = 0.05

# An artery fills fast and empties slowly, so its speed of widening is skewed. A vein's is not.
_MIN_SKEW = 0.65

# Upstrokes are the widenings that reach half the top speed. Two tell a pulse from a jolt, and each
# must be this much faster than the fastest narrowing, which a mistracked cycle is not.
_MIN_UPSTROKES = 2
_MIN_RISE_TO_FALL = 1.15


def pulses_like_artery(time_s: FloatArray, width_mm: FloatArray) -> bool:
    """Whether a few seconds of width fill fast and empty slowly, more than once."""
    grid_s = np.arange(time_s[0], time_s[-1], 1 / _RATE_HZ)
    width = np.interp(grid_s, time_s, width_mm)
    if np.ptp(width) < _MIN_SWING_MM:
        return False
    if _fills_fast(_speed(width, _FINE_SIGMA_S)):
        return True
    width = np.interp(grid_s, time_s, ndimage.median_filter(width_mm, 3))
    return _fills_fast(_speed(width, _COARSE_SIGMA_S))


def _speed(width: FloatArray, sigma_s: float) -> FloatArray:
    """Change per sample, about its mean."""
    speed: FloatArray = ndimage.gaussian_filter1d(np.diff(width), sigma_s * _RATE_HZ)
    speed -= speed.mean()
    return speed


def _fills_fast(speed: FloatArray) -> bool:
    if np.mean(speed * speed * speed) <= _MIN_SKEW * speed.std() ** 3:
        return False
    edges = np.flatnonzero(np.diff(speed > 0, prepend=False))
    tops = np.sort(np.maximum.reduceat(speed, edges)[::2])
    if len(tops) < _MIN_UPSTROKES:
        return False
    return bool(tops[-_MIN_UPSTROKES] > max(tops[-1] / 2, -_MIN_RISE_TO_FALL * speed.min()))
