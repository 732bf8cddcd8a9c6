"""B-mode clips with known truth: a drawn artery, or any marked picture, moved by a known pulse.

>>> clip = moving_clip(drawn_scene(tilt_deg=10, vein=True), Motion(distension_mm=0.4))
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.interpolate import CubicSpline, PchipInterpolator

from pulsewave.clip import Clip, Frame
from pulsewave.recording import FloatArray

# A carotid's widening from foot to foot, against the share of the beat that has passed.
_PULSE = PchipInterpolator(
    [0, 0.03, 0.09, 0.14, 0.21, 0.33, 0.39, 0.46, 0.7, 1],
    [0, 0.12, 0.8, 0.97, 1, 0.72, 0.58, 0.62, 0.27, 0],
)
# Rows are looked up in a picture this much finer, which is quicker than interpolating each frame.
_FINE = 16
# The adventitia moves with its wall. Tissue beyond follows less and less.
_ADVENTITIA_MM, _FOLLOWING_MM = 0.8, 4.0
_VEIN_MM, _VEIN_GAP_MM = 4.0, 1.2
_BREATH_S = 4.3


@dataclass(frozen=True, eq=False)
class Scene:
    """A picture at the end of diastole. `borders` has four lines, each a row for every column.

    They are the near wall's outer and inner border, then the far wall's inner and outer border.
    """

    grey: NDArray[np.uint8]
    mm_per_px: float
    borders: FloatArray


@dataclass(frozen=True, kw_only=True)
class Motion:
    """What happens to a scene. The first foot comes at `first_foot_s`.

    `thinning` walls keep their area as they widen. A `venous` vessel swells slowly and collapses
    fast. `drift_mm` is how far the hand wanders, down and along. Each picture is shown `repeats`
    times, and `jitter` is the share by which the time between frames varies. `noise` is in greys.
    """

    seconds: float = 5.0
    frame_rate_hz: float = 30.0
    heart_rate_bpm: float = 70.0
    distension_mm: float = 0.45
    first_foot_s: float = 0.2
    thinning: bool = False
    venous: bool = False
    drift_mm: float = 0.0
    repeats: int = 1
    jitter: float = 0.0
    interlaced: bool = False
    noise: float = 2.0
    seed: int = 0

    def widening_mm(self, time_s: float) -> float:
        """The lumen's true diameter, less that at the end of diastole."""
        phase = (time_s - self.first_foot_s) * self.heart_rate_bpm / 60 % 1
        share = float(_PULSE(phase))
        return self.distension_mm * (1 - share if self.venous else share)


def drawn_scene(
    *,
    lumen_mm: float = 6.0,
    wall_mm: float = 0.7,
    depth_mm: float = 16.0,
    tilt_deg: float = 0.0,
    vein: bool = False,
    rows: int = 400,
    columns: int = 400,
    mm_per_px: float = 0.07,
    seed: int = 0,
) -> Scene:
    """A speckled artery with intima, media and adventitia, and perhaps a vein above it."""
    tilt = np.radians(tilt_deg)
    centre = depth_mm / mm_per_px + np.tan(tilt) * (np.arange(columns) - columns / 2)
    across_mm = (np.arange(rows)[:, None] - centre) * mm_per_px * np.cos(tilt)
    radius_mm = lumen_mm / 2
    layers = np.digitize(
        np.abs(across_mm) - radius_mm, [0, 0.4 * wall_mm, wall_mm, wall_mm + _ADVENTITIA_MM]
    )
    level = np.array([10.0, 115.0, 50.0, 205.0, 90.0])[layers]
    if vein:
        above_mm = -across_mm - radius_mm - wall_mm - _VEIN_GAP_MM
        level[(above_mm > 0) & (above_mm < _VEIN_MM + 0.3)] = 150
        level[(above_mm > 0) & (above_mm < _VEIN_MM)] = 8
    grain = np.array([0.07, 0.2]) / mm_per_px
    speckle = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=level.shape), grain)
    grey = ndimage.gaussian_filter(level, grain[0]) * (1 + 0.18 * speckle / speckle.std())
    offsets_mm = np.array([-radius_mm - wall_mm, -radius_mm, radius_mm, radius_mm + wall_mm])
    borders = centre + offsets_mm[:, None] / mm_per_px / np.cos(tilt)
    return Scene(grey.clip(0, 255).astype(np.uint8), mm_per_px, borders)


def moving_clip(scene: Scene | None = None, motion: Motion | None = None) -> Clip:
    """The same frames every time that it is played."""
    shown, moved = scene or drawn_scene(), motion or Motion()
    painter = cache(lambda: _Painter(shown, moved))

    def frames() -> Iterator[Frame]:
        random = np.random.default_rng(moved.seed)
        grain = random.normal(0.5, moved.noise, 2 * shown.grey.size).astype(np.float32)
        for index in range(max(round(moved.seconds * moved.frame_rate_hz), 1)):
            late = random.uniform(-0.5, 0.5) * moved.jitter if index else 0.0
            time_s = (index + late) / moved.frame_rate_hz
            if index % moved.repeats == 0:
                picture = painter().at(time_s)
                if moved.interlaced:
                    picture[1::2] = painter().at(time_s + 0.5 / moved.frame_rate_hz)[1::2]
                start = random.integers(picture.size)
                picture += grain[start : start + picture.size].reshape(picture.shape)
                grey = picture.clip(0, 255).astype(np.uint8)
            yield Frame(time_s, grey)

    rows, columns = shown.grey.shape
    return Clip(frames, rows, columns, (shown.mm_per_px, shown.mm_per_px), scanner="Simulated")


class _Painter:
    def __init__(self, scene: Scene, motion: Motion) -> None:
        self._motion, self._mm_per_px = motion, scene.mm_per_px
        rows, columns = scene.grey.shape
        fine_rows = np.arange((rows - 1) * _FINE + 1) / _FINE
        self._fine = CubicSpline(np.arange(rows), scene.grey)(fine_rows).astype(np.float32)
        self._rows = np.arange(rows, dtype=np.float32)[:, None]
        self._columns = np.arange(columns)
        self._rows_per_mm = _rows_per_mm(scene, motion.thinning).astype(np.float32)

    def at(self, time_s: float) -> NDArray[np.float32]:
        motion, last = self._motion, len(self._columns) - 1
        drift = motion.drift_mm / self._mm_per_px
        down = float(drift * np.sin(2 * np.pi * time_s / _BREATH_S))
        along = float(drift * np.sin(2 * np.pi * time_s / (1.7 * _BREATH_S)))
        rows, widening_mm = self._rows - down, motion.widening_mm(time_s)
        # How far a point has moved depends on where it came from, so that is found in two steps.
        source = rows
        for _ in range(2):
            nearest = (source + 0.5).astype(np.intp).clip(0, len(rows) - 1)
            moved = self._rows_per_mm.take(nearest * (last + 1) + self._columns)
            source = rows - widening_mm * moved
        fine = (source * _FINE + 0.5).astype(np.intp).clip(0, len(self._fine) - 1)
        picture = self._fine.take(fine * (last + 1) + self._columns)
        if not along:
            return np.asarray(picture)
        whole, part = divmod(-along, 1)
        left, right = (picture[:, (self._columns + int(whole) + k).clip(0, last)] for k in (0, 1))
        return np.asarray(left + part * (right - left))


def _rows_per_mm(scene: Scene, thinning: bool) -> FloatArray:
    """How far down each pixel moves as the lumen widens by 1 mm."""
    top, near, far, bottom = scene.borders
    centre, radius = (near + far) / 2, (far - near) / 2
    slope = np.polyfit(np.arange(len(centre)), centre, 1)[0]
    rows, adventitia = np.arange(len(scene.grey))[:, None], _ADVENTITIA_MM / scene.mm_per_px
    within = np.clip(rows, top - adventitia, bottom + adventitia)
    share = np.clip((rows - centre) / radius, -1, 1) / 2
    if thinning:
        share *= radius / np.maximum(np.abs(within - centre), radius)
    following = np.exp(-np.abs(rows - within) * scene.mm_per_px / _FOLLOWING_MM)
    return np.asarray(share * following * np.hypot(1, slope) / scene.mm_per_px)
