"""Echo lines with real anatomy: strips of marked B-mode pictures, moved by a known pulse.

The pictures and the far walls' marks are those of C. Loizou and colleagues, University of Cyprus.

A line is 1 mm of a picture's width, clear of calipers and lettering. A doctor marked every far
wall, and students marked nine near walls (`people`). The other near walls are model-labelled, where
the intima shows (`model`) or does not (`unsure`).

Five pairs of pictures show one artery twice: AAAAE and AAAAF, AAAAQ and AAAAR, AAAAU and AAAAV,
AAABS and AAABT, AAAFH and AAAFI. Keep a pair together when holding pictures out of a fit.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.image import imread

from pulsewave import ReadError, Recording
from pulsewave.recording import FloatArray
from pulsewave.simulate import Artery, Neck, Profile, Pulse, Rig, Simulator

# The probe, pulse and noise are those of the lines in `echo-anatomy`.
RIG = Rig(
    center_frequency_hz=6e6,
    fs_hz=40e6,
    frame_rate_hz=82,
    depth_mm=35.035,
    snr_db=30,
    wall_level=0.06,
    ring_down_mm=0,
)
DISTENSION_MM = 0.45

_MODEL_LABELS = Path(__file__).with_name("near_walls_model_labelled.json")
_BORDERS = ("near_ma", "near_li", "far_li", "far_ma")
_STRIP_MM = 1.0
_GREY_RANGE_DB = 50.0
# Rows above the skin are black.
_SKIN_GREY = 0.04
# Echoes are smooth from column to column. Calipers and lettering bend the grey by more than this.
_DRAWN_BEND = 0.45
_CLEARANCE_PX = 3
# Varied from line to line, so that where the stretch begins does not give the marks away.
# In `echo-anatomy` it begins about 1.2 mm inside them.
_SMEAR_MM = (0.3, 1.4)
# The bright band behind each border, which moves as part of the wall.
_ADVENTITIA_MM = 0.8


@dataclass(frozen=True)
class PictureLine:
    """One strip of a picture. `doubt` says why a model-labelled near wall is not to be trusted."""

    picture: str
    column: int
    artery: Artery
    profile: Profile
    marked_by_people: bool
    doubt: str = ""

    @property
    def name(self) -> str:
        return f"{self.picture}:{self.column}"

    @property
    def lumen_mm(self) -> float:
        return self.artery.diameter_mm

    @property
    def outer_diameter_mm(self) -> float:
        return self.artery.diameter_mm + sum(self.artery.thicknesses_mm)

    def neck(self, *, speckle: bool = False, thinning: bool = False, sway_mm: float = 0.0) -> Neck:
        """The picture already shows attenuation and depth gain, so the neck adds none."""
        return Neck(
            replace(self.artery, wall_thinning=thinning, sway_mm=sway_mm),
            Pulse(heart_rate_bpm=70),
            breathing_mm=0.0,
            attenuation_db_cm_mhz=0.0,
            profile=replace(self.profile, speckle=speckle),
        )

    def simulator(self, *, speckle: bool = False, thinning: bool = False) -> Simulator:
        return Simulator(self.neck(speckle=speckle, thinning=thinning), RIG, self.column)

    def recording(
        self, seconds: float, *, speckle: bool = False, thinning: bool = False
    ) -> Recording:
        return self.simulator(speckle=speckle, thinning=thinning).read(seconds)


def picture_lines(data: Path, per_picture: int = 5) -> list[PictureLine]:
    """Lines spread over the stretch where both walls are marked, clear of anything drawn on it."""
    folder = data / "carotid-pictures"
    labels = json.loads(_MODEL_LABELS.read_bytes())["pictures"]
    try:
        return [
            line
            for name, marks in json.loads((folder / "marks.json").read_bytes()).items()
            if "near_li" in marks or "near_li" in labels.get(name, {})
            for line in _lines(folder / f"{name}.png", marks, labels.get(name, {}), per_picture)
        ]
    except (AttributeError, KeyError, SyntaxError, TypeError, ValueError) as error:
        raise ReadError(f"{folder}: its pictures or marks.json are damaged: {error}") from error


def _lines(
    path: Path, marks: Mapping[str, Any], labels: Mapping[str, Any], count: int
) -> Iterator[PictureLine]:
    grey = np.atleast_3d(imread(path))[..., 0].astype(np.float64)
    mm_per_px = marks["mm_per_px"]
    borders = [np.array(sorted({**labels, **marks}[border])).T for border in _BORDERS]
    first, last = max(x[0] for x, _ in borders), min(x[-1] for x, _ in borders)
    half = round(_STRIP_MM / mm_per_px / 2)
    skin = int(np.argmax(grey[:, round(first) : round(last)].mean(axis=1) > _SKIN_GREY))
    grey = grey[skin : skin + round(RIG.depth_mm / mm_per_px)]
    for column in _clear_columns(grey, first, last, half, count):
        top, near, far, bottom = (
            float(np.interp(column, *border) - skin) * mm_per_px for border in borders
        )
        artery = Artery(
            depth_mm=(near + far) / 2,
            diameter_mm=far - near,
            distension_mm=DISTENSION_MM,
            wall_mm=bottom - far,
            near_thickness_mm=near - top,
            adventitia_mm=_ADVENTITIA_MM,
        )
        level_db = _GREY_RANGE_DB * grey[:, column - half : column + half + 1].mean(axis=1)
        smear_mm = np.random.default_rng(column).uniform(*_SMEAR_MM)
        profile = Profile(tuple(level_db.tolist()), mm_per_px, smear_mm=smear_mm)
        by_people = "near_li" in marks
        yield PictureLine(path.stem, column, artery, profile, by_people, labels.get("doubt", ""))


def _clear_columns(grey: FloatArray, first: float, last: float, half: int, count: int) -> list[int]:
    """Up to `count` centres of strips that do not overlap, and hold no caliper or lettering."""
    bend = np.pad(np.abs(np.diff(grey, 2, axis=1)).max(axis=0), 1)
    reach = np.ones(2 * (half + _CLEARANCE_PX) + 1)
    clear = np.flatnonzero(np.convolve(bend > _DRAWN_BEND, reach, "same") == 0)
    clear = clear[(clear >= first) & (clear <= last)]
    columns: list[int] = []
    for part in np.array_split(clear, count):
        if len(part) and (not columns or part[len(part) // 2] - columns[-1] > 2 * half):
            columns.append(int(part[len(part) // 2]))
    return columns
