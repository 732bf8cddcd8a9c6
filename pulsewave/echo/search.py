"""Find an artery, with no hint of depth: the pair of echoes with the best score, if it is clear."""

from dataclasses import dataclass

import numpy as np

from pulsewave.echo.analytic import AnalyticFilter, Lines
from pulsewave.echo.motion import trace_motion
from pulsewave.echo.pairs import wall_pairs
from pulsewave.echo.scoring import probabilities, scorer
from pulsewave.preview import Guidance
from pulsewave.recording import EchoFrames

# Echoes this close are layers of one wall, so pairs of them do not compete.
_SAME_WALL_MM = 1.5
_PAIRS_OFFERED, _LEAST_OFFERED = 4, 0.01

# The best two are close unless the best has this chance, against all others and against none.
_SURE = 0.9


@dataclass(frozen=True)
class Found:
    """The positions on the newest line of one echo in each wall."""

    near: int
    far: int


def find_artery(
    frames: EchoFrames, lines: Lines, analytic: AnalyticFilter
) -> list[Found] | Guidance:
    """The artery's likeliest pairs of echoes, or else what to tell the operator."""
    pairs = wall_pairs(trace_motion(frames, lines, analytic), analytic)
    if not len(pairs.near):
        return Guidance.SEARCHING
    artery, vein = probabilities(scorer("pairs")(pairs.features), of_none=0.0).T
    best = int(artery.argmax())
    apart = np.maximum(np.abs(pairs.near - pairs.near[best]), np.abs(pairs.far - pairs.far[best]))
    alike = np.flatnonzero(apart <= analytic.steps(_SAME_WALL_MM))
    if artery[alike].sum() >= _SURE:
        likeliest = alike[np.argsort(-artery[alike])[:_PAIRS_OFFERED]]
        likeliest = likeliest[artery[likeliest] > _LEAST_OFFERED]
        return [Found(int(pairs.near[it]), int(pairs.far[it])) for it in likeliest]
    return Guidance.PROBABLY_VEIN if vein.sum() > max(artery.sum(), 0.5) else Guidance.SEARCHING
