"""MP4, MOV, AVI and their like. They state each frame's time, and never a scale.

A video is turned and widened as a player would show it. The time of a slow-motion export is wrong,
and nothing in the file shows that.
"""

from collections.abc import Generator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from pulsewave.io.clips import video_process
from pulsewave.io.clips.source import (
    MAX_FRAMES,
    MAX_PIXELS,
    Picture,
    Source,
    decoded,
    header,
    require,
)

_FIRST_ATOMS = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
_MATROSKA, _WINDOWS_MEDIA = b"\x1a\x45\xdf\xa3", b"\x30\x26\xb2\x75"


def is_video(head: bytes) -> bool:
    # An atom starts with its length, which text cannot imitate.
    is_quicktime = head[4:8] in _FIRST_ATOMS and head[0] < ord("\t")
    is_avi = head[:4] == b"RIFF" and head[8:12] == b"AVI "
    return is_quicktime or is_avi or head.startswith((_MATROSKA, _WINDOWS_MEDIA))


def open_video(path: Path, spans: video_process.Spans = None) -> Source:
    """`spans` are where the video lies, if inside another file."""
    require("av")
    found = header("video", video_process.describe, path, spans, MAX_FRAMES, MAX_PIXELS)
    rows, columns = found["size"]
    return Source(
        format="video",
        pictures=partial(_pictures, path, spans),
        count=found["count"],
        rows=rows,
        columns=columns,
        time_s=np.array(found["time_s"]) if found["time_s"] else None,
        stretch=found["stretch"],
        no_scale="a video states no scale",
        scanner=f"video, {columns} × {rows}",
    )


def _pictures(path: Path, spans: video_process.Spans) -> Generator[Picture, None, None]:
    with closing(decoded("video", video_process.pictures, path, spans)) as frames:
        for turns, planes in frames:
            grey, *chroma = (
                np.rot90(np.frombuffer(levels, np.uint8).reshape(rows, -1)[:, :columns], turns)
                for levels, rows, columns in planes
            )
            yield np.ascontiguousarray(grey), (chroma[0], chroma[1]) if chroma else None
