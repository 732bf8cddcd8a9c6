"""Every pair of echoes that could be a vessel's two walls, described by motion and brightness.

The pulse's stretch happens across a lumen, while tissue is only carried along or squeezed. No
feature depends on the gain, and each compares echoes that lie close together, so that depth gain
matters little.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.echo.analytic import AnalyticFilter, product
from pulsewave.echo.matching import half_width
from pulsewave.echo.motion import Motion
from pulsewave.echo.scoring import Features
from pulsewave.recording import FloatArray

# Between the echoes of the two walls: a 3 to 12 mm lumen, and the walls themselves.
_SPAN_MM = (3.8, 14.0)
# Distances inwards of an echo: to its wall's other layers, and past them.
_BANDS_MM = ((-4.0, -1.4), (-1.4, -0.35), (0.35, 1.4), (1.4, 2.6))
_NEIGHBOURS_MM = (-3.0, -1.5, -0.7, 0.7, 1.4)
_GAP_SHARES = (0.33, 0.5, 0.67)
# Smoothing that keeps an artery's upstroke; a vein's two waves; and only breathing.
_SIGMAS_S = (0.012, 0.04, 0.15)

# Levels below this share of the brightest echo, and speeds below this, count as nothing.
_FAINTEST_POWER = 1e-8
_SLOWEST_MM_S = 0.02
_STILLEST_SHARE = 0.003

Index = NDArray[np.intp]
Feature = tuple[str, FloatArray]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each pair's two positions on the newest line, and its row of features."""

    near: Index
    far: Index
    features: Features


def wall_pairs(motion: Motion, analytic: AnalyticFilter) -> Pairs:
    half = half_width(analytic)
    tallest = ndimage.maximum_filter1d(motion.power, half | 1)
    peaks = half + np.flatnonzero(((motion.power == tallest) & (tallest > 0))[half:-half])
    span_mm = (peaks - peaks[:, None]) * analytic.step_mm
    upper, lower = np.nonzero((span_mm > _SPAN_MM[0]) & (span_mm < _SPAN_MM[1]))
    near, far = peaks[upper], peaks[lower]
    features = [*_brightness(motion, near, far, analytic), *_stretch(motion, near, far, analytic)]
    return Pairs(near, far, np.array([values for _, values in features], np.float32).T)


def _brightness(
    motion: Motion, near: Index, far: Index, analytic: AnalyticFilter
) -> Iterator[Feature]:
    level = np.log10(motion.power + _FAINTEST_POWER)
    moving = np.log10(motion.moving_share.clip(0) + _STILLEST_SHARE)
    running = np.cumsum(level)
    wall = analytic.steps(_BANDS_MM[2][1])
    top, bottom = near + wall, far - wall
    gap = (running[bottom] - running[top]) / (bottom - top)

    yield "span", np.log((far - near) * analytic.step_mm)
    yield "wavelength", np.full(len(near), np.log(analytic.cycle_mm))
    yield "brightest echo in the gap", _highest(level, top, bottom) - gap
    yield "brightest moving echo in the gap", _highest(level + moving, top, bottom) - gap
    yield "darkest echo in the gap", -_highest(-level, top, bottom) - gap
    for echo in (near, far):
        yield "echo over the gap", level[echo] - gap
        yield "part of the echo that moves", moving[echo]
    for start_mm, end_mm in _BANDS_MM:
        size = max(analytic.steps(end_mm - start_mm), 1)
        centre = analytic.steps((start_mm + end_mm) / 2)
        highest = ndimage.maximum_filter1d(level, size)
        usual = ndimage.uniform_filter1d(level, size)
        for echo, inwards in ((near, 1), (far, -1)):
            beside = echo + inwards * centre
            yield "brightest echo beside it", highest.take(beside, mode="clip") - level[echo]
            yield "level beside it", usual.take(beside, mode="clip") - gap


def _stretch(
    motion: Motion, near: Index, far: Index, analytic: AnalyticFilter
) -> Iterator[Feature]:
    near, far = near // motion.cell_steps, far // motion.cell_steps
    cell_mm, last = motion.cell_steps * analytic.step_mm, len(motion.mismatch) - 1
    quick, slow, breath = (
        ndimage.gaussian_filter1d(motion.speed_mm_s, sigma_s / motion.frame_s, axis=0, truncate=2.5)
        for sigma_s in _SIGMAS_S
    )
    pulse, wave = _Moments(quick - breath), _Moments(slow - breath)
    size = pulse.rms(near, far)
    skew = _Moments(quick).skew(near, far)
    # The part of the widening that is an artery's: fast filling and slow emptying.
    upstroke = size * skew.clip(0, 1.5)
    mismatch = np.log(motion.mismatch)

    yield "pulse of the width", np.log(size)
    yield "fast filling", skew.clip(-2, 3)
    yield "fast filling, smoothed", _Moments(slow).skew(near, far).clip(-2, 3)
    yield "share of slow waves", wave.rms(near, far) / size
    yield "share of jitter", np.log(_Moments(motion.speed_mm_s - quick).rms(near, far) / size)
    yield "share of breathing", np.log(_Moments(breath).rms(near, far) / size)
    yield "pulse against the line's strongest", upstroke / (upstroke.max(initial=0) + _SLOWEST_MM_S)
    yield "far wall's part of the pulse", pulse.share(far, None, near, far)
    yield "walls out of step", np.log(wave.out_of_step(far, near, far) / wave.rms(near, far))
    for echo, inwards in ((near, 1), (far, -1)):
        yield "echo's own motion", np.log(pulse.rms(None, echo) / size)
        yield "echo's mismatch", mismatch[echo]
        for distance_mm in _NEIGHBOURS_MM:
            beside = (echo + inwards * round(distance_mm / cell_mm)).clip(0, last)
            yield "stretch beside it", np.arcsinh(10 * pulse.share(beside, echo, near, far))
            yield "parting beside it", np.log(wave.rms(echo, beside) / wave.rms(near, far))
            yield "mismatch beside it", mismatch[beside]
    for share in _GAP_SHARES:
        inside = np.rint(near + share * (far - near)).astype(int)
        yield "stretch down to a point in the gap", pulse.share(inside, near, near, far)
        yield "mismatch at that point", mismatch[inside]


class _Moments:
    """Statistics of the speed at which any two cells part, from sums over single cells.

    In place of a cell, None is the probe.
    """

    def __init__(self, speed_mm_s: FloatArray) -> None:
        self._speed = np.pad(speed_mm_s - speed_mm_s.mean(axis=0), ((0, 0), (0, 1))).astype("f4")
        self._shared = product(self._speed.T, self._speed) / len(speed_mm_s)

    def rms(self, upper: Index | None, lower: Index) -> FloatArray:
        variance = self._covariance(lower, upper, lower, upper)
        return np.asarray(np.sqrt(np.maximum(variance, 0) + _SLOWEST_MM_S**2))

    def share(self, cell: Index, against: Index | None, near: Index, far: Index) -> FloatArray:
        """How far `cell` sinks from `against` for each unit that the pair widens."""
        return (self._covariance(cell, against, far, near) / self.rms(near, far) ** 2).clip(-2, 3)

    def out_of_step(self, cell: Index, near: Index, far: Index) -> FloatArray:
        """The RMS of a cell's speed that the pair's widening does not explain."""
        explained = self._covariance(cell, None, far, near) / self.rms(near, far)
        return np.asarray(np.sqrt(self.rms(None, cell) ** 2 - explained**2))

    def skew(self, near: Index, far: Index) -> FloatArray:
        third = product(np.square(self._speed.T), self._speed) / len(self._speed)
        cube = third[far, far] - 3 * third[far, near] + 3 * third[near, far] - third[near, near]
        return np.asarray(cube / self.rms(near, far) ** 3)

    def _covariance(self, *cells: Index | None) -> FloatArray:
        """Of the first cell's speed less the second's, with the third's less the fourth's."""
        a, b, c, d = (-1 if cell is None else cell for cell in cells)
        shared = self._shared
        return np.asarray(shared[a, c] - shared[a, d] - shared[b, c] + shared[b, d])


def _highest(values: NDArray[Any], start: Index, end: Index) -> FloatArray:
    """The greatest of the values from each start up to its end."""
    if not len(start):
        return np.empty(0)
    return np.asarray(np.maximum.reduceat(values, np.column_stack([start, end]).ravel())[::2])
