"""Find the vessels that one picture shows lengthwise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pulsewave.bmode.borders import Wall, fitted, flatten, place
from pulsewave.bmode.channels import STRIP_MM, find_channels
from pulsewave.bmode.looks import Looks, artery_chance, looks_of, lumen_chance
from pulsewave.bmode.outline import Outline
from pulsewave.bmode.tissue import Grey, Tissue, read_tissue
from pulsewave.bmode.views import COARSEST_MM_PER_PX, View, other_view
from pulsewave.clip import Box
from pulsewave.echo.scoring import Scorer
from pulsewave.recording import FloatArray

# An artery this likely outweighs a round patch or a pointed shape elsewhere in the picture.
_SURE_CHANCE = 0.5
# A channel less likely than this to hold blood is not given at all.
_LEAST_LUMEN_CHANCE = 0.2
# Below this contrast no other feature can make up for it, so the walls are not worth placing.
_LEAST_CONTRAST = 0.2
# An error bound is this many times the borders' doubt, with a floor set by the held-out errors.
_DOUBTS_IN_BOUND = 2.0
_LEAST_DIAMETER_ERROR_MM = 0.3
_THICKNESS_DOUBTS_IN_BOUND = 1.4
_LEAST_THICKNESS_ERROR_MM = 0.2
# An intima counts as seen when it is this much brighter than blood, and its border this sure.
_FAINTEST_INTIMA = 0.03
_MOST_INTIMA_DOUBT_MM = 0.22
# Two vessels touch when no more tissue than this lies between them.
_TOUCHING_MM = 3.5


@dataclass(frozen=True, eq=False)
class _Vessel:
    along_mm: FloatArray
    near: Wall
    far: Wall
    looks: Looks

    def lies_on(self, other: "_Vessel") -> bool:
        beneath = np.interp(self.along_mm, other.along_mm, other.near.lumen_mm, np.nan, np.nan)
        between = beneath - self.far.lumen_mm
        return bool(np.any((between > 0) & (between < _TOUCHING_MM)))


def find_outlines(
    grey: Grey,
    mm_per_px: tuple[float, float],
    *,
    coloured: NDArray[np.bool_] | None = None,
    region: Box | None = None,
    box: Box | None = None,
) -> list[Outline]:
    """Every vessel seen lengthwise, the likeliest artery first. A vein is among them.

    `grey` runs from 0 to 255, and `mm_per_px` is a pixel's height and width. With a `box`, only
    its columns are measured, and only vessels whose middle runs through it are given.
    """
    within = region or Box(0, 0, grey.shape[-1], len(grey))
    if box:
        left, right = max(box.left, within.left), min(box.right, within.right)
        within = Box(left, within.top, right, within.bottom)
    tissue = read_tissue(grey, mm_per_px, coloured, within)
    if tissue is None or max(mm_per_px) > COARSEST_MM_PER_PX:
        return []
    return [
        outline
        for outline in outlines_in(tissue, fitted())
        if not box or box.top <= np.mean(outline.near_lumen + outline.far_lumen) / 2 < box.bottom
    ]


def name_view(
    grey: Grey,
    mm_per_px: tuple[float, float] | None,
    *,
    coloured: NDArray[np.bool_] | None = None,
    region: Box | None = None,
    box: Box | None = None,
) -> View | None:
    """What the picture shows instead of an artery lengthwise. None if it shows one, or nothing."""
    view = other_view(grey, mm_per_px, coloured=coloured, region=region, box=box)
    if view and mm_per_px:
        outlines = find_outlines(grey, mm_per_px, coloured=coloured, region=region, box=box)
        if outlines and outlines[0].chance >= _SURE_CHANCE:
            return None
    return view


def outlines_in(tissue: Tissue, scorer: Scorer) -> list[Outline]:
    vessels = []
    for channel in find_channels(tissue):
        if channel.contrast.mean() < _LEAST_CONTRAST:
            continue
        along = channel.along_mm
        near = place(flatten(tissue, along, channel.near_mm, -1), scorer)
        far = place(flatten(tissue, along, channel.far_mm, 1), scorer)
        if np.any(far.lumen_mm - near.lumen_mm < STRIP_MM):
            continue
        looks = looks_of(tissue, channel, near, far)
        if lumen_chance(looks) >= _LEAST_LUMEN_CHANCE:
            vessels.append(_Vessel(along, near, far, looks))
    outlines = []
    for vessel in vessels:
        beneath = [lumen_chance(other.looks) for other in vessels if vessel.lies_on(other)]
        chance = artery_chance(vessel.looks, max(beneath, default=0))
        outlines.append(_outline(tissue, vessel, chance))
    return sorted(outlines, key=lambda outline: -outline.chance)


def _outline(tissue: Tissue, vessel: _Vessel, chance: float) -> Outline:
    near, far, centres = vessel.near, vessel.far, tissue.columns(vessel.along_mm)
    columns = np.arange(np.ceil(centres[0]), centres[-1])

    def rows(depth_mm: FloatArray) -> FloatArray:
        return np.interp(columns, centres, tissue.rows(depth_mm))

    def diameter_error_mm(near_mm: float, far_mm: float) -> float:
        return max(_DOUBTS_IN_BOUND * float(np.hypot(near_mm, far_mm)), _LEAST_DIAMETER_ERROR_MM)

    thickness_doubt_mm = float(np.hypot(far.lumen_doubt_mm, far.outer_doubt_mm))
    return Outline(
        columns,
        rows(near.outer_mm),
        rows(near.lumen_mm),
        rows(far.lumen_mm),
        rows(far.outer_mm),
        lumen_error_mm=diameter_error_mm(near.lumen_doubt_mm, far.lumen_doubt_mm),
        outer_error_mm=diameter_error_mm(near.outer_doubt_mm, far.outer_doubt_mm),
        thickness_error_mm=max(
            _THICKNESS_DOUBTS_IN_BOUND * thickness_doubt_mm, _LEAST_THICKNESS_ERROR_MM
        ),
        intima_seen=far.intima > _FAINTEST_INTIMA and far.lumen_doubt_mm < _MOST_INTIMA_DOUBT_MM,
        chance=chance,
    )
