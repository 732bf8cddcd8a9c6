"""The marked carotid pictures of C. Loizou and colleagues, University of Cyprus."""

import json
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib.image import imread

BORDERS = ("near_ma", "near_li", "far_li", "far_ma")
# Second pictures of an artery, which must be held out together with the first.
_SAME_ARTERY = {"AAAAF": "AAAAE", "AAAAR": "AAAAQ", "AAAAV": "AAAAU", "AAABT": "AAABS"}
# Its marks lie in the blood.
_WRONGLY_MARKED = "AAAFI"


@dataclass(frozen=True, eq=False)
class Picture:
    """Each of `marks` is a row of columns and a row of rows."""

    name: str
    artery: str
    grey: np.ndarray
    mm_per_px: float
    marks: dict[str, np.ndarray]
    near_by_people: bool

    def span(self, *borders: str) -> tuple[float, float]:
        """The first and last column where all these borders are marked."""
        columns = [self.marks[border][0] for border in borders]
        return max(x[0] for x in columns), min(x[-1] for x in columns)

    def rows(self, border: str, columns: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(columns, *self.marks[border]))


def read_pictures(folder: Path) -> list[Picture]:
    """Where no person marked the near wall, it is model-labelled, unless that label is in doubt."""
    labels = files("pulsecamp.validation") / "near_walls_model_labelled.json"
    near_walls = json.loads(labels.read_bytes())["pictures"]
    pictures = []
    for name, marks in json.loads((folder / "marks.json").read_bytes()).items():
        if name == _WRONGLY_MARKED:
            continue
        near = near_walls.get(name, {})
        points = marks if "doubt" in near else near | marks
        pictures.append(
            Picture(
                name,
                _SAME_ARTERY.get(name, name),
                255 * np.atleast_3d(imread(folder / f"{name}.png"))[..., 0],
                marks["mm_per_px"],
                {key: np.array(sorted(points[key])).T for key in BORDERS if key in points},
                "near_li" in marks,
            )
        )
    return pictures
