"""A B-mode clip: the moving picture of an ultrasound scanner, read one frame at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Box:
    """Pixels of the whole picture, from `left` and `top` up to but without `right` and `bottom`."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture, rows by columns. `time_s` counts from the clip's first frame.

    `coloured` works out which pixels a colour flow map or a coloured mark has painted over. It is
    None for a grey clip.
    """

    time_s: float
    grey: NDArray[np.uint8]
    coloured: Callable[[], NDArray[np.bool_]] | None = None


@dataclass(frozen=True, eq=False)
class Clip:
    """Each call of `frames` decodes the clip from its start, and holds only a frame or two.

    `mm_per_px` is a pixel's height and width, or None where nothing states them. `region` is where
    the scanner says that its picture of tissue lies, and `box` where a person asked us to measure.
    `scanner` names the make, model and depth setting, as far as the file does. `names` are what the
    file says of its patient: to be shown to the operator, and never logged or exported.
    `no_scale` says why the file gives no scale, and `of_heart` that its header calls it a heart.
    """

    frames: Callable[[], Iterator[Frame]]
    rows: int
    columns: int
    mm_per_px: tuple[float, float] | None = None
    region: Box | None = None
    box: Box | None = None
    scanner: str = ""
    names: tuple[str, ...] = field(default=(), repr=False)
    no_scale: str = ""
    of_heart: bool = False
