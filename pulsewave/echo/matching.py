"""Follow one echo from frame to frame against a fixed template, so that nothing drifts.

Wherever the correlation's phase crosses zero, the echo could lie: that places it to a fraction of
a cycle, at the echo's own frequency. A wall can cross several cycles between frames, so the cycle
is chosen apart, as the path that best joins likeness with smooth motion.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.echo.analytic import AnalyticFilter, Lines, product
from pulsewave.recording import FloatArray

# How far from its last place an echo is looked for: a pulse, a breath and a slip together.
REACH_MM = 2.0

# A template spans the wall's brightest echo and little else: the tissue behind it moves less.
_HALF_WIDTH_MM = 0.3
_HALF_WIDTH_CYCLES = 2.2
_OUTER_SHARE = 0.6

# Below this likeness (1 is identical) the echo is another one, or gone.
MIN_SIMILARITY = 0.5

# A wall whose likeness stays below this for a fifth of a second is sliding out of the beam.
STEADY_SIMILARITY = 0.7

# A path's cost is a negative log likelihood. A template holds about four independent samples, no
# match counts as better than the floor, and a wall's speed is taken to be Laplace-distributed.
_INDEPENDENT_SAMPLES = 4.0
_MISMATCH_FLOOR = 0.005
TYPICAL_SPEED_MM_S = 4.0
_PLACES_KEPT = 6

# No wall is looked for further from its place in the frame before than this speed would take it.
TOP_SPEED_MM_S = 15.0

# Keeps a zero that falls exactly on a lag from slipping between it and the one before.
_ROUNDING = 1e-4

# Clutter can favour a neighbouring cycle for many frames on end. So the worse even the best match
# is, the less its lead counts, and a small lead (in log ratio) counts little against smooth motion.
_CLUTTER_WEIGHT = 2.0
_DOUBT = 0.7
_DOUBTFUL_WEIGHT = 0.1

# Clutter overrules the best match in no order. A fast wall's lost cycle does so at every extreme.
_MIN_OVERRULED_SHARE = 0.15
_MIN_OUTWARD_SHARE = 0.8
_FAST_CYCLES = 0.35


@dataclass(frozen=True, eq=False)
class Track:
    """An echo's position on each line, in steps, and its likeness to the template there.

    `best_match` is where each frame alone would have put it.
    """

    position: FloatArray
    similarity: FloatArray
    best_match: FloatArray

    @property
    def found(self) -> NDArray[np.bool_]:
        return self.similarity >= MIN_SIMILARITY

    @property
    def falls_short(self) -> bool:
        """Whether smoothing has cut a cycle off the swing: the best matches go on beyond it."""
        overruled = self.found & (self.best_match != self.position)
        if overruled.mean() < _MIN_OVERRULED_SHARE:
            return False
        beyond = (self.best_match - self.position)[overruled]
        outwards = beyond * (self.position[overruled] - self.position.mean()) > 0
        top_speed = np.quantile(np.abs(np.diff(self.position)), 0.9)
        fast = top_speed > _FAST_CYCLES * np.median(np.abs(beyond))
        return bool(fast and outwards.mean() > _MIN_OUTWARD_SHARE)

    def __getitem__(self, frames: slice | NDArray[np.intp]) -> "Track":
        return Track(self.position[frames], self.similarity[frames], self.best_match[frames])


def half_width(analytic: AnalyticFilter) -> int:
    """Steps from a template's centre to its end."""
    return analytic.steps(_HALF_WIDTH_MM + _HALF_WIDTH_CYCLES * analytic.cycle_mm)


def taper(count: int, inwards: int) -> FloatArray:
    """The weight of each sample of a template. The side away from the lumen is cut short."""
    offset = np.linspace(-1, 1, count + 2)[1:-1]
    offset[offset * inwards < 0] /= _OUTER_SHARE
    return np.asarray(np.cos(np.pi / 2 * np.minimum(offset**2, 1)) ** 2)


class Template:
    """The look of one echo: `2 * half_width + 1` samples of an analytic line.

    Where the side of the lumen is known, `inwards` points to it and the other side is cut short.
    """

    def __init__(
        self, samples: Lines, analytic: AnalyticFilter, inwards: int = 0, reach_mm: float = REACH_MM
    ) -> None:
        self._analytic = analytic
        self.reach = max(analytic.steps(reach_mm), _PLACES_KEPT + 1)
        self._lags_kept = math.ceil(_PLACES_KEPT * analytic.cycle_mm / analytic.step_mm)
        self.margin = len(samples) // 2 + self.reach
        weights = taper(len(samples), inwards)
        self._correlator = _sliding((weights * samples.conj()).astype(np.complex64), self.reach)
        self._window = _sliding(weights.astype(np.float32), self.reach)
        self._energy = float(weights @ np.abs(samples) ** 2) + 1e-30

    @property
    def gate_length(self) -> int:
        return 2 * self.margin + 1

    def follow(self, gate: Lines, last: float, interval_s: FloatArray) -> Track:
        """Track through `gate`, which spans `margin` steps either side of `round(last)`.

        `last` is where the echo was before, and `interval_s` the time leading up to each frame.
        """
        places, similarity = self._places(gate)
        places += round(last) - self.reach
        mismatch = np.maximum(1 - similarity, 0)
        mismatch += _MISMATCH_FLOOR + _CLUTTER_WEIGHT * mismatch[:, :1]
        excess = np.log(mismatch / mismatch[:, :1])
        misfit = _INDEPENDENT_SAMPLES * np.maximum(excess - _DOUBT, _DOUBTFUL_WEIGHT * excess)
        cost_per_step = self._analytic.step_mm / (TYPICAL_SPEED_MM_S * interval_s)
        # A stray in the last frame would otherwise never pay for its way back.
        cost_per_step[-1] *= 2
        path = np.arange(len(gate)), _cheapest_path(places, misfit, last, cost_per_step)
        return Track(places[path], similarity[path], places[:, 0])

    def _places(self, gate: Lines) -> tuple[FloatArray, FloatArray]:
        """Each frame's likeliest zeros of phase, best first, and the likeness at each."""
        correlation = product(gate, self._correlator)
        energy = product(np.square(np.abs(gate)), self._window)
        # Unlike a correlation coefficient, this also tells a like shape of another brightness.
        envelope = 2 * np.abs(correlation) / (energy + self._energy)

        rows = np.arange(len(gate))[:, None]
        lags = 1 + (envelope[:, 1:-1] + envelope[:, 2:]).argsort()[:, -self._lags_kept :]
        flat = lags + rows * envelope.shape[1]
        carrier_rad = self._analytic.carrier_rad
        here, next_lag = correlation.take(flat), correlation.take(flat + 1)
        advance_rad = carrier_rad + np.angle(next_lag * here.conj() * cmath.exp(-1j * carrier_rad))
        fraction = (np.pi - np.angle(-here)) / np.maximum(advance_rad, 1e-6)

        before, at, after = envelope.take(flat - 1), envelope.take(flat), envelope.take(flat + 1)
        parabola = at + fraction / 2 * (after - before + fraction * (after + before - 2 * at))
        similarity = parabola * (fraction < 1 + _ROUNDING)
        best = similarity.argsort()[:, : -_PLACES_KEPT - 1 : -1] + rows * lags.shape[1]
        return (lags + np.minimum(fraction, 1)).take(best), similarity.take(best).astype(float)


def _cheapest_path(
    places: FloatArray, misfit: FloatArray, start: float, cost_per_step: FloatArray
) -> NDArray[np.intp]:
    """Viterbi's choice of one place a frame."""
    path = np.zeros(len(places), np.intp)
    earlier = np.concatenate([np.full((1, places.shape[1]), start), places[:-1]])

    # The best matches stand if none leads its runner-up by less than its two moves cost.
    moves = np.abs(places[:, 0] - earlier[:, 0]) * cost_per_step
    moves[:-1] += moves[1:]
    if (misfit[:, 1] - misfit[:, 0] >= moves).all():
        return path

    costs = np.abs(places[:, :, None] - earlier[:, None, :]) * cost_per_step[:, None, None]
    costs += misfit[:, :, None]
    total = np.zeros(places.shape[1])
    for cost in costs:
        cost += total
        total = np.minimum.reduce(cost, axis=1)
    choice = int(total.argmin())
    for frame, came_from in reversed(list(enumerate(costs.argmin(axis=2).tolist()))):
        path[frame] = choice
        choice = came_from[choice]
    return path


def _sliding(kernel: NDArray[Any], reach: int) -> NDArray[Any]:
    """The matrix whose columns hold `kernel` at every lag."""
    lags = np.arange(2 * reach + 1)
    matrix = np.zeros((len(kernel) + 2 * reach, len(lags)), kernel.dtype)
    matrix[np.arange(len(kernel))[:, None] + lags, lags] = kernel[:, None]
    return matrix
