"""One vessel followed through a clip, as the signal stage asks to see it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pulsewave.bmode.obstacles import Obstacle
from pulsewave.bmode.outline import Outline
from pulsewave.bmode.tracking import OUTWARDS, Grey, Sighting, WallTracker
from pulsewave.bmode.waveform import evenly_sampled, fresh_frames, unlike_an_artery, widening
from pulsewave.clip import Box
from pulsewave.picture import MOST_COLUMNS, MOST_ROWS, DepthPicture
from pulsewave.provenance import SignalKind
from pulsewave.recording import FloatArray
from pulsewave.walls import Bounds, Placement

_POINTS = 7
# The depth picture shows this much beyond the walls, from this many columns of the clip.
_SURROUND_MM, _LINE_COLUMNS = 5.0, 9
_BOX_MARGIN_MM = 2.0
_FEWEST_FRAMES = 8
_LEAST_HELD_SHARE = 0.5
# With fewer new pictures a second, a beat has too few to show even its height.
_SLOWEST_HZ = 7.0
# Frames miss the foot and the peak by up to the square of this over their rate: 8% at 12 a second.
_MISSED_PEAK_HZ = 3.4
# Compression and the scanner's own smoothing leave this share of doubt in any widening.
_METHOD_SHARE = 0.04
_DIASTOLE_PERCENT = 10


@dataclass(frozen=True, eq=False)
class FrameWalls:
    """The lumen's edges in one frame. Each has a row (x, y) for a few points, in pixels."""

    time_s: float
    near: FloatArray
    far: FloatArray


class Vessel:
    """Takes frames one by one, and keeps under a kilobyte and a half of each."""

    def __init__(self, outline: Outline, grey: Grey, mm_per_px: tuple[float, float]) -> None:
        self.outline, self.mm_per_px = outline, mm_per_px
        self._tracker = WallTracker(outline, grey, mm_per_px)
        self.centres = self._tracker.centres
        self.time_s: list[float] = []
        self.sightings: list[Sighting] = []
        self.lines: list[NDArray[np.uint8]] = []
        height, width = self._shape = grey.shape
        middle, beyond = len(outline.columns) // 2, _SURROUND_MM / mm_per_px[0]
        top = max(round(outline.near_outer[middle] - beyond), 0)
        bottom = min(round(outline.far_outer[middle] + beyond), height)
        self.line_rows = slice(top, bottom, math.ceil((bottom - top) / MOST_ROWS))
        left = max(round(outline.columns[middle]) - _LINE_COLUMNS // 2, 0)
        self._line_columns = slice(left, min(left + _LINE_COLUMNS, width))

    @property
    def box(self) -> Box:
        outline, margin = self.outline, _BOX_MARGIN_MM / self.mm_per_px[0]
        return Box(
            left=max(round(outline.columns[0]), 0),
            top=max(round(outline.near_outer.min() - margin), 0),
            right=min(round(outline.columns[-1]) + 1, self._shape[1]),
            bottom=min(round(outline.far_outer.max() + margin), self._shape[0]),
        )

    def push(self, grey: Grey, time_s: float) -> None:
        self.time_s.append(time_s)
        self.sightings.append(self._tracker.follow(grey, time_s))
        self.lines.append(grey[self.line_rows, self._line_columns].mean(axis=1).astype(np.uint8))

    def walls(self) -> tuple[FrameWalls, ...]:
        outline = self.outline
        x = np.linspace(outline.columns[0], outline.columns[-1], _POINTS)
        edges = (outline.near_lumen, outline.far_lumen)
        y = np.array([np.interp(x, outline.columns, edge) for edge in edges])
        spread = np.array([np.interp(x, self.centres, unit) for unit in np.eye(len(self.centres))])
        walls = []
        for time_s, seen in zip(self.time_s, self.sightings, strict=True):
            if seen.held:
                moved = y + OUTWARDS[:, None] * (seen.outer @ spread)
                near, far = (np.column_stack([x + seen.slide, each]).round(1) for each in moved)
                walls.append(FrameWalls(time_s, near, far))
        return tuple(walls)


class NotFollowedError(Exception):
    """A vessel has no diameter to give."""

    def __init__(self, obstacle: Obstacle) -> None:
        self.obstacle = obstacle


class ClipWalls:
    """A followed vessel's `diameter`, and what its motion has against its being an artery.

    This is the signal stage's `WallSource` for a clip.
    """

    kind = SignalKind.CLIP

    def __init__(self, vessel: Vessel) -> None:
        self._vessel, outline, seen = vessel, vessel.outline, vessel.sightings
        used, rate_hz = _usable_frames(vessel)
        self._time_s, self._used = np.array(vessel.time_s)[used], np.flatnonzero(used)
        row_mm, column_mm = vessel.mm_per_px
        centre = (outline.near_lumen + outline.far_lumen) / 2
        slope = np.polyfit(outline.columns * column_mm, centre * row_mm, 1)[0]
        across_mm = row_mm / math.hypot(1, slope)
        self._outer = np.array([seen[at].outer for at in self._used])
        lining = np.array([seen[at].lining for at in self._used])
        moved = widening(self._time_s, self._outer * across_mm, lining * across_mm)
        lumen_mm, near_mm, far_mm = (
            float(np.mean(lower - upper)) * across_mm
            for upper, lower in (
                (outline.near_lumen, outline.far_lumen),
                (outline.near_outer, outline.near_lumen),
                (outline.far_lumen, outline.far_outer),
            )
        )
        self.diameter = evenly_sampled(self._time_s, lumen_mm + moved.ratio * moved.outer_mm)
        self.obstacle = unlike_an_artery(self.diameter, moved.agreement)

        # The outline may have been drawn in systole, when the walls were thinner.
        thicker_mm = (1 - moved.ratio) * float(np.percentile(moved.outer_mm, _DIASTOLE_PERCENT))
        thicker_mm = max(thicker_mm, 0.0)
        self._placement = Placement(
            walls_mm=near_mm + far_mm + thicker_mm,
            outer_share=1 / moved.ratio,
            lumen_error_mm=(-outline.lumen_error_mm, outline.lumen_error_mm),
            outer_error_mm=(-outline.outer_error_mm, outline.outer_error_mm),
            distension_factor=_factor(math.hypot(moved.gain_sd, moved.ratio_sd), rate_hz),
            outer_distension_factor=_factor(moved.gain_sd, rate_hz),
            frame_rate_hz=rate_hz,
            imt_mm=far_mm + thicker_mm / 2 if outline.intima_seen else None,
            imt_error_mm=outline.thickness_error_mm if outline.intima_seen else None,
        )

    def placement_at(self, time_s: float) -> Placement:
        return self._placement

    def picture(self, start_s: float, end_s: float) -> DepthPicture | None:
        """Down the middle of the measured stretch. Depth counts from the top of the frame."""
        within = np.flatnonzero((start_s <= self._time_s) & (self._time_s < end_s))
        if not len(within):
            return None
        shown = within[:: math.ceil(len(within) / MOST_COLUMNS)]
        vessel, outline = self._vessel, self._vessel.outline
        lines = np.array([vessel.lines[at] for at in self._used[shown]])
        row_mm, rows, middle = vessel.mm_per_px[0], vessel.line_rows, len(outline.columns) // 2
        edges = np.array([outline.near_lumen[middle], outline.far_lumen[middle]])
        near, far = ((edges + OUTWARDS * self._outer[shown].mean(axis=2)) * row_mm).round(2).T
        start_mm = (rows.start - rows.step / 2) * row_mm
        end_mm = start_mm + lines.shape[1] * rows.step * row_mm
        return DepthPicture(self._time_s[shown].round(3), start_mm, end_mm, lines, near, far)


def _usable_frames(vessel: Vessel) -> tuple[NDArray[np.bool_], float]:
    """The new pictures in which both walls were held, and how many new ones came in a second."""
    time_s = np.array(vessel.time_s)
    if len(time_s) < _FEWEST_FRAMES:
        raise NotFollowedError(Obstacle.FEW_BEATS)
    fresh = fresh_frames(np.array([seen.change for seen in vessel.sightings]))
    if fresh.sum() < _FEWEST_FRAMES:
        raise NotFollowedError(Obstacle.NO_PULSE)
    steps_s = np.diff(time_s[fresh])
    # A freeze is a gap, and says nothing of the rate.
    rate_hz = 1 / float(steps_s[steps_s <= 4 * np.median(steps_s)].mean())
    if rate_hz < _SLOWEST_HZ:
        raise NotFollowedError(Obstacle.SLOW)
    used = fresh & np.array([seen.held for seen in vessel.sightings])
    if used.sum() < max(_FEWEST_FRAMES, _LEAST_HELD_SHARE * fresh.sum()):
        raise NotFollowedError(Obstacle.MOVED)
    return used, rate_hz


def _factor(sd: float, rate_hz: float) -> Bounds:
    reach = 1 + min(math.hypot(2 * sd, _METHOD_SHARE), 1)
    return 1 / reach, reach * (1 + (_MISSED_PEAK_HZ / rate_hz) ** 2)
