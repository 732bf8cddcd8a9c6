"""Each beat's diastolic and systolic level, neither shaved by smoothing nor inflated by noise.

The maximum of a noisy beat is too high, and its minimum too low. So a beat is split into the
ensemble of its neighbours, scaled to fit, and a remainder. The remainder counts only as far as it
exceeds the noise: a clean beat keeps its own extremes, and a noisy one takes the fitted ones.
"""

from dataclasses import dataclass

import numpy as np

from pulsewave.markers.grid import BeatGrid, ensemble, ensemble_size, low_pass, smooth
from pulsewave.recording import FloatArray

# The level before each foot, where the wave changes slowest, marks the baseline.
_BASELINE_TIMES_S = np.linspace(-0.06, -0.015, 6)
# Foot and peak lie within this much of the beat.
_FIRST_S = -0.08
_SYSTOLIC_SHARE = 0.75
# Real beats differ slowly. What is faster than this smoothing is noise, and about half of it.
_NOISE_SIGMA_S = 0.02
_NOISE_POWER_MULTIPLE = 2.5
# The ensemble's harmonics fall with their number squared, and sink into its noise at a number
# that goes as one over the root of that noise. Higher ones only inflate the extremes.
_HARMONICS_AT_UNIT_NOISE = 1.0
_FEWEST_HARMONICS = 6


@dataclass(frozen=True, eq=False)
class Swing:
    """`noise_share` is each beat's RMS noise as a share of its height."""

    waves: FloatArray
    low: FloatArray
    high: FloatArray
    noise_share: FloatArray

    @property
    def height(self) -> FloatArray:
        return self.high - self.low

    def normalised(self) -> FloatArray:
        """The waves, from 0 in diastole to 1 at the systolic peak."""
        return (self.waves - self.low[:, None]) / self.height[:, None]


def without_drift(grid: BeatGrid, waves: FloatArray) -> FloatArray:
    """The waves, tilted about their foot so that each ends at the level where it began."""
    before_s = np.broadcast_to(_BASELINE_TIMES_S, (len(waves), len(_BASELINE_TIMES_S)))
    step = grid.at(waves, before_s + grid.duration_s[:, None]) - grid.at(waves, before_s)
    level: FloatArray = waves - (step.mean(axis=1) / grid.duration_s)[:, None] * grid.time_s
    return level


def measure_swing(grid: BeatGrid, waves: FloatArray) -> Swing:
    window = grid.window(_FIRST_S, _SYSTOLIC_SHARE * grid.duration_s)
    weights = grid.cut(window)
    weights /= weights.sum(axis=1, keepdims=True)
    # Single precision is ample once the level is taken out.
    level = np.nan_to_num(np.fmin.reduce(waves[:, 0]))
    centred = grid.cut(waves - level)
    fitted = _fit(ensemble(centred), centred, weights)
    remainder = centred - fitted
    noise_power = _mean((remainder - smooth(remainder, _NOISE_SIGMA_S)) ** 2, weights)
    height = np.where(window, fitted, -np.inf).max(axis=1) - np.where(window, fitted, np.inf).min(1)
    noise_share = np.sqrt(noise_power) / height

    ensemble_noise = np.maximum(noise_share / np.sqrt(ensemble_size(waves)), 1e-9)
    harmonics = np.maximum(_HARMONICS_AT_UNIT_NOISE / np.sqrt(ensemble_noise), _FEWEST_HARMONICS)
    fitted = low_pass(fitted, harmonics / grid.duration_s)
    remainder = centred - fitted
    remainder_power = np.maximum(_mean(remainder**2, weights), np.finfo(np.float32).tiny)
    real_share = np.clip(1 - _NOISE_POWER_MULTIPLE * noise_power / remainder_power, 0, 1)
    denoised = fitted + real_share[:, None] * remainder

    peak_s, high = grid.crest(denoised, window)
    _, depth = grid.crest(-denoised, grid.window(_FIRST_S, peak_s))
    return Swing(waves, level - depth, level + high, noise_share.astype(np.float64))


def _mean(values: FloatArray, weights: FloatArray) -> FloatArray:
    means: FloatArray = np.vecdot(values, weights)
    return means


def _fit(model: FloatArray, waves: FloatArray, weights: FloatArray) -> FloatArray:
    """Each row of `model`, scaled and shifted to fit its wave by least squares."""
    centred = model - _mean(model, weights)[:, None]
    level = _mean(waves, weights)[:, None]
    gain = _mean(centred * (waves - level), weights) / _mean(centred**2, weights)
    return level + gain[:, None] * centred
