"""One marker across people: against age, and between groups. Each person gives one value."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from psycopg.sql import quote
from sqlalchemy.orm import Session

from backend.records.cohort_filters import AGE, INTAKE, SCANS, VISITS, Filters
from backend.records.models.subjects import Sex
from backend.records.models.visits import Condition, Smoking
from backend.ways.cohort.counts import rows_of
from pulsewave.errors import InputError
from pulsewave.provenance import SignalKind
from pulsewave.stats import Estimate, compare_groups, regress
from pulsewave.stats.estimate import FTest, is_constant
from pulsewave.stats.groups import Contrast

# A mean of this many is known to 1% of the SD. More would only make the page slow.
MOST_PEOPLE = 10_000
# More dots than this only hide each other.
MOST_POINTS = 1_000
_WHISKER_CENTILES = (5, 95)


class Grouping(StrEnum):
    """Facts of the person. Postures or sides of the same people need a paired test instead."""

    SEX = "sex"
    AGE = "age"
    SMOKING = "smoking"
    DIABETES = "diabetes"
    MEDICATION = "on_pressure_medication"


_AGE_BANDS = ("<40", "40–49", "50–59", "60–69", "≥70")
_GROUPS: dict[Grouping, tuple[str, Sequence[str]]] = {
    Grouping.SEX: ("subjects.sex", list(Sex)),
    Grouping.AGE: (
        f"(ARRAY{list(_AGE_BANDS)})[1 + width_bucket({AGE}, ARRAY[40, 50, 60, 70])]",
        _AGE_BANDS,
    ),
    Grouping.SMOKING: ("intakes.smoking", list(Smoking)),
    Grouping.DIABETES: ("intakes.diabetes::text", ("false", "true")),
    Grouping.MEDICATION: ("intakes.on_pressure_medication::text", ("false", "true")),
}


class Person(NamedTuple):
    age_years: int
    value: float
    group: str | None
    posture: str
    signal_kind: str | None
    signal_version: int | None


@dataclass(frozen=True)
class SignalCount:
    """How many people's values come from one kind and version of signal."""

    signal_kind: SignalKind | None
    signal_version: int | None
    n: int


@dataclass(frozen=True)
class GroupBox:
    """`whiskers` are the 5th and 95th centiles."""

    name: str
    n: int
    mean: float
    sd: float | None
    median: float
    quartiles: tuple[float, float]
    whiskers: tuple[float, float]


@dataclass(frozen=True)
class AgeFit:
    """Least squares. `line` holds an age, the fitted value, and its 95% band's two ends."""

    slope_per_year: Estimate
    intercept: Estimate
    r_squared: float
    line: list[tuple[float, float, float, float]]


@dataclass(frozen=True)
class MarkerByAge:
    """`points` are pairs of age and value, for a random part of the people if they are many."""

    points: list[tuple[int, float]]
    decades: list[GroupBox]
    fit: AgeFit | None


@dataclass(frozen=True)
class MarkerByGroup:
    """`untested` groups have one person, or no spread. `unanswered` people are in no group."""

    boxes: list[GroupBox]
    unanswered: int
    untested: list[str]
    welch_anova: FTest | None
    contrasts: list[Contrast]


def latest_values(
    db: Session, filters: Filters, marker: str, grouping: Grouping
) -> tuple[list[Person], bool]:
    """Each person's latest live scan with the marker, in random order; and if they are a sample.

    Scans are those at rest, unless the filters ask for those after exercise.
    """
    taken = filters.model_copy(update={"condition": filters.condition or Condition.REST})
    # Pseudonyms are random and indexed, so the first ones are a fair sample that stays the same.
    # Given them as an array, Postgres looks up their scans, and reads no others.
    query = f"""
        WITH sample AS MATERIALIZED (
            SELECT id FROM subjects AS person
            WHERE id IN (SELECT subject_id FROM {VISITS} WHERE {filters.visits_sql()})
            ORDER BY pseudonym LIMIT {MOST_PEOPLE + 1}
        ), scans AS MATERIALIZED (
            SELECT pseudonym, sessions.started_at AS visited_at, recordings.started_at, posture,
                signal_kind, signal_version,
                {AGE} AS age_years, {_GROUPS[grouping][0]} AS grouped,
                (results.markers ->> {quote(marker)})::float8 AS value
            FROM {VISITS} JOIN ({SCANS}) ON recordings.session_id = sessions.id {INTAKE}
            WHERE subject_id = ANY (ARRAY(SELECT id FROM sample LIMIT {MOST_PEOPLE}))
                AND {taken.visits_sql(by_scans=False)} AND {taken.scans_sql()}
                AND source <> 'imported'
        )
        SELECT DISTINCT ON (pseudonym) age_years, value, grouped, posture,
            signal_kind, signal_version, (SELECT count(*) FROM sample)
        FROM scans WHERE value IS NOT NULL ORDER BY pseudonym, visited_at DESC, started_at DESC"""
    rows = rows_of(db, query)
    return [Person(*row[:-1]) for row in rows], bool(rows) and rows[0][-1] > MOST_PEOPLE


def signals(people: Sequence[Person]) -> list[SignalCount]:
    """The commonest first."""
    counted = Counter((person.signal_kind, person.signal_version) for person in people)
    return [
        SignalCount(SignalKind(kind) if kind else None, version, n)
        for (kind, version), n in counted.most_common()
    ]


def by_age(people: Sequence[Person]) -> MarkerByAge:
    decades = [
        _box(
            f"{ten}0–{ten}9".removeprefix("0"),
            [p.value for p in people if p.age_years // 10 == ten],
        )
        for ten in sorted({person.age_years // 10 for person in people})
    ]
    points = [(person.age_years, person.value) for person in people[:MOST_POINTS]]
    return MarkerByAge(points, decades, _fit(people))


def by_group(people: Sequence[Person], grouping: Grouping) -> MarkerByGroup:
    every = {str(n): [p.value for p in people if p.group == n] for n in _GROUPS[grouping][1]}
    samples = {name: values for name, values in every.items() if values}
    tested = {name: values for name, values in samples.items() if not is_constant(np.array(values))}
    comparison = compare_groups(tested) if len(tested) > 1 else None
    return MarkerByGroup(
        boxes=[_box(name, values) for name, values in samples.items()],
        unanswered=sum(person.group is None for person in people),
        untested=[name for name in samples if name not in tested],
        welch_anova=comparison.welch_anova if comparison else None,
        contrasts=list(comparison.contrasts) if comparison else [],
    )


def _fit(people: Sequence[Person]) -> AgeFit | None:
    """None with too few people, or no spread in age or value."""
    ages = [person.age_years for person in people]
    try:
        found = regress([person.value for person in people], {"age": ages})
    except InputError:
        return None
    at = np.linspace(min(ages), max(ages), 15)
    fitted, reach = found.line(at)
    line = np.column_stack([at, fitted, fitted - reach, fitted + reach]).tolist()
    return AgeFit(found.terms[0].slope, found.intercept, found.r_squared, [tuple(p) for p in line])


def _box(name: str, values: Sequence[float]) -> GroupBox:
    centiles = np.percentile(values, [25, 50, 75, *_WHISKER_CENTILES]).tolist()
    lower, median, upper, least, most = centiles
    sd = float(np.std(values, ddof=1)) if len(values) > 1 else None
    return GroupBox(
        name, len(values), float(np.mean(values)), sd, median, (lower, upper), (least, most)
    )
