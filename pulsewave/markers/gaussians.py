"""Wave separation from pressure alone, by a sum of Gaussians (Manoj 2021)."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from pulsewave.markers.grid import BeatGrid
from pulsewave.recording import FloatArray

# All Gaussians but two start evenly spaced through ejection, up to this share of it.
_LAST_SYSTOLIC_CENTRE = 0.8
# Their widths, in spacings, grow from the sharp upstroke to the round late wave.
_WIDTHS_SPACINGS = (0.14, 0.88)
# The other two start at these centres and widths, as shares of diastole.
_DIASTOLIC_CENTRES = (0.18, 0.55)
_DIASTOLIC_WIDTHS = (0.17, 0.2)
# Keeps the starting heights of overlapping Gaussians from cancelling each other.
_HEIGHT_RIDGE = 0.01
# Gaussians fit a pulse in many ways, and a free fit jumps between them. So leaving a starting
# value by its leeway costs as much as missing one point by `_PULL` of the pulse.
_HEIGHT_LEEWAY = 0.3
_CENTRE_LEEWAY_WIDTHS = 0.6
_WIDTH_LEEWAY_WIDTHS = 0.3
_PULL = 0.06
_ITERATIONS = 3
_FIRST_DAMPING = 0.01
_NARROWEST = 0.02
# A fit that misses by more than this share of the pulse, as RMS, describes some other wave.
_MAX_MISFIT = 0.06
# Further out a Gaussian is nothing, and products of such tiny numbers are slow.
_FARTHEST_WIDTHS = 6.0
# The Jacobians of this many beats stay in the processor's cache.
_BATCH_BEATS = 256

# Where the beat is sampled: ejection runs from 0 to 1, and diastole from 1 to 2.
_POINTS = np.concatenate([np.linspace(0, 1, 24, endpoint=False), np.linspace(1, 2, 20)])
# Shares of the time to the last Gaussian's centre, after which both waves only fall. They are
# closest early on, where the Gaussians are narrow.
_CREST_SEARCH = np.linspace(0.2, 1, 56) ** 2


@dataclass(frozen=True)
class Counts:
    """The paper's (N, n): how many Gaussians are fitted, and how many of them stand for flow."""

    total: int
    flow: int


@dataclass(frozen=True, eq=False)
class Separation:
    """`gaussians` is beats by (height, centre in s, width in s) by Gaussians in time order.

    Heights are shares of the pulse, and NaN if the fit failed. The first `flow_count` make G1.
    """

    gaussians: FloatArray
    flow_count: int

    @property
    def backward_weights(self) -> FloatArray:
        return np.where(np.arange(self.gaussians.shape[2]) < self.flow_count, 0.0, 0.5)

    @property
    def forward_weights(self) -> FloatArray:
        return 1 - self.backward_weights

    def wave(self, weights: FloatArray, time_s: FloatArray, row: int) -> FloatArray:
        """A weighted sum of one beat's Gaussians."""
        beat = self.gaussians[row : row + 1]
        return np.asarray((weights * beat[0, 0]) @ _bells(time_s[None], beat)[0][0])

    def magnitude(self) -> FloatArray:
        """Backward over forward amplitude."""
        gaussians = _single(self.gaussians)
        bells = _bells(np.outer(gaussians[:, 1, -1], _single(_CREST_SEARCH)), gaussians)[0]
        weights = _single(np.array([self.forward_weights, self.backward_weights]))
        forward, backward = ((weights * gaussians[:, :1]) @ bells).max(axis=2).T
        return np.asarray(backward / forward, dtype=np.float64)


def separate(
    grid: BeatGrid, waves: FloatArray, ejection_s: FloatArray, counts: Counts
) -> Separation:
    """Split pressure `waves`, which run from 0 in diastole to 1 at the peak."""
    diastole = grid.duration_s / ejection_s - 1
    time = np.minimum(_POINTS, 1) + np.outer(diastole, np.maximum(_POINTS - 1, 0))
    pressure = grid.at(waves, time * ejection_s[:, None])
    gaussians = np.full((len(waves), 3, counts.total), np.nan)
    whole = np.flatnonzero(np.isfinite(pressure).all(axis=1))
    for first in range(0, len(whole), _BATCH_BEATS):
        rows = whole[first : first + _BATCH_BEATS]
        gaussians[rows] = fit_gaussians(time[rows], pressure[rows], counts.total)
    gaussians[:, 1:] *= ejection_s[:, None, None]
    return Separation(gaussians, counts.flow)


def fit_gaussians(time: FloatArray, pressure: FloatArray, count: int) -> FloatArray:
    """Beats by (height, centre, width) by Gaussians, with time in units of ejection."""
    time, pressure = _single(time), _single(pressure)
    fitted, miss = _levenberg_marquardt(time, pressure, starting_values(time, pressure, count))
    fitted[np.sqrt(np.mean(miss**2, axis=1)) > _MAX_MISFIT] = np.nan
    return np.take_along_axis(fitted, fitted[:, 1:2].argsort(axis=2), axis=2)


def starting_values(time: FloatArray, pressure: FloatArray, count: int) -> FloatArray:
    """Centres and widths follow the beat's timing. The heights then fit the beat itself."""
    systolic = count - len(_DIASTOLIC_CENTRES)
    diastole = time[:, -1:] - 1
    order = np.arange(1, systolic + 1) / systolic
    start = np.zeros((len(time), 3, count), time.dtype)
    start[:, 1, :systolic] = _LAST_SYSTOLIC_CENTRE * order
    start[:, 2, :systolic] = start[0, 1, 0] * np.interp(order, (0, 1), _WIDTHS_SPACINGS)
    start[:, 1, systolic:] = 1 + diastole * _DIASTOLIC_CENTRES
    start[:, 2, systolic:] = diastole * _DIASTOLIC_WIDTHS
    bells = _bells(time, start)[0]
    overlap = bells @ bells.transpose(0, 2, 1) + _HEIGHT_RIDGE * np.eye(count)
    start[:, 0] = np.linalg.solve(overlap, bells @ pressure[:, :, None])[:, :, 0].clip(min=0)
    return start


def _single(values: FloatArray) -> FloatArray:
    """Single precision halves the work, and is far finer than the fit."""
    return cast(FloatArray, values.astype(np.float32))


def _bells(time: FloatArray, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Gaussians of unit height, and the distance from their centres in widths."""
    distance = (time[:, None] - parameters[:, 1, :, None]) / parameters[:, 2, :, None]
    exponent = np.minimum(distance * distance, _FARTHEST_WIDTHS**2)
    exponent *= -0.5
    return np.exp(exponent, out=exponent), distance


def _levenberg_marquardt(
    time: FloatArray, pressure: FloatArray, start: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Fit every beat at once, each with its own damping. Also gives the miss at each point."""
    widths = start[:, 2]
    leeway = [
        np.full_like(widths, _HEIGHT_LEEWAY),
        _CENTRE_LEEWAY_WIDTHS * widths,
        _WIDTH_LEEWAY_WIDTHS * widths,
    ]
    stiffness = (_PULL / np.concatenate(leeway, axis=1)) ** 2
    diagonal = np.arange(stiffness.shape[1])

    def evaluate(parameters: FloatArray) -> tuple[FloatArray, ...]:
        bells, distance = _bells(time, parameters)
        miss = pressure - (parameters[:, :1] @ bells)[:, 0]
        strayed = (parameters - start).reshape(stiffness.shape)
        cost = (miss**2).sum(axis=1) + (stiffness * strayed**2).sum(axis=1)
        return cost, parameters, bells, distance, miss, strayed

    best = evaluate(start.copy())
    cost, parameters, bells, distance, miss, strayed = best
    damping = np.full(len(start), _FIRST_DAMPING, start.dtype)
    for _ in range(_ITERATIONS):
        by_centre = bells * distance * (parameters[:, 0] / parameters[:, 2])[:, :, None]
        jacobian = np.concatenate([bells, by_centre, by_centre * distance], axis=1)
        curvature = jacobian @ jacobian.transpose(0, 2, 1)
        curvature[:, diagonal, diagonal] += stiffness
        curvature[:, diagonal, diagonal] *= 1 + damping[:, None]
        downhill = jacobian @ miss[:, :, None] - (stiffness * strayed)[:, :, None]
        trial = parameters + np.linalg.solve(curvature, downhill).reshape(start.shape)
        trial[:, 0] = np.maximum(trial[:, 0], 0)
        trial[:, 2] = np.maximum(trial[:, 2], _NARROWEST)
        outcome = evaluate(trial)
        better = outcome[0] < cost
        if not better.all():
            for kept, tried in zip(best, outcome, strict=True):
                tried[~better] = kept[~better]
        cost, parameters, bells, distance, miss, strayed = best = outcome
        damping *= np.where(better, 0.2, 10.0)
    return parameters, miss
