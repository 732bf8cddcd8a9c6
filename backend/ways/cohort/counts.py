"""How the camps ran, and what the cuff found. Postgres counts every visit that passes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from backend.records.clinical.pressure import CLASSES, Guideline
from backend.records.cohort_filters import (
    NO_ADULT_LIMITS,
    SCANS,
    VISITS,
    Filters,
    pressure_class_sql,
)


@dataclass(frozen=True)
class HourlyVisits:
    """Visits that began in this hour of the camp's clocks, in all and on an average camp day."""

    hour: int
    visits: int
    per_camp_day: float


@dataclass(frozen=True)
class Attendance:
    people: int
    visits: int
    camp_days: int
    hours: list[HourlyVisits]


@dataclass(frozen=True)
class UsableScans:
    """Of the live scans that ended and were not discarded, how many gave a result."""

    id: UUID
    name: str
    scans: int
    usable: int
    usable_pct: float


@dataclass(frozen=True)
class PressureClass:
    name: str
    label: str
    people: int
    people_pct: float


def rows_of(db: Session, query: str) -> Sequence[Any]:
    return db.connection().exec_driver_sql(query).all()


def attendance(db: Session, filters: Filters) -> Attendance:
    # Every zone's hours begin on a quarter hour. Python's zones are the ones that date the visits.
    query = f"""
        WITH chosen AS MATERIALIZED (
            SELECT subject_id, camp_id, day, time_zone, started_at
            FROM {VISITS} WHERE {filters.visits_sql()}
        )
        SELECT time_zone, date_bin('15 min', started_at, '2000-01-01 00:00Z'), count(*),
            (SELECT count(*) FROM (SELECT DISTINCT subject_id FROM chosen) AS people),
            (SELECT count(*) FROM (SELECT DISTINCT camp_id, day FROM chosen) AS days)
        FROM chosen GROUP BY 1, 2"""
    quarters = rows_of(db, query)
    visits: Counter[int] = Counter()
    for zone, quarter, count, *_ in quarters:
        visits[quarter.astimezone(ZoneInfo(zone)).hour] += count
    people, days = quarters[0][3:] if quarters else (0, 0)
    open_hours = range(min(visits), max(visits) + 1) if visits else ()
    hours = [HourlyVisits(hour, visits[hour], visits[hour] / days) for hour in open_hours]
    return Attendance(people, visits.total(), days, hours)


def usable_scans(db: Session, filters: Filters) -> tuple[list[UsableScans], list[UsableScans]]:
    """By operator and by probe, the busiest first."""
    query = f"""
        WITH pairs AS (
            SELECT recordings.operator_id, device_id, count(*) AS scans,
                count(*) FILTER (WHERE results.status = 'ok') AS usable
            FROM {VISITS} JOIN ({SCANS}) ON recordings.session_id = sessions.id
            WHERE {filters.visits_sql()} AND {filters.scans_sql()} AND source <> 'imported'
            GROUP BY 1, 2
        )
        SELECT true, id, username, sum(scans)::int, sum(usable)::int
        FROM pairs JOIN users ON id = operator_id GROUP BY id
        UNION ALL
        SELECT false, id, name, sum(scans)::int, sum(usable)::int
        FROM pairs JOIN devices ON id = device_id GROUP BY id
        ORDER BY 4 DESC, 3"""
    operators: list[UsableScans] = []
    probes: list[UsableScans] = []
    for is_operator, key, name, scans, usable in rows_of(db, query):
        share = UsableScans(key, name, scans, usable, 100 * usable / scans)
        (operators if is_operator else probes).append(share)
    return operators, probes


def pressure_classes(db: Session, filters: Filters) -> dict[Guideline, list[PressureClass]]:
    """Each person once, by their latest resting pressure. Guidelines are never added together."""
    query = f"""
        SELECT guideline, {pressure_class_sql("guideline", unless="unclassed")}, count(*) FROM (
            SELECT DISTINCT ON (subject_id)
                {filters.guideline_sql()} AS guideline, systolic_mmhg, diastolic_mmhg,
                {NO_ADULT_LIMITS} AS unclassed
            FROM {VISITS} WHERE {filters.visits_sql()} AND systolic_mmhg IS NOT NULL
            ORDER BY subject_id, started_at DESC
        ) AS sessions GROUP BY 1, 2"""
    people = {(guideline, name): count for guideline, name, count in rows_of(db, query)}
    found = {}
    for guideline, bands in CLASSES.items():
        counts = [people.get((guideline, band.name), 0) for band in bands]
        if total := sum(counts):
            found[guideline] = [
                PressureClass(band.name, band.label, count, 100 * count / total)
                for band, count in zip(bands, counts, strict=True)
            ]
    return found
