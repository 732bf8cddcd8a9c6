"""The second derivative of the pulse, and its waves a to e.

Each wave is chosen on the ensemble of the neighbouring beats and then placed on the beat, so that a
letter means the same wave in every beat.

Wave a is the highest crest before the steepest rise, b the first trough after it, and e the crest
at the valve's closure. Between b and e, c is the first crest with a fall beyond noise, and d the
deepest trough after c. Those two count only as a pair, so that one is not mistaken for another.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pulsewave.markers.grid import BeatGrid, ensemble, ensemble_size
from pulsewave.markers.landmarks import Contour, crest_near_s, crests
from pulsewave.recording import FloatArray

WAVES = ("a", "b", "c", "d", "e")

# The foot is found to within this, and a lies just after it.
_EARLIEST_A_S = -0.04
# A beat's own e lies within this of the end of ejection.
_AFTER_EJECTION_S = 0.05
# From c the curve falls by this share of a at least, and by this many times the ensemble's noise.
_LEAST_C_TO_D = 0.01
_NOISE_MULTIPLE = 2.0


@dataclass(frozen=True, eq=False)
class Acceleration:
    """Both are keyed by `WAVES`, and are NaN where a beat lacks the wave."""

    times_s: dict[str, FloatArray]
    heights: dict[str, FloatArray]


def find_waves(grid: BeatGrid, curves: FloatArray, contour: Contour) -> Acceleration:
    """a speeds the upstroke and b brakes it; c and d frame the late systolic wave; e shuts it."""
    grid = grid.until(np.fmax.reduce(contour.ejection_s) + _AFTER_EJECTION_S)
    curves = grid.cut(curves)
    usual = ensemble(curves)
    a_s, a = grid.crest(usual, crests(usual) & grid.window(_EARLIEST_A_S, contour.steepest_s))
    e_s, end_s = contour.closure_s, contour.ejection_s
    troughs = crests(-usual)
    b_s = _first_s(grid, troughs & (usual < 0) & grid.window(contour.steepest_s, end_s))
    systole = grid.window(0, end_s)
    scatter = np.sqrt(np.vecdot((curves - usual) ** 2, systole) / systole.sum(axis=1))
    noise = ensemble(scatter[:, None])[:, 0] / np.sqrt(ensemble_size(curves))
    least_fall = np.maximum(_LEAST_C_TO_D * a, _NOISE_MULTIPLE * noise)
    # Without e to close systole, e itself could pass for c.
    c_s, d_s = _late_systolic_s(grid, usual, grid.window(b_s, e_s), least_fall)
    times_s = {
        name: crest_near_s(grid, sign * curves, usual_s)
        for name, sign, usual_s in zip(
            WAVES, (1, -1, 1, -1, 1), (a_s, b_s, c_s, d_s, e_s), strict=True
        )
    }
    # A crest between two troughs needs both, so c and d come and go together.
    in_order = (times_s["b"] < times_s["c"]) & (times_s["c"] < times_s["d"])
    in_order &= ~(times_s["d"] >= times_s["e"])
    for name in "cd":
        times_s[name] = np.where(in_order, times_s[name], np.nan)
    return Acceleration(times_s, {name: grid.at(curves, times_s[name]) for name in WAVES})


def _late_systolic_s(
    grid: BeatGrid, curves: FloatArray, between: NDArray[np.bool_], least_fall: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """c, the first crest from which the curve really falls, and d, the deepest trough after it."""
    highest_yet = np.maximum.accumulate(np.where(between, curves, -np.inf), axis=1)
    fallen_s = _first_s(grid, between & (highest_yet - curves > least_fall[:, None]))
    c_s = grid.time_of_max(curves, between & grid.window(-np.inf, fallen_s))
    return c_s, grid.time_of_max(-curves, between & crests(-curves) & grid.window(c_s, np.inf))


def _first_s(grid: BeatGrid, columns: NDArray[np.bool_]) -> FloatArray:
    return np.where(columns.any(axis=1), grid.time_s[columns.argmax(axis=1)], np.nan)
