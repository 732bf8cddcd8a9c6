"""Find the vessels that one picture shows lengthwise."""

import numpy as np
from numpy.typing import NDArray

from pulsewave.bmode.borders import flatten, place
from pulsewave.bmode.channels import find_channels
from pulsewave.bmode.outline import Outline
from pulsewave.bmode.tissue import read_tissue
from pulsewave.clip import Box


def find_outlines(
    grey: NDArray[np.uint8] | NDArray[np.floating],
    mm_per_px: tuple[float, float],
    *,
    coloured: NDArray[np.bool_] | None = None,
    region: Box | None = None,
    box: Box | None = None,
) -> list[Outline]:
    """Every vessel seen lengthwise, the likeliest artery first."""
    tissue = read_tissue(grey, mm_per_px, coloured, box or region)
    outlines = []
    for channel in find_channels(tissue) if tissue else []:
        assert tissue
        along = channel.along_mm
        near_lumen, near_outer = place(flatten(tissue, along, channel.near_mm, -1))
        far_lumen, far_outer = place(flatten(tissue, along, channel.far_mm, 1))
        at = tissue.columns(along)
        columns = np.arange(np.ceil(at[0]), at[-1])
        a, b, c, d = (
            np.interp(columns, at, tissue.rows(border))
            for border in (near_outer, near_lumen, far_lumen, far_outer)
        )
        chance = float(1 / (1 + np.exp(-15 * (channel.contrast.mean() - 0.2))))
        outlines.append(Outline(columns, a, b, c, d, 0.6, 0.6, 0.2, True, chance))
    return sorted(outlines, key=lambda outline: -outline.chance)
