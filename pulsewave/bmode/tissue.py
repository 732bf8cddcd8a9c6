"""A picture's echoes, read in millimetres whatever its pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.clip import Box
from pulsewave.recording import FloatArray

Grey = NDArray[np.uint8] | NDArray[np.floating]

# Finer pixels than this hold nothing more of a wall, so they are averaged.
_FINEST_MM = (0.03, 0.1)
# Blood and the screen around the picture are this share of the pixels, or more.
_BLACK_PERCENT = 3
_WHITE_PERCENT = 99
# A picture of less range than this is empty. Stretched, its noise would look like echoes.
_LEAST_RANGE = 40.0


@dataclass(frozen=True, eq=False)
class Tissue:
    """Brightness from 0 to about 1. Millimetres count from the centre of its first pixel.

    `corner` is that centre as a row and a column of the whole picture.
    """

    level: NDArray[np.float32]
    step_mm: tuple[float, float]
    corner: tuple[float, float]
    mm_per_px: tuple[float, float]

    @property
    def depth_mm(self) -> float:
        return float((self.level.shape[0] - 1) * self.step_mm[0])

    @property
    def width_mm(self) -> float:
        return float((self.level.shape[1] - 1) * self.step_mm[1])

    def at(self, depth_mm: FloatArray, along_mm: FloatArray) -> FloatArray:
        places = np.broadcast_arrays(depth_mm / self.step_mm[0], along_mm / self.step_mm[1])
        return np.asarray(
            ndimage.map_coordinates(self.level, places, float, order=1, mode="nearest")
        )

    def rows(self, depth_mm: FloatArray) -> FloatArray:
        return self.corner[0] + depth_mm / self.mm_per_px[0]

    def columns(self, along_mm: FloatArray) -> FloatArray:
        return self.corner[1] + along_mm / self.mm_per_px[1]


def read_tissue(
    grey: Grey,
    mm_per_px: tuple[float, float],
    coloured: NDArray[np.bool_] | None = None,
    within: Box | None = None,
) -> Tissue | None:
    """Colour counts as blood. None where `within` leaves next to nothing of the picture."""
    if grey.ndim != 2:
        raise ValueError(f"grey must be rows by columns, got the shape {grey.shape}")
    if not all(0 < size < np.inf for size in mm_per_px):
        raise ValueError(f"mm_per_px must be a height and a width above 0, got {mm_per_px}")
    if coloured is not None and coloured.shape != grey.shape:
        raise ValueError(f"coloured must have grey's shape {grey.shape}, got {coloured.shape}")
    within = within or Box(0, 0, grey.shape[1], grey.shape[0])
    top, left = max(within.top, 0), max(within.left, 0)
    part = np.s_[top : max(within.bottom, 0), left : max(within.right, 0)]
    level = grey[part].astype(np.float32)
    if coloured is not None:
        # An interlaced clip may colour only every other row.
        painted = coloured[part].copy()
        painted[1:-1] |= painted[:-2] & painted[2:]
        level[painted] = 0
    down, across = (
        max(1, int(finest / size + 0.5)) for finest, size in zip(_FINEST_MM, mm_per_px, strict=True)
    )
    rows, columns = level.shape[0] // down, level.shape[1] // across
    if min(rows, columns) < 2:
        return None
    level = np.mean(
        [level[i::down, j::across][:rows, :columns] for i, j in np.ndindex(down, across)], axis=0
    )
    black = np.percentile(level[::3, ::3], _BLACK_PERCENT)
    level = np.maximum(level - np.float32(black), 0)
    sample = level[::3, ::3]
    lit = sample[sample > _LEAST_RANGE / 8]
    white = max(np.percentile(lit, _WHITE_PERCENT) if lit.size else 0, _LEAST_RANGE)
    return Tissue(
        level / np.float32(white),
        (down * mm_per_px[0], across * mm_per_px[1]),
        (top + (down - 1) / 2, left + (across - 1) / 2),
        mm_per_px,
    )
