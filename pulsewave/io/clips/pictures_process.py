"""Decodes pictures with Pillow, in the isolated process. Text that is yielded is a refusal."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from PIL import Image, ImageOps

_FORMATS = ("PNG", "JPEG", "BMP", "TIFF")
_ORIENTATION, _ON_ITS_SIDE = 0x0112, (5, 6, 7, 8)


def describe(path: Path) -> Iterator[Any]:
    # The caller has a lower limit of its own, and nothing is decoded here.
    Image.MAX_IMAGE_PIXELS = None
    with Image.open(path, formats=_FORMATS) as image:
        if image.format != "MPO" and getattr(image, "is_animated", False):
            yield "a picture file holds several frames; save each as a file of its own"
        is_turned = image.format != "PNG" and image.getexif().get(_ORIENTATION) in _ON_ITS_SIDE
        yield {"size": image.size if is_turned else image.size[::-1]}


def pictures(paths: Sequence[Path], most_pixels: int) -> Iterator[Any]:
    Image.MAX_IMAGE_PIXELS = most_pixels
    for number, path in enumerate(paths, 1):
        try:
            with Image.open(path, formats=_FORMATS) as image:
                if image.format != "PNG":
                    ImageOps.exif_transpose(image, in_place=True)
                picture = _planes(image)
        except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
            yield f"picture {number} of {len(paths)} is damaged or cut short"
        else:
            yield picture


def _planes(image: Image.Image) -> Any:
    import numpy as np

    if image.mode.startswith("I"):
        return (np.asarray(image) >> 8).astype(np.uint8), None
    if image.mode == "L":
        return np.asarray(image), None
    colour = image.convert("RGB")
    _, blue, red = colour.reduce(2).convert("YCbCr").split()
    return np.asarray(colour.convert("L")), (np.asarray(blue), np.asarray(red))
