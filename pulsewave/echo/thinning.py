"""Measure how much further the lumen's edges move than the echoes that are tracked.

A wall that keeps its volume thins as it stretches, so that the lumen widens by 10 to 40% more than
the adventitia does. The echoes inside a wall are often too faint to follow in single frames. But
their sum over all frames is greatest when the motion taken out of them is their true one.
"""

from dataclasses import dataclass

import numpy as np

from pulsewave.echo.edges import Z_95, Borders
from pulsewave.echo.profile import WallProfile
from pulsewave.echo.scoring import probabilities
from pulsewave.recording import FloatArray

# The degrees of thinning that are tried: 0 is a rigid wall, and 1 one that keeps its volume.
_DEGREES = np.linspace(0, 1.4, 29)

# Faint echoes tell a thinning wall from a rigid one, but not its degree. That is then held near 1.
_DEGREE_SPREAD = 0.15
_RIGID, _OTHER_DEGREE = 10, 0.003
_PRIOR = (
    _RIGID * (_DEGREES == 0) + np.exp(-(((_DEGREES - 1) / _DEGREE_SPREAD) ** 2) / 2) + _OTHER_DEGREE
)
# A person's two walls thin alike, but clutter can hide that in one of them.
_UNLIKE_WALLS = 0.003
_LOG_PRIOR = np.log(np.diag(_PRIOR) + _UNLIKE_WALLS * np.outer(_PRIOR, _PRIOR) / _PRIOR.sum())

# The tracked echo itself reaches this far into the wall, and an intima's this far round it.
_TRACKED_CYCLES = 2.0
_INTIMA_CYCLES = 0.6
# Only the wall's innermost part is read. Further out may lie tissue, which moves by another law.
_INNER_MM = 0.45
_CYCLES_PER_INDEPENDENT_SAMPLE = 1.5
_FEWEST_INDEPENDENT_SHARE = 0.03


@dataclass(frozen=True)
class Stretch:
    """What the lumen and the outer diameter widen by, for a unit between the tracked echoes.

    `bounds` hold the first 95 times in 100.
    """

    lumen: float
    outer: float
    bounds: tuple[float, float]


def measure_stretch(near: tuple[WallProfile, Borders], far: tuple[WallProfile, Borders]) -> Stretch:
    """Every degree in the near wall is tried with every degree in the far one."""
    walls = near, far
    log_odds = _LOG_PRIOR + np.add.outer(_log_likelihood(*near), _log_likelihood(*far))
    chance = probabilities(log_odds.ravel())
    degrees = np.array(np.meshgrid(_DEGREES, _DEGREES, indexing="ij")).reshape(2, -1).T
    lumen = 1 + degrees @ [wall.thinning_outrun(at.lumen.inward_mm) for wall, at in walls]
    outer = 1 + degrees @ [wall.thinning_outrun(at.outer.inward_mm) for wall, at in walls]
    # An edge that is misplaced is given the wrong share of the thinning.
    misplaced = Z_95 * np.linalg.norm(degrees * [_outrun_deviation(*it) for it in walls], axis=1)

    def quantile(values: FloatArray, share: float) -> float:
        return float(np.quantile(values, share, weights=chance, method="inverted_cdf"))

    bounds = quantile(lumen - misplaced, 0.025), quantile(lumen + misplaced, 0.975)
    return Stretch(quantile(lumen, 0.5), quantile(outer, 0.5), bounds)


def _outrun_deviation(wall: WallProfile, borders: Borders) -> float:
    edge = borders.lumen
    return float(np.ptp(wall.thinning_outrun(edge.inward_mm + np.array([0, edge.deviation_mm]))))


def _log_likelihood(wall: WallProfile, borders: Borders) -> FloatArray:
    cycle_mm, edge_mm = 2 * np.pi / wall.rad_per_mm, borders.lumen.inward_mm
    first_mm = wall.followed_mm + _TRACKED_CYCLES * cycle_mm
    first_mm = max(first_mm, edge_mm - _INNER_MM)
    kept = (wall.inward_mm > first_mm) & (wall.inward_mm < edge_mm + _INTIMA_CYCLES * cycle_mm)
    if edge_mm < first_mm or not kept.any():
        return np.zeros_like(_DEGREES)
    outruns = np.outer(_DEGREES, wall.thinning_outrun(np.minimum(wall.inward_mm[kept], edge_mm)))
    echoes, models = (
        rows - rows @ wall.clutter.conj() @ wall.clutter.T
        for rows in (wall.samples[:, kept].T, wall.turns(outruns).conj())
    )
    residual = echoes - models * (np.vecdot(models, echoes) / np.vecdot(models, models))[..., None]
    power = np.square(np.abs(residual)).mean(axis=2, dtype=float) + 1e-60
    misfit = np.log(power).sum(axis=1)
    # What is left of clutter, or of a wall that changes its look, is alike from frame to frame.
    left, best_power = residual[misfit.argmin()], power[misfit.argmin()]
    alike = np.mean(np.abs(np.mean(left[:, 1:] * left[:, :-1].conj(), axis=1)) / best_power)
    frames = len(wall.samples) * max((1 - alike) / (1 + alike), _FEWEST_INDEPENDENT_SHARE)
    per_step = wall.analytic.step_mm / cycle_mm / _CYCLES_PER_INDEPENDENT_SAMPLE
    return np.asarray(-frames * per_step * misfit)
