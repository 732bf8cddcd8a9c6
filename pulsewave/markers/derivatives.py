"""The band in which the contour is read: a 14 Hz low-pass, and derivatives good to 12 Hz."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pulsewave.markers.grid import GRID_HZ, cosine_frequencies_hz, filter_rows
from pulsewave.recording import FloatArray

_LOW_PASS_HZ = 14.0
_LOW_PASS_ORDER = 4
# The slope of a cubic fitted over this much time either side is 3 dB down at 12 Hz.
_SIDE_S = 0.052


@dataclass(frozen=True, eq=False)
class Derivatives:
    """A row for each beat: the low-passed wave, and its derivatives per s and per s²."""

    filtered: FloatArray
    first: FloatArray
    second: FloatArray


def take_derivatives(waves: FloatArray) -> Derivatives:
    filtered = _low_passed(waves)
    first = _differentiate(filtered)
    return Derivatives(filtered, first, _differentiate(first))


def _low_passed(waves: FloatArray) -> FloatArray:
    """A Butterworth filter forwards and backwards, as one gain."""
    frequency_hz = cosine_frequencies_hz(waves.shape[1], GRID_HZ)
    gain = 1 / (1 + (frequency_hz / _LOW_PASS_HZ) ** (2 * _LOW_PASS_ORDER))
    return filter_rows(waves, gain)


def _differentiate(waves: FloatArray) -> FloatArray:
    """A cubic Savitzky-Golay derivative. Importing scipy.signal for it would slow every start."""
    side = round(_SIDE_S * GRID_HZ)
    weights = np.linalg.pinv(np.vander(np.arange(-side, side + 1.0), 4, increasing=True))[1]
    slope: FloatArray = ndimage.correlate1d(waves, weights * GRID_HZ, axis=1, mode="nearest")
    return slope
