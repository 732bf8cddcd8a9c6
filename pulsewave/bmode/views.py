"""Say what a picture shows, when it shows no vessel lengthwise."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.bmode.tissue import Grey, Tissue, read_tissue
from pulsewave.clip import Box

View = Literal["heart", "deep", "transverse"]

# At this scale a wall is three pixels thick. Only pictures of deep organs are coarser.
COARSEST_MM_PER_PX = 0.22
# No heart fits in a picture shallower than this.
_SHALLOWEST_HEART_MM = 70.0
# The top of a phased array's fan is narrower than this share of its width or depth.
_APEX_SHARE = 0.33
_FAN_ROWS = 120
_GRID_MM = 0.4
_RADII_MM = np.geomspace(1.6, 6.4, 9)
# A vessel cut askew, or a pressed vein, is wider than it is deep.
_OVALS = (1.0, 1.35, 1.8)
_DIRECTIONS = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_LEAST_RING_CONTRAST = 0.12


def other_view(
    grey: Grey,
    mm_per_px: tuple[float, float] | None,
    *,
    coloured: NDArray[np.bool_] | None = None,
    region: Box | None = None,
    box: Box | None = None,
) -> View | None:
    """`heart` is a phased array's fan, which needs no scale to be told. `deep` is any other picture
    too coarse for a wall, and `transverse` a round lumen. None if it is none of these.
    """
    screen = read_tissue(grey, (1.0, 1.0))
    if screen is None:
        return None
    if (not mm_per_px or len(grey) * mm_per_px[0] > _SHALLOWEST_HEART_MM) and _is_fan(screen):
        return "heart"
    if not mm_per_px:
        return None
    if max(mm_per_px) > COARSEST_MM_PER_PX:
        return "deep"
    tissue = read_tissue(grey, mm_per_px, coloured, box or region)
    return "transverse" if tissue and _ring_contrast(tissue) > _LEAST_RING_CONTRAST else None


def _is_fan(screen: Tissue) -> bool:
    step = max(1, len(screen.level) // _FAN_ROWS)
    # Opening wipes out lettering and traces, and leaves echoes.
    lit = ndimage.grey_opening(screen.level, 2 * step + 1)[::step, ::step] > 0.03
    patches, _ = ndimage.label(lit)
    echoes = np.zeros_like(lit)
    for label, part in enumerate(ndimage.find_objects(patches), 1):
        patch = patches[part] == label
        is_bar = patch.mean() > 0.85 or max(patch.shape) > 6 * min(patch.shape)
        if patch.sum() > 0.003 * lit.size and not is_bar:
            echoes[part] |= patch
    rows, columns = np.nonzero(echoes)
    if not len(rows):
        return False
    apex, width = columns[rows <= rows.min() + 0.07 * np.ptp(rows)], np.ptp(columns)
    off_centre = abs(apex.mean() - columns.min() - width / 2)
    smaller, larger = sorted((width, np.ptp(rows)))
    is_pointed = np.ptp(apex) < min(_APEX_SHARE * larger, smaller / 2)
    return bool(is_pointed and smaller > larger / 3 and off_centre < 0.2 * width)


def _ring_contrast(tissue: Tissue) -> float:
    """How much darker the best oval is than the tissue on every side of it."""
    fine = _GRID_MM / 2
    depth, along = np.arange(0, tissue.depth_mm, fine), np.arange(0, tissue.width_mm, fine)
    level = np.sqrt(ndimage.median_filter(tissue.at(depth[:, None], along), 3) + 0.02)
    level = ndimage.gaussian_filter(level, 1.5)[::2, ::2].astype(np.float32)
    margin = int((_RADII_MM[-1] * _OVALS[-1] + 1) / _GRID_MM) + 2
    padded = np.pad(level, margin)

    def ring(radius_mm: float, oval: float, beyond_mm: float) -> NDArray[np.float32]:
        down = margin + np.rint((radius_mm + beyond_mm) * np.sin(_DIRECTIONS) / _GRID_MM)
        right = margin + np.rint((radius_mm * oval + beyond_mm) * np.cos(_DIRECTIONS) / _GRID_MM)
        corners = np.c_[down, right].astype(int)
        return np.array([padded[i:, j:][: len(level), : level.shape[1]] for i, j in corners])

    best = 0.0
    for radius in _RADII_MM:
        for oval in _OVALS:
            inside = (ring(0.7 * radius, oval, 0) + ring(0.3 * radius, oval, 0)) / 2
            # The dimmest side counts, since a channel is open at both ends.
            sides = np.roll(ring(radius, oval, 0.6), 1, axis=0)
            sides = np.stack([sides[first : first + 3].mean(axis=0) for first in (0, 3, 6, 9)])
            ends = np.minimum(*(ring(radius, oval, 1.0)[::6]))
            contrast = np.minimum(sides.min(axis=0), ends) - inside.max(axis=0)
            best = max(best, float(contrast.max()))
    return best
