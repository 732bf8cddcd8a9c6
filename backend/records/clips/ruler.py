"""The ruler that a scanner draws on its picture: where its marks are, and whether two are alike."""

import io

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from backend.records.models.clip_findings import RulerTaps
from pulsewave.recording import FloatArray

Picture = NDArray[np.uint8]

# A finger lands within about this share of the picture's height from where it is aimed.
_FINGER_SHARE = 0.015
# Grey levels by which a mark outshines what lies around it. Speckle seldom does.
_MARK_CONTRAST = 60
_BACKGROUND_PX = 15
# A step in depth moves the marks by several times their width, which leaves far less than this.
_ALIKE = 0.9


def decoded(jpeg: bytes) -> Picture:
    """Only for the pictures that our own reader made."""
    from PIL import Image

    return np.asarray(Image.open(io.BytesIO(jpeg)))


def snapped(picture: Picture, taps: RulerTaps) -> RulerTaps:
    """The taps, each moved onto the mark beside it. Without two marks they stay where they are."""
    upright = is_upright(taps)
    ends = [(taps.x1, taps.y1), (taps.x2, taps.y2)]
    reach = _reach_px(picture)
    marks = [
        _mark_near(picture, x, y, reach) if upright else _mark_near(picture.T, y, x, reach)
        for x, y in ends
    ]
    first, second = marks
    if first is None or second is None:
        return taps
    # A scanner's ruler runs along the picture's edge, so a slant between the taps is the finger's.
    across = round((first[0] + second[0]) / 2, 2)
    names = ("x1", "y1", "x2", "y2") if upright else ("y1", "x1", "y2", "x2")
    if abs(first[0] - second[0]) > 2 * reach:
        return taps
    return taps.model_copy(
        update=dict(zip(names, (across, first[1], across, second[1]), strict=True))
    )


def pattern(picture: Picture, taps: RulerTaps) -> bytes:
    """How bright the marks are along the whole line of the taps. No text can be read from it."""
    reach = _reach_px(picture) // 2
    lines, across = (
        (picture, taps.x1 + taps.x2) if is_upright(taps) else (picture.T, taps.y1 + taps.y2)
    )
    marks = _marks(lines, round(across / 2), reach)
    return np.where(marks >= _MARK_CONTRAST, marks, 0).astype(np.uint8).tobytes()


def alike(one: bytes, other: bytes) -> bool:
    """Whether two patterns have their marks in the same places. A blank one is like no other."""
    if len(one) != len(other):
        return False
    first, second = (
        ndimage.gaussian_filter1d(np.frombuffer(each, np.uint8).astype(float), 1)
        for each in (one, other)
    )
    return bool(first @ second > _ALIKE * np.linalg.norm(first) * np.linalg.norm(second))


def is_upright(taps: RulerTaps) -> bool:
    return abs(taps.y2 - taps.y1) >= abs(taps.x2 - taps.x1)


def _reach_px(picture: Picture) -> int:
    return max(round(_FINGER_SHARE * len(picture)), 4)


def _marks(picture: Picture, column: int, reach: int) -> FloatArray:
    """For each row, how far the strip about `column` stands out from the rows around it."""
    strip = picture[:, max(column - reach, 0) : column + reach + 1].astype(float)
    raised: FloatArray = strip - ndimage.median_filter(strip, size=(_BACKGROUND_PX, 1))
    return np.asarray(raised.max(axis=1).clip(min=0))


def _mark_near(picture: Picture, x: float, y: float, reach: int) -> tuple[float, float] | None:
    marks = _marks(picture, round(x), reach)
    runs, count = ndimage.label(marks >= _MARK_CONTRAST)
    middles = [row for (row,) in ndimage.center_of_mass(marks, runs, range(1, count + 1))]
    row = min(middles, key=lambda middle: abs(middle - y), default=None)
    if row is None or abs(row - y) > reach:
        return None
    left = max(round(x) - reach, 0)
    line = picture[round(row), left : round(x) + reach + 1]
    bright = np.flatnonzero(line >= (int(line.max()) + int(line.min())) / 2)
    return left + float(bright.mean()), round(float(row), 2)
