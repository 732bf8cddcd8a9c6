"""Follows a vessel's two walls from frame to frame, to a fraction of a pixel.

Each wall is cut into overlapping segments. A segment's grey, averaged along the wall, is a profile
across it, which is matched to a slowly renewed template: first by correlation, then by gradient
steps (Lucas and Kanade). Arrays run over the near and far wall, then segments, then rows outwards.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pulsewave.bmode.outline import Outline
from pulsewave.recording import FloatArray

Grey = NDArray[np.uint8]

OUTWARDS = np.array([-1, 1])

_SEGMENT_MM = 2.0
_SEGMENT_COUNTS = (4, 12)
# Speckle is wider than this, so closer columns would add nothing.
_COLUMN_STEP_MM = 0.12
# A profile reaches this far into the lumen, and this far beyond the media.
_BLOOD_MM, _TISSUE_MM = 0.7, 1.5
# The outer border is matched up to here in the adventitia. Tissue further out lags behind the wall.
_ADVENTITIA_MM = 0.6
# The inner border is matched from here in the lumen. The two matches meet in the media.
_LINING_MM, _MEDIA_SHARE = 0.25, 0.65
# How far a wall may move between frames, across and along, and a segment stray from the others.
_SEARCH_MM, _SLIDE_MM, _STRAY_MM = 1.5, 0.5, 0.3
_FURTHEST_SLIDE_MM = 4.0
# Correlation that a match must gain to be preferred 1 mm further away.
_LEAP_COST = 0.08
_LEAST_MATCH = 0.6
_LEAST_SLIDE_MATCH = 0.5
_STEPS = 3
_RENEWAL_S = 2.0
_TINY = 1e-6


@dataclass(frozen=True, eq=False, slots=True)
class Sighting:
    """How far each segment has moved outwards since the outline was drawn, in rows.

    `lining` is how much further the inner border has moved than the outer one. `slide` is the
    columns that the tissue has moved along, and `change` the mean change of grey since last frame.
    """

    outer: FloatArray
    lining: FloatArray
    slide: int
    held: bool
    change: float


class WallTracker:
    """`grey` is the picture in which the outline was drawn. `centres` are the segments' columns."""

    def __init__(self, outline: Outline, grey: Grey, mm_per_px: tuple[float, float]) -> None:
        self._row_mm, column_mm = mm_per_px
        first, last = outline.columns[0], outline.columns[-1]
        self._step = max(round(_COLUMN_STEP_MM / column_mm), 1)
        self._columns = np.arange(round(first), round(last) + 1, self._step)
        count = int(np.clip(round((last - first) * column_mm / _SEGMENT_MM), *_SEGMENT_COUNTS))
        self.centres, spacing = np.linspace(first, last, count + 2, retstep=True)
        self.centres = self.centres[1:-1]
        weights = np.maximum(1 - np.abs(self._columns[:, None] - self.centres) / spacing, 0)
        self._weights = (weights / weights.sum(axis=0)).astype(np.float32)
        trend = np.vander(np.linspace(-1, 1, count), 2)
        self._onto_line = trend @ np.linalg.pinv(trend)

        outer = np.array([outline.near_outer, outline.far_outer])
        wall = np.median(np.abs(outer - [outline.near_lumen, outline.far_lumen]), axis=1)[:, None]
        self._rows = np.rint([np.interp(self._columns, outline.columns, each) for each in outer])
        inside = round(wall.max() + _BLOOD_MM / self._row_mm)
        self._offsets = np.arange(-inside, round(_TISSUE_MM / self._row_mm) + 1)
        self._search = round(_SEARCH_MM / self._row_mm)
        self._wide = np.arange(-inside - self._search, self._offsets[-1] + self._search + 1)
        media = -_MEDIA_SHARE * wall
        self._outer_window = self._window(media, _ADVENTITIA_MM / self._row_mm)
        self._lining_window = self._window(-wall - _LINING_MM / self._row_mm, media)
        self._slide_search = max(round(_SLIDE_MM / column_mm / self._step), 1)
        self._furthest_slide = _FURTHEST_SLIDE_MM / column_mm

        self._outer = np.zeros((2, count))
        self._slide = 0
        self._band: NDArray[np.float32]
        self._aim(grey)
        self._template = self._read(self._profiles(self._band), self._outer, self._offsets)
        self._grain = self._grain_of(self._band, np.zeros(2))
        self._time_s: float | None = None

    def follow(self, grey: Grey, time_s: float) -> Sighting:
        """The walls in the next frame."""
        band = grey.take(self._pixels).astype(np.float32)
        change = np.inf if self._time_s is None else float(np.abs(band - self._band).mean())
        renewal = min((time_s - (self._time_s or 0)) / _RENEWAL_S, 0.5)
        profiles, centre = self._profiles(band), self._centre[:, None]
        place, match = self._correlate(profiles, self._outer - centre)
        place, seen = self._refine(profiles, place)
        lining = self._shift(seen, self._lining_window)
        sighting = Sighting(place + centre, lining, self._slide, match > _LEAST_MATCH, change)
        if sighting.held:
            self._outer = sighting.outer
            self._template += renewal * (seen - self._template)
            self._follow_slide(self._grain_of(band, place.mean(axis=1)), renewal)
        self._band = band
        strayed = np.abs(self._outer.mean(axis=1) - self._centre).max() > self._search / 3
        if strayed or self._slide != sighting.slide:
            self._aim(grey)
        self._time_s = time_s
        return sighting

    def _window(self, start: FloatArray | float, end: FloatArray | float) -> FloatArray:
        """Weights over a profile, with soft ends."""
        within = np.minimum(self._offsets - start, end - self._offsets)
        return np.asarray(np.clip(0.5 + within / 2, 0, 1)[:, None, :])

    def _aim(self, grey: Grey) -> None:
        """Choose the pixels that show both walls straightened: walls by rows by columns."""
        height, width = grey.shape
        self._centre = np.rint(self._outer.mean(axis=1)).astype(np.intp)
        outwards = OUTWARDS[:, None] * (self._wide + self._centre[:, None])
        rows = self._rows.astype(np.intp)[:, None, :] + outwards[:, :, None]
        columns = (self._columns + self._slide).clip(0, width - 1)
        self._pixels = rows.clip(0, height - 1) * width + columns
        self._band = grey.take(self._pixels).astype(np.float32)

    def _profiles(self, band: NDArray[np.float32]) -> FloatArray:
        """Smoothed over three rows, which also gives an interlaced frame's fields equal weight."""
        profiles = (band @ self._weights).transpose(0, 2, 1).astype(np.float64, order="C")
        profiles[..., 1:-1] = (profiles[..., :-2] + 2 * profiles[..., 1:-1] + profiles[..., 2:]) / 4
        return np.asarray(profiles)

    def _read(
        self, profiles: FloatArray, place: FloatArray, offsets: NDArray[np.int_]
    ) -> FloatArray:
        length = profiles.shape[-1]
        at = (place[..., None] + (offsets - self._wide[0])).clip(0, length - 1)
        at += length * np.arange(place.size).reshape(2, -1, 1)
        return np.asarray(np.interp(at, np.arange(profiles.size), profiles.ravel()))

    def _correlate(self, profiles: FloatArray, place: FloatArray) -> tuple[FloatArray, float]:
        """Each wall moved by the whole rows that suit all its segments, and the worse match."""
        wide = self._read(profiles, place, self._wide)
        windows = sliding_window_view(wide, len(self._offsets), axis=-1)
        template = self._template - self._template.mean(axis=-1, keepdims=True)
        power = np.vecdot(windows, windows) - windows.sum(axis=-1) ** 2 / len(self._offsets)
        product = np.vecdot(windows, template[:, :, None]).sum(axis=1)
        both = power.sum(axis=1).clip(0) * (template**2).sum(axis=(1, 2))[:, None]
        match = product / np.sqrt(both + _TINY)
        lags = np.arange(-self._search, self._search + 1)
        best = (match - _LEAP_COST * self._row_mm * np.abs(lags)).argmax(axis=1)
        return place + lags[best][:, None], float(match[[0, 1], best].min())

    def _refine(self, profiles: FloatArray, place: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Where the outer borders lie, and the profiles there."""
        stray = _STRAY_MM / self._row_mm
        for _ in range(_STEPS):
            seen = self._read(profiles, place, self._offsets)
            place = place + self._shift(seen, self._outer_window).clip(-1, 1)
        line = place @ self._onto_line
        place = line + (place - line).clip(-stray, stray)
        return place, self._read(profiles, place, self._offsets)

    def _shift(self, seen: FloatArray, window: FloatArray) -> FloatArray:
        """How far outwards of the template the profiles lie in the window, whatever the gain."""
        template = self._template
        gain = template.sum(axis=-1, keepdims=True) / (seen.sum(axis=-1, keepdims=True) + _TINY)
        slope = np.zeros_like(template)
        slope[..., 1:-1] = (template[..., 2:] - template[..., :-2]) / 2
        weighted = slope * window
        error = np.vecdot(template - gain * seen, weighted)
        return np.asarray(error / (np.vecdot(slope, weighted) + _TINY))

    def _grain_of(self, band: NDArray[np.float32], place: FloatArray) -> FloatArray:
        """How the grey varies along the tissue just beyond each wall."""
        beyond = np.arange(0, self._offsets[-1], max(self._offsets[-1] // 8, 1))
        rows = np.rint(place).astype(int)[:, None] + beyond - self._wide[0]
        lines = band[[[0], [1]], rows.clip(0, band.shape[1] - 1)].reshape(-1, band.shape[2])
        return np.asarray(lines[:, 2:] - lines[:, :-2], np.float64)

    def _follow_slide(self, grain: FloatArray, renewal: float) -> None:
        """Move the segments with the tissue, as the probe slides along the artery."""
        reach = self._slide_search
        if grain.shape[1] <= 4 * reach:
            return
        known = self._grain[:, reach:-reach]
        windows = sliding_window_view(grain, known.shape[1], axis=1)
        product = np.vecdot(windows, known[:, None]).sum(axis=0)
        power = np.vecdot(windows, windows).sum(axis=0) * (known**2).sum()
        match = product / np.sqrt(power + _TINY)
        lag = int(match.argmax()) - reach if match.max() > _LEAST_SLIDE_MATCH else 0
        if lag == 0:
            self._grain += renewal * (grain - self._grain)
        elif abs(self._slide + lag * self._step) <= self._furthest_slide:
            self._slide += lag * self._step
