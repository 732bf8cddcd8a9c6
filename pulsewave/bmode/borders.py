"""Place the two borders of one wall, given roughly where its bright band begins."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pulsewave.bmode.channels import STRIP_MM
from pulsewave.bmode.tissue import Tissue
from pulsewave.recording import FloatArray

STEP_MM = 0.05
OFFSETS_MM = np.arange(-70, 51) * STEP_MM
_ACROSS_STRIP_MM = np.linspace(-0.4, 0.4, 5) * STRIP_MM


@dataclass(frozen=True, eq=False)
class Section:
    """A wall laid flat: strips by `OFFSETS_MM`, which run from the blood into the wall."""

    guide_mm: FloatArray
    outward: int
    level: FloatArray

    def depth_mm(self, index: FloatArray) -> FloatArray:
        return np.asarray(self.guide_mm + self.outward * (OFFSETS_MM[0] + index * STEP_MM))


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
    """Lay a wall flat along its strongest edge. `outward` is 1 for the far wall, -1 for the near."""
    rough = _cut(tissue, along_mm, smooth(rough_mm, 2.0), outward)
    rise = ndimage.gaussian_filter(rough.level, (0.7, 2.5), order=(0, 1), mode="nearest")
    evidence = rise / (rise.max(axis=1).mean() + 1e-6) - (np.abs(OFFSETS_MM - 0.2) > 1.2)
    return _cut(tissue, along_mm, smooth(rough.depth_mm(trace(evidence, 0.02)), 2.0), outward)


def place(section: Section) -> tuple[FloatArray, FloatArray]:
    level = ndimage.gaussian_filter1d(section.level, 2.0, axis=0, mode="nearest")
    rise = ndimage.gaussian_filter1d(np.sqrt(level + 0.03), 1.5, axis=1, order=1)
    rise = rise / (rise.max() + 1e-6) - ((OFFSETS_MM < -1.4) | (OFFSETS_MM > -0.35))
    inner = smooth(trace(rise, 0.05).astype(float), 2.0)
    return section.depth_mm(inner), section.guide_mm
