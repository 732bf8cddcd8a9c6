"""Walls with known borders, marked or drawn, as scanners of many looks would show them."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from pulsewave.bmode.borders import PLACES, features, flatten
from pulsewave.bmode.channels import STRIP_MM
from pulsewave.bmode.tissue import Tissue
from tools.border_fit.pictures import Picture
from tools.wall_fit.network import Lesson

# A mark is taken to be this near the border.
_MARK_MM = 0.05
_MARGIN_MM = 5.0
_STRIPS_A_LOOK = 5
_DRAWN_PX_MM = (0.04, 0.2)


def marked_lessons(picture: Picture, looks: int, rng: np.random.Generator) -> Iterator[Lesson]:
    size = picture.mm_per_px
    for side, outward in (("near", -1), ("far", 1)):
        names = f"{side}_li", f"{side}_ma"
        if names[0] not in picture.marks:
            continue
        first, last = picture.span(*names)
        columns = np.arange(round(first), round(last), 2)
        rows = np.array([picture.rows(name, columns) for name in names])
        top = max(0, round(rows.min() - _MARGIN_MM / size))
        part = picture.grey[top : round(rows.max() + _MARGIN_MM / size), columns] / 255
        for _ in range(looks):
            # A false scale makes the wall thinner or thicker than this person's.
            step = size * np.exp(rng.uniform(-0.35, 0.25)), 2 * size * rng.uniform(0.9, 1.3)
            yield from _lessons(part, step, rows - top, outward, rng)


def drawn_lessons(count: int, rng: np.random.Generator) -> Iterator[Lesson]:
    """Layers of blood, intima, media, adventitia and tissue, with or without speckle."""
    depth = np.arange(0, 2.4 * _MARGIN_MM, _DRAWN_PX_MM[0])[:, None]
    along = np.arange(0, 12, _DRAWN_PX_MM[1])
    for _ in range(count):
        outward = int(rng.choice([-1, 1]))
        outer = depth.mean() + rng.uniform(-0.2, 0.2) * (along - along.mean())
        thickness, intima = 0.3 * 5 ** rng.uniform(), rng.uniform(0.1, 0.85)
        edges = [-thickness, -thickness * rng.uniform(0.35, 0.65), 0, rng.uniform(0.4, 1.6)]
        levels = [0, intima, intima * rng.uniform(0.1, 0.9), 1, rng.uniform(0.15, 0.7)]
        level = np.array(levels)[np.searchsorted(edges, outward * (depth - outer))]
        # Reverberation fills the blood, most of all beneath the near wall.
        inward = np.maximum(outward * (outer - depth) - thickness, 0)
        clutter = rng.choice([0, 0.6]) * rng.uniform() * intima
        level += clutter * (inward > 0) * np.exp(-inward / rng.uniform(1, 6))
        grain = ndimage.gaussian_filter(rng.standard_normal(level.shape), (2, rng.uniform(1, 6)))
        level *= np.exp(rng.uniform(0, 0.3) * grain / grain.std())
        level = ndimage.gaussian_filter1d(level, rng.uniform(0.3, 2), axis=0)
        rows = np.array([outer - outward * thickness, outer]) / _DRAWN_PX_MM[0]
        yield from _lessons(0.8 * level, _DRAWN_PX_MM, rows, outward, rng)


def _another_look(level: np.ndarray, row_mm: float, rng: np.random.Generator) -> np.ndarray:
    """Another grey map, gain, sharpness, haze and noise."""
    grain = ndimage.gaussian_filter(rng.standard_normal(level.shape), (0.08 / row_mm, 2))
    haze = rng.choice([0, rng.uniform(0, 0.15)]) * np.abs(1 + 0.3 * grain / grain.std())
    level = np.hypot(level, haze) ** np.exp(rng.uniform(-0.5, 0.3)) * rng.uniform(0.8, 1.4)
    level = ndimage.gaussian_filter1d(level, 0.01 + rng.exponential(0.03) / row_mm, axis=0)
    return np.asarray(np.clip(level + rng.normal(0, rng.uniform(0, 0.015), level.shape), 0, 1))


def _lessons(
    level: np.ndarray,
    step_mm: tuple[float, float],
    rows: np.ndarray,
    outward: int,
    rng: np.random.Generator,
) -> Iterator[Lesson]:
    """`rows` holds the lumen's border and the outer one, for each column of `level`."""
    tissue = Tissue(_another_look(level, step_mm[0], rng).astype("f4"), step_mm, (0, 0), step_mm)
    along = np.arange(rng.uniform(0.3, 1), tissue.width_mm - 0.3, STRIP_MM)
    columns = np.arange(level.shape[1]) * step_mm[1]
    borders = np.array([np.interp(along, columns, border) * step_mm[0] for border in rows])
    rough = borders[1] + outward * rng.normal(-0.1, 0.2) + rng.normal(0, 0.15, len(along))
    section = flatten(tissue, along, rough, outward)
    seen, depths = features(section), section.depth_mm(PLACES[:, None].astype(float))
    for strip in rng.permutation(len(along))[:_STRIPS_A_LOOK]:
        right = np.exp(-0.5 * ((depths[:, strip, None] - borders[:, strip]) / _MARK_MM) ** 2)
        if right.sum(axis=0).min() > 1:
            yield Lesson(seen[strip].copy(), np.vstack([right / right.sum(axis=0), [0, 0]]))
