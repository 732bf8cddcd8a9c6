"""Store a plan in bulk, as the desk would have stored it row by row."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, time
from itertools import chain
from statistics import fmean
from uuid import UUID, uuid4
from zoneinfo import ZoneInfo

from psycopg.sql import SQL, Identifier
from sqlalchemy import select, text
from sqlalchemy.orm import Session

from backend.ground.database.base import Base, fetch, now
from backend.ground.errors import ConflictError
from backend.records.clinical.pressure import STEPS, Advice, band_of
from backend.records.models.accounts import User
from backend.records.models.audit import AuditEntry
from backend.records.models.camps import Camp
from backend.records.models.referrals import Referral
from backend.records.models.rosters import RosterEntry
from backend.records.models.subjects import (
    ConsentEvent,
    ConsentMethod,
    Installation,
    Subject,
    SubjectKey,
)
from backend.records.models.visits import Condition, CuffReading, Stage, Timing, Visit
from backend.records.subjects.codes import make_code
from backend.records.subjects.keys import keys_of
from backend.records.subjects.registration import random_disguise
from backend.records.visits.cuff import NewCuffReading, add_cuff_reading
from backend.ways.rosters.matching import unsaved
from backend.ways.rosters.plan import Plan, is_urgent
from backend.ways.rosters.rows import Reading
from frontend.language import gettext

_Row = dict[str, object]
_VISITS_A_BATCH = 10_000
# A roster gives no time of day. Noon stays on its date in the most time zones.
_NOON = time(12)


def copy_rows(db: Session, model: type[Base], rows: Iterable[Mapping[str, object]]) -> None:
    """Postgres's COPY, in the visit's transaction. The model's Python defaults do not apply."""
    rest = iter(rows)
    if (first := next(rest, None)) is None:
        return
    names = SQL(", ").join(map(Identifier, first))
    statement = SQL("COPY {} ({}) FROM STDIN").format(Identifier(model.__tablename__), names)
    connection = db.connection().connection.driver_connection
    assert connection is not None
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        for row in chain([first], rest):
            copy.write_row(list(row.values()))


def store(db: Session, camp: Camp, plan: Plan, *, by: User) -> None:
    # Foreign keys are checked by cached plans, and one made for a small table reads all of it.
    db.execute(text("DISCARD PLANS"))
    storing = _Storing(db, camp, plan, by)
    storing.hold_known()
    storing.add_subjects()
    storing.attest()
    storing.add_visits()


class _Storing:
    def __init__(self, db: Session, camp: Camp, plan: Plan, by: User) -> None:
        self.db, self.camp, self.plan, self.by, self.at = db, camp, plan, by, now()
        self.known = list({entry[2] for entry in plan.entries} - plan.new.keys())

    def hold_known(self) -> None:
        if len(self.db.execute(_HOLD, {"ids": self.known}).all()) != len(self.known):
            raise ConflictError(gettext("A subject's record has just changed. Import again."))

    def add_subjects(self) -> None:
        db, new = self.db, self.plan.new
        prefix = db.execute(select(Installation.code_prefix)).scalar_one()
        serials = db.scalars(_SERIALS, {"count": len(new)}).all()
        codes = (make_code(prefix, serial) for serial in serials)
        copy_rows(db, Subject, map(self._subject, new, codes))
        keys = (
            {"key": key, "subject_id": subject_id}
            for subject_id, person in new.items()
            for key in keys_of(unsaved(person, training=self.camp.training))
        )
        copy_rows(db, SubjectKey, keys)
        entries = (
            {"camp_id": self.camp.id, "row_digest": row, "person_digest": who, "subject_id": key}
            for row, who, key in self.plan.entries
        )
        copy_rows(db, RosterEntry, entries)
        copy_rows(db, AuditEntry, (self._audit("subject.import", key, key) for key in new))

    def attest(self) -> None:
        """Consent that is on record, or was withdrawn, stays as it is."""
        known = {"ids": list(self.plan.attested - self.plan.new.keys()), "at": self.at}
        newly = self.db.scalars(_CONSENT, known).all()
        event = {"given": True, "method": ConsentMethod.ATTESTED.value, "at": self.at}
        events = (
            {"id": uuid4(), "subject_id": key, "by_id": self.by.id, **event}
            for key in chain(newly, self.plan.attested & self.plan.new.keys())
        )
        copy_rows(self.db, ConsentEvent, events)
        copy_rows(self.db, AuditEntry, (self._audit("subject.consent", key, key) for key in newly))

    def add_visits(self) -> None:
        found = self.db.execute(_SESSIONS, {"ids": self.known, "camp": self.camp.id})
        opened = {(subject_id, day): visit_id for subject_id, day, visit_id in found}
        fresh = [visit for visit in self.plan.visits if visit not in opened]
        for start in range(0, len(fresh), _VISITS_A_BATCH):
            batch = fresh[start : start + _VISITS_A_BATCH]
            made = [record for visit in batch for record in self._visit(*visit)]
            for model in (Visit, CuffReading, Referral, AuditEntry):
                copy_rows(self.db, model, (row for kind, row in made if kind is model))
        for visit in opened.keys() & self.plan.visits.keys():
            self._add_to(opened[visit], self.plan.visits[visit])

    def _add_to(self, visit_id: UUID, readings: list[Reading]) -> None:
        """The ordinary way, since the visit may have scans and referrals to bring up to date."""
        visit = fetch(self.db, Visit, visit_id, lock=True)
        finished_at = visit.finished_at
        for high, low in readings:
            new = NewCuffReading(systolic_mmhg=high, diastolic_mmhg=low, confirmed=True)
            add_cuff_reading(self.db, visit_id, new, by=self.by, at=visit.started_at)
        visit.finished_at = finished_at

    def _subject(self, key: UUID, code: str) -> _Row:
        person, (pseudonym, date_shift_days) = self.plan.new[key], random_disguise()
        return {
            "id": key,
            "code": code,
            "name": person.name,
            "sex": person.sex.value,
            "birth_date": person.birth_date,
            "birth_date_estimated": person.birth_date_estimated,
            "phone": person.phone,
            "place": person.place,
            "training": self.camp.training,
            "pseudonym": pseudonym,
            "date_shift_days": date_shift_days,
            "consented_at": self.at if key in self.plan.attested else None,
            "registered_at": self.at,
            "registered_by_id": self.by.id,
        }

    def _visit(self, subject_id: UUID, day: date) -> Iterator[tuple[type[Base], _Row]]:
        """A finished visit, so that it joins no queue."""
        visit_id, by_id = uuid4(), self.by.id
        at = min(datetime.combine(day, _NOON, ZoneInfo(self.camp.time_zone)), self.at)
        readings = {uuid4(): reading for reading in self.plan.visits[subject_id, day]}
        urgent_id = next((key for key, reading in readings.items() if is_urgent(reading)), None)
        high, low = map(fmean, zip(*readings.values(), strict=True))
        visit: _Row = {
            "id": visit_id,
            "subject_id": subject_id,
            "camp_id": self.camp.id,
            "operator_id": by_id,
            "day": day,
            "started_at": at,
            "finished_at": at,
            "stage": (Stage.REFERRED if urgent_id else Stage.CUFF_DONE).value,
            "urgency": (Advice.URGENT if urgent_id else band_of(STEPS, high, low).name).rank,
            "systolic_mmhg": high,
            "diastolic_mmhg": low,
        }
        yield Visit, visit
        yield AuditEntry, self._audit("session.import", visit_id, subject_id)
        taken: _Row = {"session_id": visit_id, "taken_at": at, "entered_by_id": by_id}
        taken |= {"timing": Timing.BEFORE.value, "condition": Condition.REST.value}
        for key, reading in readings.items():
            yield CuffReading, {"id": key, **reading._asdict(), **taken}
        if urgent_id:
            referral: _Row = {
                "id": (referral_id := uuid4()),
                "session_id": visit_id,
                "urgency": Advice.URGENT.value,
                "reading_id": urgent_id,
                "destination": self.camp.referral_place,
                "raised_at": self.at,
                "raised_by_id": by_id,
            }
            yield Referral, referral
            yield AuditEntry, self._audit("referral.raise", referral_id, subject_id)

    def _audit(self, action: str, target_id: UUID, subject_id: UUID) -> _Row:
        act = {"id": uuid4(), "at": self.at, "user_id": self.by.id, "action": action}
        return {**act, "target_id": target_id, "subject_id": subject_id, "details": "{}"}


_SERIALS = text("SELECT nextval('subject_serial') FROM generate_series(1, :count)")
_HOLD = text("""
    SELECT id FROM subjects WHERE id = ANY(CAST(:ids AS uuid[]))
        AND merged_into_id IS NULL AND consent_withdrawn_at IS NULL
    ORDER BY id FOR NO KEY UPDATE
""")
_CONSENT = text("""
    UPDATE subjects SET consented_at = :at WHERE id = ANY(CAST(:ids AS uuid[]))
        AND consented_at IS NULL AND consent_withdrawn_at IS NULL
    RETURNING id
""")
_SESSIONS = text("""
    SELECT subject_id, day, id FROM sessions
    WHERE subject_id = ANY(CAST(:ids AS uuid[])) AND camp_id = :camp
""")
