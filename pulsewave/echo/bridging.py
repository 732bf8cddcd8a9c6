"""Carry a track through the part of a beat in which a wall does not look like its template.

A real wall tilts and its layers close up in systole, so its echo can change its look altogether.
But it changes slowly, and each frame still matches the one before, if one element received both.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pulsewave.echo.analytic import AnalyticFilter, Lines, columns
from pulsewave.echo.matching import (
    STEADY_SIMILARITY,
    TOP_SPEED_MM_S,
    TYPICAL_SPEED_MM_S,
    Track,
    half_width,
    taper,
)
from pulsewave.recording import FloatArray

# Steps from frame to frame add up their errors, so the template must match again within a systole.
_LONGEST_S = 0.45
_MIN_STEP_SIMILARITY = 0.85
_SURE_SIMILARITY = 0.92
_IMPOSSIBLE_MM_S = 40.0
_MISMATCH_FLOOR = 0.02


class Bridge:
    """Remembers for how long one wall has not matched its template."""

    def __init__(self, inwards: int, analytic: AnalyticFilter) -> None:
        self._analytic = analytic
        self._weights = taper(2 * half_width(analytic) + 1, inwards)
        self._unlike_s = 0.0

    def is_needed(self, track: Track, last: float, interval_s: FloatArray) -> bool:
        moves = np.abs(track.position - np.concatenate([[last], track.position[:-1]]))
        needed = bool(self._is_doubtful(track.similarity, moves, interval_s).any())
        self._unlike_s = self._unlike_s if needed else 0.0
        return needed

    def mend(
        self, track: Track, lines: Lines, first: int, last: float, interval_s: FloatArray
    ) -> Track:
        """`lines` begin at position `first`, and with the frame before the track's, at `last`."""
        position, similarity = np.r_[last, track.position], track.similarity.copy()
        for frame, frame_s in enumerate(interval_s):
            before, matched = position[frame : frame + 2]
            if not self._is_doubtful(similarity[frame], abs(matched - before), frame_s):
                self._unlike_s = 0.0
                continue
            self._unlike_s += frame_s
            shift, likeness = 0.0, 0.0
            if self._unlike_s <= _LONGEST_S:
                pair = lines[frame : frame + 2]
                shift, likeness = self._step(pair, round(before) - first, frame_s)
            if likeness >= _MIN_STEP_SIMILARITY:
                if self._is_doubtful(similarity[frame], abs(matched - before - shift), frame_s):
                    position[frame + 1], similarity[frame] = before + shift, STEADY_SIMILARITY
            elif self._is_too_far(abs(matched - before), frame_s) or not track.found[frame]:
                position[frame + 1], similarity[frame], self._unlike_s = before, 0, math.inf
        return replace(track, position=position[1:], similarity=similarity)

    def _is_doubtful(self, similarity: Any, move: Any, interval_s: Any) -> Any:
        """A poor match, or one that may have leapt to another layer."""
        leaps = (move * self._analytic.carrier_rad > np.pi) & (similarity < _SURE_SIMILARITY)
        return (similarity < STEADY_SIMILARITY) | leaps | self._is_too_far(move, interval_s)

    def _is_too_far(self, move: Any, interval_s: Any) -> Any:
        analytic = self._analytic
        return move * analytic.step_mm > _IMPOSSIBLE_MM_S * interval_s + analytic.cycle_mm

    def _step(self, pair: Lines, at: int, frame_s: float) -> tuple[float, float]:
        """How far the echo moves from the first line to the second, and how alike it is there."""
        analytic, weights = self._analytic, self._weights
        reach = math.ceil(TOP_SPEED_MM_S * frame_s / analytic.step_mm)
        piece = columns(pair, at - len(weights) // 2 - reach, len(weights) + 2 * reach)
        before, after = piece[0, reach:-reach], sliding_window_view(piece[1], len(weights))
        products = after.conj() @ (weights * before)
        energy = (np.abs(after) ** 2 + np.abs(before) ** 2) @ weights + 1e-30
        likeness = 2 * np.abs(products) / energy
        advance_rad = analytic.advance_rad(np.vdot(before[:-1], before[1:]))
        shifts = np.arange(-reach, reach + 1) + np.angle(products) / advance_rad
        toll = np.abs(shifts) * analytic.step_mm / (TYPICAL_SPEED_MM_S * frame_s)
        best = (np.log(1 + _MISMATCH_FLOOR - likeness) + toll).argmin()
        return float(shifts[best]), float(likeness[best])
