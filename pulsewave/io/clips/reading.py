"""Makes a `Clip` of any source: checks its size and times, and turns its pictures into frames.

A damaged or cut-off clip is refused whole. A frame that repeats the time of the one before is left
out. Frames are decoded one at a time in a process of their own, with 2 GB of memory, 600 s of
processor time and 60 s for any frame. The patient's name and number appear in no message, log or
listing.
"""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pulsewave.clip import Clip, Frame
from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io.clips.dicom import is_dicom, open_dicom
from pulsewave.io.clips.pictures import is_picture, open_pictures, pictures_in
from pulsewave.io.clips.source import Picture, Plane, Source, check_size
from pulsewave.io.clips.video import is_video, open_video
from pulsewave.io.contents import ClipFacts, Contents
from pulsewave.recording import FloatArray, Recording

_RATE_TOLERANCE = 0.01
_SLOWEST_HZ, _FASTEST_HZ = 0.5, 2000
_MOST_STRETCH = 4
# Distances from grey in the plane of Cb and Cr. Flow maps are 50 or more away.
_COLOURED, _TINTED = 24, 4
_LIT_GREY = 32
# A tint is at most this much stronger in any pixel than in the middling one.
_TINT_SPREAD = 2.5


def is_clip(path: Path, head: bytes) -> bool:
    return path.is_dir() or is_dicom(head) or is_video(head) or is_picture(head)


def read_clip(path: Path, head: bytes, rate_hz: float | None) -> Recording:
    source = _open(path, head)
    rows, columns = _shown_size(source)
    region = source.region
    if region is not None:
        left, right = (round(x * columns / source.columns) for x in (region.left, region.right))
        region = replace(region, left=left, right=right)
    clip = Clip(
        frames=partial(_frames, path, source, _times(source, rate_hz)),
        rows=rows,
        columns=columns,
        mm_per_px=source.mm_per_px,
        region=region,
        scanner=source.scanner,
        names=source.names,
        no_scale=source.no_scale,
        of_heart=source.of_heart,
    )
    return Recording(clip=clip, notes=source.notes)


def describe_clip(path: Path, head: bytes) -> Contents:
    source = _open(path, head)
    rows, columns = _shown_size(source)
    facts = ClipFacts(
        frames=source.count,
        rows=rows,
        columns=columns,
        rate_hz=_rate_hz(source),
        mm_per_px=source.mm_per_px,
        no_scale=source.no_scale,
        scanner=source.scanner,
        of_heart=source.of_heart,
    )
    return Contents(source.format, (), clip=facts)


def _open(path: Path, head: bytes) -> Source:
    # Frames are decoded later, perhaps from another working directory.
    path = path.absolute()
    if path.is_dir():
        source = open_pictures(pictures_in(path))
    elif is_dicom(head):
        source = open_dicom(path)
    else:
        source = open_video(path) if is_video(head) else open_pictures([path])
    if not 1 / _MOST_STRETCH <= source.stretch <= _MOST_STRETCH:
        raise ReadError(f"its pixels are said to be {source.stretch:.3g} times as wide as high")
    check_size(source.count, source.rows, source.columns)
    check_size(source.count, *_shown_size(source))
    return source


def _shown_size(source: Source) -> tuple[int, int]:
    return source.rows, round(source.columns * source.stretch)


def _rate_hz(source: Source) -> float | None:
    """The mean rate, if the file's times can be true."""
    time_s = source.time_s
    if time_s is None or not time_s[-1] > 0 or (np.diff(time_s) < 0).any():
        return None
    rate_hz = (source.count - 1) / float(time_s[-1])
    return rate_hz if _SLOWEST_HZ <= rate_hz <= _FASTEST_HZ else None


def _times(source: Source, rate_hz: float | None) -> FloatArray:
    if source.count == 1:
        return np.zeros(1)
    stated_hz = _rate_hz(source)
    if source.time_s is not None and stated_hz is not None:
        if rate_hz is not None and abs(rate_hz / stated_hz - 1) > _RATE_TOLERANCE:
            raise ReadError(f"it states {stated_hz:.4g} frames/s, but {rate_hz:g} were given")
        return source.time_s
    if rate_hz is None:
        cause = source.no_time if source.time_s is None else "its frames' times cannot be true"
        raise AmbiguityError(cause, "rate_hz")
    return np.arange(source.count, dtype=np.float64) / rate_hz


def _frames(path: Path, source: Source, time_s: FloatArray) -> Iterator[Frame]:
    count, columns = 0, _shown_size(source)[1]
    try:
        with closing(source.pictures()) as pictures:
            for count, (at_s, (grey, chroma)) in enumerate(zip(time_s, pictures, strict=False), 1):
                if grey.shape != (source.rows, source.columns):
                    raise ReadError(f"frame {count} is not {source.columns} × {source.rows} pixels")
                # Two frames cannot both be true of one moment.
                if count > 1 and at_s == time_s[count - 2]:
                    continue
                shown = grey if columns == source.columns else _widened(grey, columns)
                coloured = partial(_coloured, (shown, chroma)) if source.has_colour else None
                yield Frame(float(at_s), shown, coloured)
        if count < source.count:
            raise ReadError(f"it is damaged: only {count} of its {source.count} frames are there")
    except ReadError as error:
        raise error.about(path) from None


def _widened(grey: Plane, columns: int) -> Plane:
    from PIL import Image

    return np.asarray(Image.fromarray(grey).resize((columns, len(grey)), Image.Resampling.BICUBIC))


def _coloured(picture: Picture) -> NDArray[np.bool_]:
    """Where the colour is neither grey nor the tint, such as sepia, of the whole picture."""
    grey, chroma = picture
    if chroma is None:
        return np.zeros(grey.shape, bool)
    blue, red = (plane.astype(np.float32) - 128 for plane in chroma)
    rows, columns = (np.arange(n) * m // n for n, m in zip(grey.shape, blue.shape, strict=True))
    lit = grey[::8, ::8] > _LIT_GREY
    sampled = np.ix_(rows[::8], columns[::8])
    tint = [float(np.median(plane[sampled][lit])) if lit.any() else 0.0 for plane in (blue, red)]
    if (strength := tint[0] ** 2 + tint[1] ** 2) > _TINTED**2:
        share = np.clip((blue * tint[0] + red * tint[1]) / strength, 0, _TINT_SPREAD)
        blue -= share * tint[0]
        red -= share * tint[1]
    return np.asarray((blue**2 + red**2 > _COLOURED**2).take(columns, axis=1).take(rows, axis=0))
