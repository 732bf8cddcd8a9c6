"""Marked B-mode pictures, moved by a known pulse and saved as H.264.

The pictures and the far walls' marks are those of C. Loizou and colleagues, University of Cyprus.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.image import imread

from pulsewave import ReadError
from pulsewave.clip import Clip
from pulsewave.simulate.clips import Scene

_MODEL_LABELS = Path(__file__).with_name("near_walls_model_labelled.json")
_BORDERS = ("near_ma", "near_li", "far_li", "far_ma")
# With its default preset, the encoder's default quality, which is what an export is likely to have.
_RATE_FACTOR = "23"


@dataclass(frozen=True, eq=False)
class MarkedScene:
    """`stretch` is the columns in which all four borders are marked."""

    name: str
    scene: Scene
    stretch: slice
    marked_by_people: bool

    @property
    def lumen_mm(self) -> float:
        return self._between(1, 2)

    @property
    def imt_mm(self) -> float:
        return self._between(2, 3)

    def cropped(self) -> "MarkedScene":
        scene = self.scene
        cut = Scene(scene.grey[:, self.stretch], scene.mm_per_px, scene.borders[:, self.stretch])
        return replace(self, scene=cut, stretch=slice(None))

    def _between(self, upper: int, lower: int) -> float:
        borders = self.scene.borders[:, self.stretch]
        slope = np.polyfit(np.arange(borders.shape[1]), borders[1:3].mean(axis=0), 1)[0]
        rows = np.mean(borders[lower] - borders[upper]) / np.hypot(1, slope)
        return float(rows * self.scene.mm_per_px)


def marked_scenes(data: Path) -> Iterator[MarkedScene]:
    """The pictures with a near wall too: marked by students, or else model-labelled."""
    folder = data / "carotid-pictures"
    labels = json.loads(_MODEL_LABELS.read_bytes())["pictures"]
    try:
        for name, marked in json.loads((folder / "marks.json").read_bytes()).items():
            marks = {**labels.get(name, {}), **marked}
            if "near_li" not in marks:
                continue
            grey = np.rint(255 * np.atleast_3d(imread(folder / f"{name}.png"))[..., 0])
            lines = [np.array(sorted(marks[border])).T for border in _BORDERS]
            borders = np.array([np.interp(np.arange(grey.shape[1]), *line) for line in lines])
            first, last = max(x[0] for x, _ in lines), min(x[-1] for x, _ in lines)
            scene = Scene(grey.astype(np.uint8), marks["mm_per_px"], borders)
            yield MarkedScene(name, scene, slice(round(first), round(last)), "near_li" in marked)
    except (AttributeError, KeyError, SyntaxError, TypeError, ValueError) as error:
        raise ReadError(f"{folder}: its pictures or marks.json are damaged: {error}") from error


def save_h264(clip: Clip, path: Path, frame_rate_hz: int = 30) -> None:
    """An odd last row or column is dropped, as the format needs."""
    import av

    rows, columns = clip.rows // 2 * 2, clip.columns // 2 * 2
    with av.open(path, "w") as container:
        options = {"crf": _RATE_FACTOR, "threads": "1"}
        stream = container.add_stream("libx264", frame_rate_hz, options)
        assert isinstance(stream, av.VideoStream)
        stream.height, stream.width, stream.pix_fmt = rows, columns, "yuv420p"
        for frame in clip.frames():
            grey = np.ascontiguousarray(frame.grey[:rows, :columns])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(grey, "gray")))
        container.mux(stream.encode())
