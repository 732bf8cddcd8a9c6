"""A clip as JPEG sheets of frames, which a script plays. No video codec is on every tablet."""

import io
import math
from collections.abc import Iterator, Sequence
from itertools import islice

from PIL import Image

from backend.records.models.clip_findings import SHEET_COLUMNS, SHEET_ROWS, Film, Line, ShownFrame
from pulsewave.bmode.measuring import FrameWalls
from pulsewave.clip import Clip, Frame
from pulsewave.recording import FloatArray

_TILE_PX = 640
_MOST_FRAMES = 120
# Just under a fifteenth of a second, so that every second frame of 30 a second is kept.
_SHORTEST_STEP_S = 0.06
_POINTS = 9
_STILL_QUALITY, _SHEET_QUALITY = 92, 70


def make_film(clip: Clip, walls: Sequence[FrameWalls]) -> tuple[Film, list[bytes]]:
    """The film and its pictures, of which the first is the first frame at full size."""
    shrink = min(_TILE_PX / max(clip.rows, clip.columns), 1)
    width, height = (math.ceil(side * shrink) for side in (clip.columns, clip.rows))
    held = {round(each.time_s, 4): each for each in walls}
    step_s = max(max(held, default=0) / _MOST_FRAMES, _SHORTEST_STEP_S)
    frames = islice(_spaced(clip, step_s), _MOST_FRAMES)
    shown: list[ShownFrame] = []
    pictures: list[bytes] = []
    while tiles := list(islice(frames, SHEET_COLUMNS * SHEET_ROWS)):
        if not pictures:
            pictures.append(_jpeg(Image.fromarray(tiles[0].grey), _STILL_QUALITY))
        rows = math.ceil(len(tiles) / SHEET_COLUMNS)
        sheet = Image.new("L", (SHEET_COLUMNS * width, rows * height))
        for place, frame in enumerate(tiles):
            row, column = divmod(place, SHEET_COLUMNS)
            tile = Image.fromarray(frame.grey).resize((width, height), Image.Resampling.BILINEAR)
            sheet.paste(tile, (column * width, row * height))
            found = held.get(round(frame.time_s, 4))
            near, far = (_line(found.near), _line(found.far)) if found else ([], [])
            shown.append(ShownFrame(time_s=round(frame.time_s, 3), near=near, far=far))
        pictures.append(_jpeg(sheet, _SHEET_QUALITY))
    size = {"rows": clip.rows, "columns": clip.columns, "tile_width": width, "tile_height": height}
    return Film(**size, sheets=len(pictures) - 1, frames=shown), pictures


def _spaced(clip: Clip, step_s: float) -> Iterator[Frame]:
    """A repeated frame is passed over, since the walls were measured only in its first showing."""
    last: Frame | None = None
    due_s = -math.inf
    for frame in clip.frames():
        is_new = last is None or (frame.grey != last.grey).any()
        last = frame
        if is_new and frame.time_s >= due_s:
            due_s = frame.time_s + step_s
            yield frame


def _line(points: FloatArray) -> Line:
    step = max(math.ceil(len(points) / _POINTS), 1)
    kept = [*points[:-1:step].tolist(), *points[-1:].tolist()]
    return [(round(x, 1), round(y, 1)) for x, y in kept if math.isfinite(x + y)]


def _jpeg(image: Image.Image, quality: int) -> bytes:
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality)
    return file.getvalue()
