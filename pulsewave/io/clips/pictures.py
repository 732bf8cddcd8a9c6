"""A folder of pictures, one for each frame. It states neither time nor scale.

They may be PNG, JPEG, BMP or TIFF, and are taken in the order of their numbers. Only the longest
series whose names differ just in their numbers is read.
"""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pulsewave.errors import ReadError
from pulsewave.io.clips import pictures_process
from pulsewave.io.clips.source import MAX_PIXELS, Source, decoded, header

_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff")
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*")
_NUMBER = re.compile(r"([0-9]+)")


def is_picture(head: bytes) -> bool:
    return head.startswith(_SIGNATURES) or (head[:2] == b"BM" and head[6:10] == bytes(4))


def pictures_in(folder: Path) -> list[Path]:
    """The folder's longest series of pictures that are named alike but for numbers, in order."""
    series: dict[tuple[str, ...], list[tuple[list[int], Path]]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _SUFFIXES and not path.name.startswith(".") and path.is_file():
            parts = _NUMBER.split(path.name.casefold())
            series.setdefault(tuple(parts[::2]), []).append((list(map(int, parts[1::2])), path))
    longest = max([[], *series.values()], key=len)
    return [path for _, path in sorted(longest)]


def open_pictures(paths: Sequence[Path]) -> Source:
    if not paths:
        raise ReadError("it is a directory, and holds no pictures")
    rows, columns = header("picture", pictures_process.describe, paths[0])["size"]
    return Source(
        format="pictures" if paths[1:] else "picture",
        pictures=partial(decoded, "picture", pictures_process.pictures, paths, MAX_PIXELS),
        count=len(paths),
        rows=rows,
        columns=columns,
        time_s=None,
        no_time="pictures state no frame rate",
        no_scale="pictures state no scale",
        scanner=f"pictures, {columns} × {rows}",
    )
