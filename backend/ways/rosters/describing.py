"""Describe rows and the people whom they may be, for the preview."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import text
from sqlalchemy.orm import Session

from backend.records.models.visits import VISIT_STANDS_SQL
from backend.records.rosters.importing import Reading
from backend.ways.rosters.cells import shown
from backend.ways.rosters.headings import MARKS, ColumnRole
from backend.ways.rosters.matching import Someone, Stored, key_of, marks_agree
from backend.ways.rosters.preview import (
    Interview,
    RosterCandidate,
    RosterDuplicate,
    RosterPerson,
    RosterSample,
    RosterVisit,
)
from backend.ways.rosters.register import row_label
from backend.ways.rosters.rows import Listed
from frontend.language import gettext
from frontend.wording import format_day

_MOST_CELLS = 8


def person_of(person: Someone, today: date) -> RosterPerson:
    born = person.birth_date
    return RosterPerson(
        name=person.name,
        sex=person.sex,
        birth_date=born,
        birth_date_estimated=person.birth_date_estimated,
        age_years=today.year - born.year - ((today.month, today.day) < (born.month, born.day)),
        phone=person.phone,
        place=person.place,
    )


def sample_of(person: Listed, interview: Interview, today: date) -> RosterSample:
    visits = [
        RosterVisit(day=day, readings=list(map(_written, readings)))
        for day, readings in person.visits.items()
    ]
    return RosterSample(
        row=person.row,
        person=person_of(person, today),
        readings=visits[-1].readings if visits else [],
        visit_date=person.day,
        label=row_label(person.row, interview.sheets),
        visits=visits,
    )


def other_cells(person: Listed, interview: Interview) -> list[str]:
    """What the row says beside the person's details, the most telling first."""
    said = [
        f"{column.heading}: {shown(cell)}"
        for roles in (MARKS, (ColumnRole.UNUSED,))
        for column, cell in zip(interview.preview.columns, person.cells, strict=True)
        if column.role in roles and cell != ""
    ]
    visits = [
        f"{', '.join(map(_written, readings))} · {format_day(day)}"
        for day, readings in person.visits.items()
    ]
    return said[:_MOST_CELLS] + visits


def candidate(person: Listed, other: Someone, interview: Interview, today: date) -> RosterCandidate:
    return RosterCandidate(
        key=key_of(other),
        person=person_of(other, today),
        row=other.row if isinstance(other, Listed) else None,
        subject_id=other.id if isinstance(other, Stored) else None,
        label=other.code if isinstance(other, Stored) else row_label(other.row, interview.sheets),
        cells=other_cells(other, interview) if isinstance(other, Listed) else [],
        marks_agree=marks_agree(person, other),
    )


def add_last_readings(db: Session, duplicates: Sequence[RosterDuplicate]) -> None:
    """Two stored namesakes may differ in nothing else that the admin can see."""
    stored = [each for row in duplicates for each in row.candidates if each.subject_id]
    found = db.execute(_LAST_READINGS, {"ids": list({each.subject_id for each in stored})})
    last = {key: f"{high:.0f}/{low:.0f} · {format_day(day)}" for key, day, high, low in found}
    for each in stored:
        each.last_reading = last.get(each.subject_id)


def _written(reading: Reading) -> str:
    words = "{}/{}".format(*reading.pressures)
    if not reading.at_rest:
        words = gettext("{pressure} after exercise").format(pressure=words)
    if reading.pulse_bpm:
        words = gettext("{pressure} (pulse {pulse})").format(
            pressure=words, pulse=reading.pulse_bpm
        )
    return words


_LAST_READINGS = text(f"""
    SELECT DISTINCT ON (subject_id) subject_id, day, systolic_mmhg, diastolic_mmhg FROM sessions
    WHERE subject_id = ANY(CAST(:ids AS uuid[])) AND systolic_mmhg IS NOT NULL
        AND {VISIT_STANDS_SQL}
    ORDER BY subject_id, started_at DESC
""")
