"""Decodes video with PyAV, in the isolated process. Text that is yielded is a refusal."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# A playlist would make FFmpeg open other files and addresses.
_CONTAINERS = "mov,avi,matroska,asf,mpeg,mpegts,mpegvideo,h264,hevc"
_PLANAR = ("yuv420p", "yuvj420p", "yuv422p", "yuvj422p", "yuv444p", "yuvj444p")
_FULL_RANGE = 2
_STUDIO_TO_FULL = bytes(min(max(round((level - 16) * 255 / 219), 0), 255) for level in range(256))
# Compression leaves this much colour on a grey picture.
_GREY_CHROMA = bytes(range(120, 137))
_COLOUR_SOUGHT_EVERY_ROWS = 4
_MISSING_FRAMES_ALLOWED = 2
_CUT_SHORT = "it is a damaged video file: it is cut short"

Spans = Sequence[tuple[int, int]] | None


class _Joined(io.RawIOBase):
    """Stretches of a file, each an offset and a length, read as one file."""

    def __init__(self, file: io.BufferedReader, spans: Sequence[tuple[int, int]]) -> None:
        self._file, self._spans, self._at = file, spans, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, sum(length for _, length in self._spans))[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        inside = self._at
        for offset, length in self._spans:
            if inside < length:
                self._file.seek(offset + inside)
                count = self._file.readinto(memoryview(buffer)[: length - inside])
                self._at += count
                return count
            inside -= length
        return 0


@contextmanager
def _opened(path: Path, spans: Spans) -> Iterator[tuple[Any, Any]]:
    """The container, and its largest moving picture or None."""
    import av

    with (
        path.open("rb") as file,
        av.open(
            _Joined(file, spans or [(0, path.stat().st_size)]),
            "r",
            container_options={"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"},
            metadata_errors="ignore",
        ) as container,
    ):
        cover = av.stream.Disposition.attached_pic
        moving = [
            s for s in container.streams.video if s.codec_context and cover not in s.disposition
        ]
        yield container, max(moving, key=lambda s: s.width * s.height, default=None)


def describe(path: Path, spans: Spans, most_frames: int, most_pixels: int) -> Iterator[Any]:
    """The picture's size as shown, and every frame's time. Only the first frame is decoded."""
    with _opened(path, spans) as (container, stream):
        if stream is None:
            yield "it holds no video that can be decoded, or is cut short"
            return
        is_avi = container.format.name == "avi"
        stamps, first, longest = [], None, 0
        for packet in container.demux(stream):
            if packet.is_corrupt:
                yield _CUT_SHORT
            if first is None and stream.width * stream.height <= most_pixels:
                first = next(iter(packet.decode()), None)
            if packet.size and not packet.is_discard:
                # AVI stores only the order of decoding, with a slot for each frame.
                stamps.append(packet.dts if is_avi else packet.pts)
                longest = max(longest, packet.duration or 0)
            if len(stamps) > most_frames:
                break
        if stamps and None not in stamps:
            stamps.sort()
            stated = _stated_length(container, stream)
            if len(stamps) <= most_frames and _ends_early(stamps, longest, stated):
                yield _CUT_SHORT
            time_s = [float((stamp - stamps[0]) * stream.time_base) for stamp in stamps]
        else:
            # A bare stream, as inside DICOM, has no stamps.
            rate = stream.guessed_rate
            time_s = [float(index / rate) for index in range(len(stamps))] if rate else []
        shown = first or stream
        size, stretch = (shown.height, shown.width), float(stream.sample_aspect_ratio or 1)
        if first and round(first.rotation / 90) % 2:
            size, stretch = size[::-1], 1 / stretch
        yield {"count": len(stamps), "size": size, "stretch": stretch, "time_s": time_s}


def _stated_length(container: Any, stream: Any) -> float:
    """In the stream's ticks; 0 if unknown. The container's own length may be that of its sound."""
    if container.format.name == "avi":
        return float(stream.frames)
    if stream.duration is None and len(container.streams) == 1:
        return float((container.duration or 0) / 1e6 / stream.time_base - (stream.start_time or 0))
    return float(stream.duration or 0)


def _ends_early(stamps: list[int], longest: int, stated: float) -> bool:
    span = stamps[-1] - stamps[0]
    return span + longest + _MISSING_FRAMES_ALLOWED * span / len(stamps) < stated


def pictures(path: Path, spans: Spans) -> Iterator[Any]:
    """Each frame's quarter turns, and its planes as bytes, which spares the import of numpy."""
    with _opened(path, spans) as (container, stream):
        # A frame that the decoder had to patch up would be measured as if it were true.
        stream.codec_context.options = {"err_detect": "explode"}
        stream.codec_context.thread_count = 1
        turns = None
        for frame in container.decode(stream):
            if frame.is_corrupt:
                yield "it is a damaged video file: a frame cannot be decoded"
            turns = round(frame.rotation / 90) if turns is None else turns
            yield turns, _planes(frame)


def _planes(frame: Any) -> list[tuple[bytearray, int, int]]:
    """Y, and Cb and Cr unless the frame is grey: each with its rows and its columns in use."""
    if frame.format.name not in _PLANAR:
        frame = frame.reformat(format="yuvj420p", dst_color_range=_FULL_RANGE)
    luma, *chroma = frame.planes
    grey = bytearray(luma)
    if frame.color_range != _FULL_RANGE and not frame.format.name.startswith("yuvj"):
        grey = grey.translate(_STUDIO_TO_FULL)
    kept = chroma if any(map(_has_colour, chroma)) else []
    return [(grey, luma.height, luma.width), *((bytearray(c), c.height, c.width) for c in kept)]


def _has_colour(plane: Any) -> bool:
    levels, width = memoryview(plane), plane.width
    starts = range(0, len(levels), _COLOUR_SOUGHT_EVERY_ROWS * plane.line_size)
    return bool(b"".join([levels[at : at + width] for at in starts]).translate(None, _GREY_CHROMA))
