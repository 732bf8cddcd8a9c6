"""A small depth-by-time picture with the tracked walls, in which a wrong wall can be seen."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.recording import EchoFormat, EchoFrames, FloatArray

COLUMNS_PER_S = 20
# With these, a beat's picture is at most 3,840 bytes. A row of 40 mm is a quarter of a millimetre.
MOST_COLUMNS = 24
MOST_ROWS = 160

# From white down to the darkest depth, within these limits, so that noise is not blown up.
_RANGE_DB = (20.0, 50.0)
# The probe's own ring-down lies in this share of the depth, and must not set the scale.
_RING_DOWN_SHARE = 0.2
# A column takes its walls from a measured frame no further away than this.
_NEAREST_S = 0.5 / COLUMNS_PER_S
_MEMORY_S = 30.0
# Keeps a frame that lies on a column's start, give or take rounding, in that column.
_TOLERANCE_S = 1e-6


@dataclass(frozen=True, eq=False)
class DepthPicture:
    """`brightness` has a line for each of `time_s`, in even steps from `start_mm` to `end_mm`.

    `near_mm` and `far_mm` are the depths of the lumen's edges in each line, or NaN where the
    artery was not held.
    """

    time_s: FloatArray
    start_mm: float
    end_mm: float
    brightness: NDArray[np.uint8]
    near_mm: FloatArray
    far_mm: FloatArray

    def with_walls(
        self, time_s: FloatArray, near_mm: FloatArray, far_mm: FloatArray
    ) -> "DepthPicture":
        """The picture with the walls that were measured in the frames at `time_s`."""
        if not len(time_s):
            return self
        nearest = np.searchsorted((time_s[:-1] + time_s[1:]) / 2, self.time_s)
        held = np.abs(time_s[nearest] - self.time_s) <= _NEAREST_S
        near, far = (np.where(held, mm[nearest].round(2), np.nan) for mm in (near_mm, far_mm))
        return replace(self, near_mm=near, far_mm=far)


class EchoColumns:
    """Keeps the first frame of every twentieth of a second on the probe's clock, unprocessed."""

    def __init__(self, echo_format: EchoFormat) -> None:
        self._format = echo_format
        self._slot = -math.inf
        self._kept: deque[tuple[float, NDArray[Any]]] = deque()

    def push(self, frames: EchoFrames) -> None:
        if not len(frames.time_s):
            return
        slots = np.floor((frames.time_s + _TOLERANCE_S) * COLUMNS_PER_S)
        first = np.diff(slots, prepend=self._slot) > 0
        self._slot = float(slots[-1])
        self._kept.extend(zip(frames.time_s[first].tolist(), frames.rf[first], strict=True))
        while self._kept and self._kept[0][0] < frames.time_s[-1] - _MEMORY_S:
            self._kept.popleft()

    def picture(self, start_s: float, end_s: float) -> DepthPicture | None:
        """Without walls. None if no frame was kept in that time."""
        kept = [column for column in self._kept if start_s <= column[0] < end_s]
        if not kept:
            return None
        time_s, rf = zip(*kept[:: math.ceil(len(kept) / MOST_COLUMNS)], strict=True)
        return echo_picture(EchoFrames(np.array(rf), np.array(time_s), self._format))


def echo_picture(frames: EchoFrames) -> DepthPicture | None:
    """Each row's brightness is the echo's strength there at the probe's frequency.

    None if the frames are shorter than one cycle of it.
    """
    echo_format, (count, length) = frames.format, frames.rf.shape
    cycle = echo_format.fs_hz / echo_format.center_frequency_hz
    width = max(math.ceil(cycle), math.ceil(length / MOST_ROWS))
    rows = length // width
    if not (rows and count):
        return None
    phase_rad = 2 * np.pi * np.arange(width) / cycle
    carrier = np.stack([np.cos(phase_rad), np.sin(phase_rad)], axis=1)
    # Without its mean, it is blind to the converter's offset.
    carrier = (carrier - carrier.mean(axis=0)).astype(np.float32)
    parts = frames.rf[:, : rows * width].astype(np.float32).reshape(-1, width) @ carrier
    strength = np.nan_to_num(np.hypot(*parts.T), posinf=0).reshape(count, rows) + 1e-20
    usual_db = 20 * np.log10(strength.mean(axis=0)[int(_RING_DOWN_SHARE * rows) :])
    range_db = np.clip(np.ptp(usual_db), *_RANGE_DB)
    brightness = (1 + (20 * np.log10(strength) - usual_db.max()) / range_db).clip(0, 1)
    unknown = np.full(count, np.nan)
    return DepthPicture(
        time_s=frames.time_s.round(3),
        start_mm=echo_format.start_depth_mm,
        end_mm=echo_format.start_depth_mm + rows * width * echo_format.mm_per_sample,
        brightness=(255 * brightness).astype(np.uint8),
        near_mm=unknown,
        far_mm=unknown,
    )


def joined(pictures: Iterable[DepthPicture | None]) -> DepthPicture | None:
    """Successive beats' pictures as one. Any whose depths differ from the first's is left out."""
    given = [picture for picture in pictures if picture]
    if not given:
        return None
    alike = [picture for picture in given if _depths(picture) == _depths(given[0])]
    fields = ("time_s", "brightness", "near_mm", "far_mm")
    whole: dict[str, Any] = {
        name: np.concatenate([getattr(picture, name) for picture in alike]) for name in fields
    }
    return replace(given[0], **whole)


def _depths(picture: DepthPicture) -> Sequence[float]:
    return picture.start_mm, picture.end_mm, picture.brightness.shape[1]
