"""Tell a lumen from a dark patch of tissue, which also pulses if an artery is near.

The echoes in tissue share out the gap's stretch in order of depth. Clutter in a lumen moves as one,
and blood and noise give nothing to follow.
"""

import numpy as np
from numpy.typing import NDArray

from pulsewave.echo.echoes import Echoes
from pulsewave.echo.gaps import WALL_MM, Gap, is_dim
from pulsewave.echo.matching import Track
from pulsewave.recording import FloatArray

_NOISE_CORRELATION = 0.2
_PARTS = 8
_STEADY_SIMILARITY = 0.8

# An echo that takes no more of the stretch than this, or all but this, moves with an edge.
_WITH_EDGE = 0.08

# Share of the stretch for each share of the depth: 1 in even tissue, and 0 in clutter.
_MIN_SLOPE = 0.35
_FEWEST_FOR_SLOPE = 3

# Tissue stretches by little. So a gap that is not truly dark must widen nearly as much as the
# stiffest artery that we set out to measure.
_MIN_DIM_SWING_MM = 0.085
_SWING_QUANTILES = (0.02, 0.98)

# Tissue under an artery widens only by being pulled up. The far edge of a lumen usually sinks, by
# more than this share of the widening.
_MIN_SINKING_SHARE = 0.15


def sinks(near: Track, far: Track) -> bool:
    """Whether a gap's far edge moves away from the probe as the gap widens."""
    widening = np.diff(far.position - near.position)
    (spread, sinking), _ = np.cov(widening, np.diff(far.position))
    return bool(sinking > _MIN_SINKING_SHARE * spread)


def is_tissue(gap: Gap, echoes: Echoes, first: int) -> bool:
    """Whether the gap's own echoes have stretched with it since frame `first`."""
    dim = is_dim(gap, echoes)
    if dim and _swing_mm(gap, echoes, first) < _MIN_DIM_SWING_MM:
        return True
    # Fast tissue differs from frame to frame as noise does, so a dim gap is always looked into.
    if not dim and _is_noise(gap, echoes, first):
        return False
    depth, stretch = _shares(gap, echoes, first)
    between = np.abs(stretch - 0.5) < 0.5 - _WITH_EDGE
    # The stretch may be spent within a short way, with the rest of the gap moving as an edge does.
    spent = np.count_nonzero(np.abs(np.abs(stretch - 0.5) - 0.5) < _WITH_EDGE) >= _PARTS / 2
    if spent and dim:
        return True
    if between.sum() < _FEWEST_FOR_SLOPE - spent:
        return False
    upper, lower = np.flatnonzero(between)[np.array(np.triu_indices(between.sum(), 1))]
    slopes = (stretch[lower] - stretch[upper]) / (depth[lower] - depth[upper])
    return bool(np.median(slopes) > _MIN_SLOPE)


def _swing_mm(gap: Gap, echoes: Echoes, first: int) -> float:
    width = (echoes.track(gap.far).position - echoes.track(gap.near).position)[first:]
    return float(np.ptp(np.quantile(width, _SWING_QUANTILES))) * echoes.analytic.step_mm


def _inside(gap: Gap, echoes: Echoes) -> NDArray[np.intp]:
    wall = echoes.analytic.steps(WALL_MM)
    return np.arange(gap.near + wall, gap.far - wall)


def _is_noise(gap: Gap, echoes: Echoes, first: int) -> bool:
    """Whether the middle of the gap does not repeat from one frame to the next."""
    inside = _inside(gap, echoes)
    core = echoes.lines[first:, inside[len(inside) // 4 : -(len(inside) // 4)]].astype(complex)
    return bool(abs(np.vdot(core[:-1], core[1:])) < _NOISE_CORRELATION * np.vdot(core, core).real)


def _shares(gap: Gap, echoes: Echoes, first: int) -> tuple[FloatArray, FloatArray]:
    """Each steady echo's share of the gap's depth, and of its stretch."""
    inside = _inside(gap, echoes)
    near = echoes.track(gap.near).position[first:]
    widening = np.diff(echoes.track(gap.far).position[first:] - near)
    depths, stretches = [], []
    for part in np.array_split(inside, min(_PARTS, len(inside))):
        peak = int(part[echoes.brightness[part].argmax()])
        track = echoes.track(peak)[first:]
        if np.median(track.similarity) >= _STEADY_SIMILARITY:
            depths.append((peak - gap.near) / (gap.far - gap.near))
            stretches.append(_ratio(np.diff(track.position - near), widening))
    return np.array(depths), np.array(stretches)


def _ratio(change: FloatArray, widening: FloatArray) -> float:
    """A median over the faster frames, as stretched speckle now and then slips a cycle."""
    speed = np.abs(widening)
    fast = speed > np.median(speed)
    ratios = change[fast] / widening[fast]
    return float(np.quantile(ratios, 0.5, weights=speed[fast], method="inverted_cdf"))
