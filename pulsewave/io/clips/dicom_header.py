"""What a DICOM header says of scale and time (DICOM PS3.3, C.8.5.5 and C.7.6.5).

Time comes from `FrameTimeVector`, `FrameTime` or `CineRate`, and never from the rate recommended
for display. Scale comes from the B-mode region, or from `PixelSpacing` in a file without regions. A
scale is not trusted if its region does not fit the picture, or if a pixel is under 0.002 mm, 1 mm
or more, or over four times as long as wide.

A heart is known by the header's words for the examination, unless they also name a carotid, a
vascular study or a linear probe, or the stated depth is 8 cm or less.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pulsewave.clip import Box
from pulsewave.recording import FloatArray

Header = Mapping[str, Any]

_TWO_DIMENSIONAL, _CENTIMETRES = 1, 3
_TISSUE, _COLOUR_FLOW = 1, 2
# From a skin probe's finest to an abdomen on a small screen. A 1 is a writer's placeholder.
_FINEST_MM, _COARSEST_MM = 0.002, 0.999
_MOST_UNEQUAL_SIDES = 4
_FRAME_TIME_TAG = "(0018,1063)"


@dataclass(frozen=True)
class Region:
    """A picture of tissue. Without a `box`, it is the whole. `no_scale` is as in `Clip`."""

    box: Box | None = None
    mm_per_px: tuple[float, float] | None = None
    no_scale: str = ""


def numbers(header: Header, keyword: str) -> list[float]:
    """An element's values; none if any of them is not a number."""
    try:
        values = list(map(float, header.get(keyword, ())))
    except (TypeError, ValueError):
        return []
    return values if all(map(math.isfinite, values)) else []


def number(header: Header, keyword: str, default: float = 0.0) -> float:
    return next(iter(numbers(header, keyword)), default)


def tissue_regions(header: Header, rows: int, columns: int) -> list[Region]:
    """At least one, and the largest first. Doppler and M-mode traces are none of them."""
    stated = header.get("SequenceOfUltrasoundRegions", [])
    flat = [item for item in stated if number(item, "RegionSpatialFormat") == _TWO_DIMENSIONAL]
    for kind in (_TISSUE, _COLOUR_FLOW):
        if items := [item for item in flat if number(item, "RegionDataType") == kind]:
            items.sort(key=lambda item: -_area(_box(item)))
            return [_region(item, rows, columns) for item in items]
    if stated:
        return [Region(no_scale="none of its ultrasound regions is a B-mode picture")]
    if len(spacing := numbers(header, "PixelSpacing")) == 2:
        return [_scaled(None, *spacing)]
    return [Region(no_scale="its header states no scale")]


def _box(item: Header) -> Box:
    corners = ("MinX0", "MinY0", "MaxX1", "MaxY1")
    left, top, right, bottom = (int(number(item, f"RegionLocation{name}")) for name in corners)
    return Box(left, top, right + 1, bottom + 1)


def _area(box: Box) -> int:
    return (box.right - box.left) * (box.bottom - box.top)


def _region(item: Header, rows: int, columns: int) -> Region:
    box = _box(item)
    # Some scanners give the size where the last pixel is due, which is one too many.
    if not (0 <= box.left < box.right - 1 <= columns and 0 <= box.top < box.bottom - 1 <= rows):
        return Region(
            no_scale="its scale cannot be trusted, since its ultrasound region does not fit its "
            "picture, as after resizing"
        )
    box = Box(box.left, box.top, min(box.right, columns), min(box.bottom, rows))
    if any(number(item, f"PhysicalUnits{axis}Direction") != _CENTIMETRES for axis in "XY"):
        return Region(box, no_scale="its ultrasound region states no scale in centimetres")
    # A negative step means a mirrored picture.
    return _scaled(box, *(10 * abs(number(item, f"PhysicalDelta{axis}")) for axis in "YX"))


def _scaled(box: Box | None, height_mm: float, width_mm: float) -> Region:
    least, most = sorted((height_mm, width_mm))
    if least >= _FINEST_MM and most <= min(_COARSEST_MM, _MOST_UNEQUAL_SIDES * least):
        return Region(box, (height_mm, width_mm))
    stated = f"{height_mm:.3g} by {width_mm:.3g} mm a pixel"
    return Region(box, no_scale=f"its scale of {stated} cannot be trusted")


def frame_times(header: Header, count: int) -> FloatArray | None:
    """Seconds from the first frame. The rate recommended for display says nothing of them."""
    steps_ms, frame_ms = np.array(numbers(header, "FrameTimeVector")), number(header, "FrameTime")
    names_frame_time = header.get("FrameIncrementPointer") == [_FRAME_TIME_TAG] and frame_ms > 0
    if len(steps_ms) in (count - 1, count) and steps_ms.any() and not names_frame_time:
        # Against the standard, some writers list the times themselves.
        if count > 3 and (np.diff(steps_ms) > 0).all() and len(steps_ms) == count:
            return np.asarray((steps_ms - steps_ms[0]) / 1000)
        return np.concatenate([[0.0], np.cumsum(steps_ms[len(steps_ms) - count + 1 :])]) / 1000
    if frame_ms > 0:
        return np.arange(count) * frame_ms / 1000
    if (rate_hz := number(header, "CineRate")) > 0:
        return np.arange(count) / rate_hz
    return None
