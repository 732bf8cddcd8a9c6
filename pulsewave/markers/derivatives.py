"""The band in which the contour is read: a 14 Hz low-pass, and derivatives good to 12 Hz."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from pulsewave.markers.grid import GRID_HZ, cosine_frequencies_hz
from pulsewave.recording import FloatArray

_LOW_PASS_HZ = 14.0
_LOW_PASS_ORDER = 4
# The slope of a cubic fitted over this much time either side is 3 dB down at 12 Hz.
_SIDE_S = 0.052
_OFFSETS_S = np.arange(-round(_SIDE_S * GRID_HZ), round(_SIDE_S * GRID_HZ) + 1) / GRID_HZ
_SLOPE_WEIGHTS = np.linalg.pinv(np.vander(_OFFSETS_S, 4, increasing=True))[1]


@dataclass(frozen=True, eq=False)
class Derivatives:
    """A row for each beat: the low-passed wave, and its derivatives per s and per s²."""

    filtered: FloatArray
    first: FloatArray
    second: FloatArray


def take_derivatives(waves: FloatArray) -> Derivatives:
    """A Butterworth filter forwards and backwards, then a cubic Savitzky-Golay derivative twice.

    All are gains on one cosine transform. A derivative turns its cosines into sines.
    """
    frequency_hz = cosine_frequencies_hz(waves.shape[1], GRID_HZ)
    low_pass = 1 / (1 + (frequency_hz / _LOW_PASS_HZ) ** (2 * _LOW_PASS_ORDER))
    slope = np.sin(np.outer(2 * np.pi * frequency_hz, _OFFSETS_S)) @ _SLOPE_WEIGHTS
    spectra = fft.dct(waves)
    filtered, first, second = (
        spectra * gain.astype(spectra.dtype)
        for gain in (low_pass, -low_pass * slope, -low_pass * slope**2)
    )
    # The sine transform starts at the first harmonic, and the cosine transform at the level.
    return Derivatives(fft.idct(filtered), fft.idst(np.roll(first, -1, axis=1)), fft.idct(second))
