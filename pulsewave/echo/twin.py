"""Notices a probe that fires twice, which gives every echo a twin at one fixed lag.

A twin copies the whole line, speckle too, while two like walls copy only a millimetre of it. So
every depth and every frequency is given the same weight before the line is matched with itself.
"""

import numpy as np
from scipy import fft, ndimage

from pulsewave.echo.analytic import AnalyticFilter, Lines
from pulsewave.recording import FloatArray

# Nearer than this, a wall's two layers look like twins. The farthest is 21 µs, the most that a
# pic0rick was ever allowed between its pulses.
_LAG_MM = (1.4, 16.5)
_FRAMES = 16
# Brightness is levelled over several echoes' length, which leaves each echo its shape.
_LEVEL_MM = 3.0
# Frequencies 30 dB under the strongest hold only noise, and are not raised further.
_WHITENING_FLOOR = 1e-3
# A lag falls between samples, and the match there is up to a third lower.
_LAGS_PER_STEP = 4
# The best match, times its ratio to the chance matches. Necks without a twin reach about 1.
_MIN_SCORE = 1.15


def twin_lag_mm(lines: Lines, analytic: AnalyticFilter) -> float | None:
    """How much deeper than each echo its twin lies, or None if no twin shows.

    `lines` are whole lines, spread over a beat or more. Only what moves in them is looked at,
    since ring-down and its reverberations stand still, and repeat by nature.
    """
    nearest, farthest = (analytic.steps(lag_mm) for lag_mm in _LAG_MM)
    # A short line cannot show a long lag.
    farthest = min(farthest, 2 * lines.shape[1] // 3)
    if len(lines) < 2 or farthest <= 2 * nearest:
        return None
    chosen = lines[np.linspace(0, len(lines) - 1, min(len(lines), _FRAMES)).astype(int)]
    if not np.isfinite(chosen).all() or (chosen == chosen[0]).all():
        return None
    match = _self_match(chosen - chosen.mean(axis=0), analytic, farthest)
    lag_mm = np.arange(len(match)) * analytic.step_mm / _LAGS_PER_STEP
    first = nearest * _LAGS_PER_STEP
    match, lag_mm = match[first:], lag_mm[first:]
    best = match.argmax()
    elsewhere = match[np.abs(lag_mm - lag_mm[best]) > 2 * analytic.cycle_mm]
    if not len(elsewhere):
        return None
    chance = np.sqrt(np.mean(elsewhere**2))
    return float(lag_mm[best]) if match[best] ** 2 > _MIN_SCORE * chance else None


def _self_match(lines: Lines, analytic: AnalyticFilter, farthest: int) -> FloatArray:
    """The size of the lines' autocorrelation, from 1 at no lag up to `farthest` steps."""
    count = lines.shape[1]
    size = fft.next_fast_len(count + farthest)
    spectra = fft.fft(_levelled(lines, analytic), size)
    # Smoothed over more than the ripple that the nearest twin leaves in the spectrum.
    bins = round(1.3 * size * analytic.step_mm / _LAG_MM[0])
    power = ndimage.uniform_filter1d(_mean_power(spectra), bins, mode="wrap")
    whitening = (power + _WHITENING_FLOOR * power.max()) ** -0.5
    white = fft.ifft(spectra * whitening.astype(np.float32))[:, :count]
    power = _mean_power(fft.fft(_levelled(white, analytic), size))
    match = np.abs(fft.ifft(power, size * _LAGS_PER_STEP)[: farthest * _LAGS_PER_STEP + 1])
    return np.asarray(match / match[0])


def _levelled(lines: Lines, analytic: AnalyticFilter) -> Lines:
    power = ndimage.uniform_filter1d(_mean_power(lines), analytic.steps(_LEVEL_MM))
    # A depth that is silent, as when clipped, stays silent.
    levelled: Lines = lines * ((power + 1e-8 * power.max()) ** -0.5).astype(np.float32)
    return levelled


def _mean_power(rows: Lines) -> FloatArray:
    return np.asarray(np.mean(rows.real**2 + rows.imag**2, axis=0), np.float64)
