"""Ratios of pressure to velocity or flow that take in the whole beat.

They square or divide small quantities, so noise biases them in a single beat. Each is therefore
worked out on the mean beat, and a beat's own value is its jackknife pseudo-value: how far it pulls
that result. These scatter as the beats do, and their mean is free of the noise's first-order bias.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.errors import UnmeasurableError
from pulsewave.markers.grid import GRID_HZ, BeatGrid
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray

_Rows = NDArray[Any]

# A cycle is cut this long before each foot, where every wave is quiet.
_LEAD_S = 0.06
_HARMONICS = np.arange(4, 11)
# Standard errors by which a harmonic must stand out. Dividing by a smaller one gives anything.
_CLEAR_OF_NOISE = 3.0
# The correction for noise holds while noise is no more than this share of the mean beat's squares.
_NOISE_SHARE_OF_SQUARES = 0.3
_FEWEST_BEATS = 3


def root_ratio_of_squares(grid: BeatGrid, pressure: FloatArray, velocity: FloatArray) -> FloatArray:
    """√(ΣdP² / ΣdU²)."""
    whole, steps = _steps(grid, pressure, velocity)
    for rows in steps:
        if _mean_noise_power(rows).sum() > _NOISE_SHARE_OF_SQUARES * (rows.mean(axis=0) ** 2).sum():
            raise UnmeasurableError(coded("speed.noisy"))
    return _pseudo_values(
        lambda dp, du: np.linalg.norm(dp, axis=-1) / np.linalg.norm(du, axis=-1), whole, steps
    )


def characteristic_impedance(grid: BeatGrid, pressure: FloatArray, flow: FloatArray) -> FloatArray:
    """The mean of |P/Q| over harmonics 4 to 10."""
    whole, steps = _steps(grid, pressure, flow)
    # The steps' spectra have the waves' own ratio, and no leak from a beat that ends off its level.
    cycles = np.outer(grid.time_s, _HARMONICS) / np.median(grid.duration_s)
    spectra = [rows @ np.exp(-2j * np.pi * cycles) for rows in steps]
    if (
        np.abs(spectra[1].mean(axis=0)) ** 2 < _CLEAR_OF_NOISE**2 * _mean_noise_power(spectra[1])
    ).any():
        raise UnmeasurableError(coded("speed.noisy_harmonics"))
    return _pseudo_values(lambda p, q: np.abs(p / q).mean(axis=-1), whole, spectra)


def _steps(grid: BeatGrid, *waves: FloatArray) -> tuple[NDArray[np.bool_], list[_Rows]]:
    """Which beats have every wave whole, and each wave's steps through one cycle of those."""
    whole = np.isfinite(np.sum(waves, axis=(0, 2)))
    if whole.sum() < _FEWEST_BEATS:
        raise UnmeasurableError(coded("speed.few_whole_beats", needed=_FEWEST_BEATS))
    left = (grid.duration_s[whole, None] - _LEAD_S - grid.time_s) * GRID_HZ
    inside = left.clip(0, 1) * (grid.time_s >= -_LEAD_S)
    return whole, [np.diff(wave[whole], axis=1, append=0) * inside for wave in waves]


def _mean_noise_power(rows: _Rows) -> FloatArray:
    power: FloatArray = rows.var(axis=0, ddof=1) / len(rows)
    return power


def _pseudo_values(
    ratio: Callable[[_Rows, _Rows], _Rows], whole: NDArray[np.bool_], pair: list[_Rows]
) -> FloatArray:
    above, below = pair
    count, sum_above, sum_below = len(above), above.sum(axis=0), below.sum(axis=0)
    without_each = ratio(sum_above - above, sum_below - below)
    values = np.full(len(whole), np.nan)
    values[whole] = count * ratio(sum_above, sum_below) - (count - 1) * without_each
    return values
