"""Place the two borders of one wall, given roughly where its bright band begins.

A small network scores each depth of each strip as either border, and dynamic programming joins the
strips. `python -m tools.border_fit` fits the network, and writes it beside this file.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from pulsewave.bmode.channels import STRIP_MM
from pulsewave.bmode.tissue import Tissue
from pulsewave.echo.scoring import Features, Scorer
from pulsewave.recording import FloatArray

WEIGHTS = Path(__file__).with_name("border_weights.json")
STEP_MM = 0.05
OFFSETS_MM = np.arange(-64, 51) * STEP_MM
# The offsets where a border may lie.
PLACES = np.flatnonzero((OFFSETS_MM > -2.5) & (OFFSETS_MM < 1.0))
# The network sees the wall smoothed over so many strips, at these steps either side of a place.
_SIGHTS = (
    (1.0, (1, 3, 5, 7, 9, 12, 15, 18, 22, 27, 33)),
    (3.5, (1, 3, 5, 7, 9, 12, 15, 19, 24, 30)),
)
_THINNEST_MM = 0.25
_STIFFNESS = 0.15
# A border is the mean of the likely places within about this distance of its path.
_PEAK_MM = 0.25
_ACROSS_STRIP_MM = np.linspace(-0.4, 0.4, 5) * STRIP_MM


@dataclass(frozen=True, eq=False)
class Section:
    """A wall laid flat: strips by `OFFSETS_MM`, which run from the blood into the wall."""

    guide_mm: FloatArray
    outward: int
    level: FloatArray

    def depth_mm(self, index: FloatArray) -> FloatArray:
        return np.asarray(self.guide_mm + self.outward * (OFFSETS_MM[0] + index * STEP_MM))


@dataclass(frozen=True, eq=False)
class Wall:
    """A wall's borders in each strip, and how far from them the network's other guesses lie.

    `intima` is the brightness inside the wall, above the blood's, as a share of the adventitia's.
    `media` is the depth of the dark line between the two, in the same measure.
    """

    lumen_mm: FloatArray
    outer_mm: FloatArray
    lumen_doubt_mm: float
    outer_doubt_mm: float
    intima: float
    media: float


@cache
def fitted() -> Scorer:
    return Scorer(tuple(np.array(layer, np.float32) for layer in json.loads(WEIGHTS.read_bytes())))


def smooth(values: FloatArray, reach_mm: float) -> FloatArray:
    """A local straight-line fit at each strip, which keeps a tilt right up to the ends."""
    apart = (np.arange(len(values)) - np.arange(len(values))[:, None]) * STRIP_MM
    weight = np.exp(-0.5 * (apart / reach_mm) ** 2)
    first, second = ((weight * apart**power).sum(axis=1, keepdims=True) for power in (1, 2))
    weight *= second - first * apart
    return np.asarray(weight @ values / weight.sum(axis=1))


def trace(evidence: FloatArray, stiffness: float) -> np.ndarray:
    """The path of most evidence through strips by offsets, paying for each squared step."""
    places = np.arange(evidence.shape[1])
    cost = stiffness * (places[:, None] - places) ** 2
    totals = [evidence[0]]
    for strip in evidence[1:]:
        totals.append(strip + (totals[-1] - cost).max(axis=1))
    path = [totals[-1].argmax()]
    for total in totals[-2::-1]:
        path.append((total - cost[path[-1]]).argmax())
    return np.array(path[::-1])


def _cut(tissue: Tissue, along_mm: FloatArray, guide_mm: FloatArray, outward: int) -> Section:
    slope = np.gradient(guide_mm, along_mm)
    depth = guide_mm[:, None] + slope[:, None] * _ACROSS_STRIP_MM
    level = tissue.at(
        depth[..., None] + outward * OFFSETS_MM, (along_mm[:, None] + _ACROSS_STRIP_MM)[..., None]
    )
    # The two brightest of five are dropped, and with them the upright strokes of anything drawn.
    return Section(guide_mm, outward, np.sort(level, axis=1)[:, 1:3].mean(axis=1))


def flatten(tissue: Tissue, along_mm: FloatArray, rough_mm: FloatArray, outward: int) -> Section:
    """Lay a wall flat along its strongest edge. `outward` is 1 for the far wall, else -1."""
    rough = _cut(tissue, along_mm, smooth(rough_mm, 2.0), outward)
    rise = ndimage.gaussian_filter(rough.level, (0.7, 2.5), order=(0, 1), mode="nearest")
    evidence = rise / (rise.max(axis=1).mean() + 1e-6) - (np.abs(OFFSETS_MM - 0.2) > 1.2)
    return _cut(tissue, along_mm, smooth(rough.depth_mm(trace(evidence, 0.02)), 2.0), outward)


def _relative(section: Section, strips: float) -> FloatArray:
    """Brightness from the blood's, 0, to the adventitia's, 1, whatever the gain and haze."""
    wide = ndimage.gaussian_filter1d(section.level, 4.0, axis=0, mode="reflect")
    blood = np.quantile(wide[:, OFFSETS_MM < -0.3], 0.25, axis=1, keepdims=True)
    band = wide[:, np.abs(OFFSETS_MM - 0.4) < 0.8].max(axis=1, keepdims=True)
    level = ndimage.gaussian_filter1d(section.level, strips, axis=0, mode="reflect")
    return np.asarray((level - blood) / np.maximum(band - blood, 0.05))


def features(section: Section) -> Features:
    """What the network sees: strips by `PLACES` by features."""
    seen = []
    for strips, steps in _SIGHTS:
        level = np.arcsinh(np.clip(_relative(section, strips), -0.1, 1.5) / 0.12).astype("f4")
        around = np.clip(PLACES[:, None] + np.r_[steps, -np.array(steps)], 0, len(OFFSETS_MM) - 1)
        here = level[:, PLACES, None]
        seen += [here, level[:, around] - here]
    where = np.c_[OFFSETS_MM[PLACES], np.full(len(PLACES), section.outward)].astype("f4")
    seen.append(np.broadcast_to(where, (len(section.level), *where.shape)))
    return np.concatenate(seen, axis=2)


def place(section: Section, scorer: Scorer) -> Wall:
    seen = features(section)
    scores = scorer(seen.reshape(-1, seen.shape[2])).reshape(*seen.shape[:2], 2)
    outer, outer_doubt = _border(scores[..., 1])
    latest = np.maximum(outer - _THINNEST_MM / STEP_MM, PLACES[0])
    lumen, lumen_doubt = _border(scores[..., 0] - 20 * (latest[:, None] < PLACES))
    lumen = np.minimum(lumen, outer - _THINNEST_MM / STEP_MM)
    across = lumen[:, None] + (outer - lumen)[:, None] * np.linspace(0, 1, 12)
    inside = np.take_along_axis(_relative(section, 1.0), np.rint(across).astype(int), 1).mean(0)
    return Wall(
        section.depth_mm(lumen),
        section.depth_mm(outer),
        lumen_doubt,
        outer_doubt,
        intima=float(inside[1:7].mean()),
        media=float((np.maximum.accumulate(inside) - inside).max()),
    )


def _border(scores: FloatArray) -> tuple[FloatArray, float]:
    """A fractional index of `OFFSETS_MM` for each strip, and the mean doubt in millimetres."""
    chances = np.exp(scores - scores.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    path = PLACES[trace(np.log(chances + 1e-3), _STIFFNESS)]
    peak = (chances + 1e-6) * np.exp(-0.5 * ((PLACES - path[:, None]) * STEP_MM / _PEAK_MM) ** 2)
    border = smooth(peak @ PLACES / peak.sum(axis=1), 1.5).clip(PLACES[0], PLACES[-1])
    return border, float((chances * np.abs(PLACES - border[:, None])).sum(axis=1).mean() * STEP_MM)
