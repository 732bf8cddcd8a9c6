"""Compare the outlines that a network finds with the marks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pulsewave.bmode.finding import outlines_in
from pulsewave.bmode.tissue import read_tissue
from pulsewave.echo.scoring import Scorer
from tools.border_fit.pictures import Picture

_TARGETS_MM = {
    "lumen, people's marks": 0.4,
    "lumen, model-labelled": 0.4,
    "outer diameter": 0.4,
    "far wall": 0.15,
}


@dataclass(frozen=True)
class Miss:
    """`error_mm` is NaN where nothing was given."""

    measure: str
    cropped: bool
    error_mm: float
    bound_mm: float


def misses(picture: Picture, scorer: Scorer) -> Iterator[Miss]:
    """The mean along the stretch that was found, less the mean along the stretch that is marked."""
    size = picture.mm_per_px
    first, last = picture.span("far_li", "far_ma")
    lumen = "lumen, people's marks" if picture.near_by_people else "lumen, model-labelled"
    for cropped in (False, True):
        grey = picture.grey[:, round(first) : round(last)] if cropped else picture.grey
        tissue = read_tissue(grey, (size, size))
        found: dict[str, tuple[float | np.floating, float]]
        found = dict.fromkeys(_TARGETS_MM, (np.nan, np.nan))
        for best in outlines_in(tissue, scorer)[:1] if tissue else []:
            found[lumen] = np.mean(best.far_lumen - best.near_lumen), best.lumen_error_mm
            found["outer diameter"] = np.mean(best.far_outer - best.near_outer), best.outer_error_mm
            if best.intima_seen:
                thickness = np.mean(best.far_outer - best.far_lumen)
                found["far wall"] = thickness, best.thickness_error_mm
        for measure, upper, lower in (
            (lumen, "near_li", "far_li"),
            ("outer diameter", "near_ma", "far_ma"),
            ("far wall", "far_li", "far_ma"),
        ):
            if upper in picture.marks:
                columns = np.arange(*picture.span(upper, lower))
                marked = np.mean(picture.rows(lower, columns) - picture.rows(upper, columns))
                pixels, bound_mm = found[measure]
                yield Miss(measure, cropped, float(pixels - marked) * size, bound_mm)


def table(found: Sequence[Miss]) -> Iterator[str]:
    yield "| Measure | Picture | On target | Within its bound | Mean error | Median miss |"
    yield "| --- | --- | --- | --- | --- | --- |"
    for measure, target_mm in _TARGETS_MM.items():
        for cropped, name in enumerate(("whole", "cropped")):
            chosen = [one for one in found if (one.measure, one.cropped) == (measure, cropped)]
            errors, bounds = np.array([(one.error_mm, one.bound_mm) for one in chosen]).T
            yield (
                f"| {measure} | {name} | {np.sum(abs(errors) <= target_mm)} of {len(errors)} "
                f"| {np.sum(abs(errors) <= bounds)} of {np.isfinite(errors).sum()} "
                f"| {np.nanmean(errors):+.2f} mm | {np.nanmedian(abs(errors)):.2f} mm |"
            )
