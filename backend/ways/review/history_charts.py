"""A history's charts. Points are never joined: a line would suggest a trend."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from backend.ways.review.courses import Course, Point
from frontend.charts import Axis, Chart, Series, day_number
from frontend.language import gettext
from pulsewave.markers import Marker

# Centiles reach this far beyond the first and last visit: a share of the span, or so many days.
_REACH_SHARE = 0.1
_LEAST_REACH_DAYS = 30


def pressure_chart(systolic: Course, diastolic: Course) -> Chart:
    lower = _dots(diastolic.points, gettext("Diastolic"))
    return Chart(
        description=gettext("Cuff pressure at each visit. The visits below have the values."),
        x=_days(systolic.points),
        y=Axis(title="mmHg", includes=(60, 140)),
        series=[
            *_centiles(systolic.points),
            *_centiles(diastolic.points),
            _dots(systolic.points, gettext("Systolic")),
            replace(lower, tone="second", style="square"),
        ],
    )


def marker_chart(marker: Marker, course: Course) -> Chart:
    """The scale takes in zero, so that a small difference looks small."""
    dots = _dots(course.points, gettext(marker.label))
    return Chart(
        description=gettext("{marker} at each visit. The table below has the values.").format(
            marker=gettext(marker.label)
        ),
        x=_days(course.points),
        y=Axis(title=marker.unit, includes=(0,)),
        series=[*_centiles(course.points), *_repeat_error(course), dots],
    )


def _edges(points: Sequence[Point]) -> list[float]:
    """Each visit has the stretch of days that is nearer to it than to another."""
    days = [day_number(point.day) for point in points]
    reach = max(_REACH_SHARE * (days[-1] - days[0]), _LEAST_REACH_DAYS)
    return [days[0] - reach, *((a + b) / 2 for a, b in pairwise(days)), days[-1] + reach]


def _days(points: Sequence[Point]) -> Axis:
    return Axis(days=True, includes=_edges(points))


def _dots(points: Sequence[Point], label: str) -> Series:
    bars = [point.range if point.scan_id else point.interval for point in points]
    return Series(
        kind="points",
        x=[day_number(point.day) for point in points],
        y=[point.value for point in points],
        low=[bar[0] if bar else None for bar in bars],
        high=[bar[1] if bar else None for bar in bars],
        label=label,
    )


def _centiles(points: Sequence[Point]) -> Iterator[Series]:
    """Level behind each visit, for the age on that day."""
    for point, stretch in zip(points, pairwise(_edges(points)), strict=True):
        if point.centile is None:
            continue
        levels = point.centile.reference.levels
        (first, low), (last, high) = levels[0], levels[-1]
        label = gettext("Centiles {low} to {high}").format(low=f"{first:g}", high=f"{last:g}")
        yield Series(
            kind="band", x=stretch, low=[low] * 2, high=[high] * 2, label=label, tone="line-strong"
        )
        if (median := dict(levels).get(50)) is not None:
            label = gettext("Median for age")
            yield Series(
                kind="line",
                x=stretch,
                y=[median] * 2,
                label=label,
                tone="line-strong",
                style="thin",
            )


def _repeat_error(course: Course) -> Iterator[Series]:
    """The limits that the latest value must pass, to differ from the visit before."""
    least_pct = course.least_significant_change_pct
    last_two = course.points[-2:]
    if least_pct is None or not course.changes or any(p.irregular_rhythm for p in last_two):
        return
    ratio = (200 + least_pct) / (200 - least_pct)
    for limit in (last_two[0].value / ratio, last_two[0].value * ratio):
        yield Series(
            kind="line",
            x=_edges(course.points)[-2:],
            y=[limit] * 2,
            label=gettext("Repeat error around the visit before"),
            tone="second",
            style="dashed",
        )
