"""A window's features, as the product works them out, beside the right answers."""

import numpy as np

from pulsewave.echo.analytic import AnalyticFilter, Lines
from pulsewave.echo.edges import TRIED_MM, border_features
from pulsewave.echo.motion import Motion, trace_motion
from pulsewave.echo.pairs import Pairs, wall_pairs
from pulsewave.echo.profile import WallProfile
from pulsewave.echo.search import Found
from pulsewave.echo.vessel import follow_back
from tools.wall_fit.network import Lesson
from tools.wall_fit.windows import Window

# An echo with this share of the power of a wall's brightest will do to follow it.
_BRIGHT_SHARE = 0.3
_INTIMA_MM = 0.2
_VEIN_WALL_MM = 1.0
# How precisely a border is known: a mark on a picture, and a simulated one.
_MARK_MM, _SIMULATED_MM = 0.07, 0.035


def pair_lesson(window: Window, lines: Lines, analytic: AnalyticFilter) -> tuple[Pairs, Lesson]:
    """Which pairs are an artery's walls, and which a vein's."""
    motion = trace_motion(window.frames, lines, analytic)
    pairs = wall_pairs(motion, analytic)
    near_mm, far_mm = analytic.depth_mm(pairs.near), analytic.depth_mm(pairs.far)
    right = np.zeros((len(near_mm) + 1, 2), np.float32)
    right[-1] = window.borders_mm is None, window.vein_mm == ()
    if window.borders_mm is not None:
        (top, near, far, bottom), (above, below) = window.borders_mm[-1], window.own_mm
        right[:-1, 0] = _bright(motion, pairs.near, near_mm, top - above, near + _INTIMA_MM)
        right[:-1, 0] *= _bright(motion, pairs.far, far_mm, far - _INTIMA_MM, bottom + below)
    if window.vein_mm:
        apart_mm = np.abs(np.column_stack([near_mm, far_mm]) - window.vein_mm)
        right[:-1, 1] = apart_mm.max(axis=1) < _VEIN_WALL_MM
    return pairs, Lesson(pairs.features, right)


def _bright(
    motion: Motion, echo: np.ndarray, depth_mm: np.ndarray, first_mm: float, last_mm: float
) -> np.ndarray:
    power = motion.power[echo] * ((depth_mm > first_mm) & (depth_mm < last_mm))
    return power > _BRIGHT_SHARE * power.max(initial=0)


def border_lessons(
    window: Window, lines: Lines, found: Found, analytic: AnalyticFilter
) -> list[Lesson]:
    """Where each wall's borders lie; nothing if the walls cannot be followed."""
    vessel = follow_back(window.frames, lines, found, analytic)
    if vessel is None or window.borders_mm is None:
        return []
    top, near, far, bottom = window.borders_mm[np.isin(window.frames.time_s, vessel.time_s)].T
    known_mm = _MARK_MM if window.kind == "picture" else _SIMULATED_MM
    return [
        _border_lesson(vessel.near, near, top, known_mm),
        _border_lesson(vessel.far, far, bottom, known_mm),
    ]


def _border_lesson(
    wall: WallProfile, lumen_mm: np.ndarray, outer_mm: np.ndarray, known_mm: float
) -> Lesson:
    tracked_mm = wall.analytic.depth_mm(wall.position)
    inward_mm = wall.inwards * (np.array([lumen_mm, outer_mm]) - tracked_mm).mean(axis=1)
    inward_mm = inward_mm.clip(TRIED_MM[0], TRIED_MM[-1])
    right = np.exp(-(((TRIED_MM[:, None] - inward_mm) / known_mm) ** 2) / 2)
    right = np.vstack([right / right.sum(axis=0), [0, 0]])
    return Lesson(border_features(wall), right.astype(np.float32))
