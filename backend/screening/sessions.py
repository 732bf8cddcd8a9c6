"""Open sessions, and read them with all that was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TypeVar
from uuid import UUID

from sqlalchemy import Select, and_, select
from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.audit.log import audit
from backend.camps.models import Camp
from backend.camps.teams import open_to
from backend.clinical.pressure import Advice, Band
from backend.database.base import fetch, now
from backend.errors import ConflictError, NotFoundError
from backend.inputs import Input
from backend.screening.cuff_mean import average_cuff, readings_in_force
from backend.screening.models import (
    Condition,
    CuffReading,
    Recording,
    Result,
    ScreeningSession,
    UndoneDiscard,
)
from backend.subjects.lookup import hold_current
from backend.subjects.models import Subject
from frontend.language import gettext
from pulsewave.markers import CuffPressure

# How long a visit may run on past midnight, counted from its start.
LONGEST_VISIT = timedelta(hours=6)

_Part = TypeVar("_Part", Recording, CuffReading)
_NEWEST_FIRST = select(ScreeningSession).order_by(ScreeningSession.started_at.desc())


class ReturnVisit(Input):
    subject_id: UUID


@dataclass(frozen=True)
class Scan:
    """A recording with its current result, which is None while it runs."""

    recording: Recording
    result: Result | None
    undone_discards: list[UndoneDiscard] = field(default_factory=list)


@dataclass(frozen=True)
class SessionRecord:
    """A session with its cuff readings in force and its scans, oldest first."""

    session: ScreeningSession
    readings: list[CuffReading]
    scans: list[Scan]

    @property
    def is_child(self) -> bool:
        return self.session.is_child

    @property
    def pressure_class(self) -> Band[str] | None:
        return self.session.pressure_class

    @property
    def advice(self) -> Band[Advice] | None:
        return self.session.advice

    @property
    def irregular_rhythm(self) -> bool:
        return self.session.irregular_rhythm

    @property
    def resting_cuff(self) -> CuffPressure | None:
        return average_cuff([r for r in self.readings if r.condition is Condition.REST])

    @property
    def running(self) -> Recording | None:
        return next((scan.recording for scan in self.scans if scan.result is None), None)

    @property
    def kept_scans(self) -> list[Scan]:
        return [scan for scan in self.scans if scan.recording.discarded_at is None]

    @property
    def has_markers(self) -> bool:
        return any(scan.result and scan.result.status == "ok" for scan in self.kept_scans)


def open_session(
    db: Session, camp: Camp, subject: Subject, *, by: User, at: datetime | None = None
) -> ScreeningSession:
    """The subject's session on this camp day, made if need be. `at` is for past records."""
    subject = hold_current(db, subject.id)
    _require_consent(subject)
    if subject.training != camp.training:
        raise ConflictError(
            gettext("Training subjects attend only training camps, and real ones real camps.")
        )
    at = at or now()
    visit = {"subject_id": subject.id, "camp_id": camp.id, "day": camp.day_of(at)}
    session = db.scalar(_NEWEST_FIRST.filter_by(**visit).limit(1))
    if session is None:
        if camp.closed_at:
            raise ConflictError(gettext("This camp is closed, and takes no new visits."))
        session = ScreeningSession(
            **visit, subject=subject, camp=camp, operator_id=by.id, started_at=at
        )
        db.add(session)
        audit(db, by, "session.open", session)
    return session


def session_to_measure(db: Session, session_id: UUID) -> ScreeningSession:
    """The session, locked, if more may be recorded in it."""
    session = fetch(db, ScreeningSession, session_id, lock=True)
    _require_consent(session.subject)
    return session


def hold_in_session(db: Session, model: type[_Part], key: UUID) -> _Part:
    """Lock a scan or a reading. Its session is always locked first, or two could deadlock."""
    fetch(db, ScreeningSession, fetch(db, model, key).session_id, lock=True)
    return fetch(db, model, key, lock=True)


def visits_so_far(session: ScreeningSession, user: User) -> Select[UUID]:
    """The keys of this visit and the subject's earlier ones, in camps that the user may see."""
    visit = ScreeningSession
    theirs = select(visit.id).join(Camp).where(visit.subject_id == session.subject_id)
    return theirs.where(visit.started_at <= session.started_at, open_to(user)).correlate(None)


def _require_consent(subject: Subject) -> None:
    if subject.consent_withdrawn_at:
        raise ConflictError(gettext("This person has withdrawn consent, and cannot be screened."))
    if subject.consented_at is None:
        raise ConflictError(gettext("Ask this person for consent before their first visit."))


def is_current(session: ScreeningSession) -> bool:
    """Whether the subject may still be at the camp on this visit."""
    at = now()
    return session.day == session.camp.day_of(at) or at - session.started_at < LONGEST_VISIT


def running_in(db: Session, session_id: UUID) -> Recording | None:
    return db.scalar(select(Recording).filter_by(session_id=session_id, ended_at=None))


def view_session(db: Session, session_id: UUID, *, by: User) -> SessionRecord:
    """Read a session, and note who looked."""
    session = fetch(db, ScreeningSession, session_id)
    audit(db, by, "session.view", session)
    return _records(db, [session])[0]


def view_scan(db: Session, recording_id: UUID, *, by: User) -> tuple[SessionRecord, Scan]:
    """Read a scan with the session around it, and note who looked."""
    session_id = db.scalar(select(Recording.session_id).filter_by(id=recording_id))
    if session_id is None:
        raise NotFoundError(gettext("There is no such scan."))
    record = view_session(db, session_id, by=by)
    return record, next(scan for scan in record.scans if scan.recording.id == recording_id)


def sessions_of(db: Session, subject: Subject) -> list[SessionRecord]:
    """Newest first."""
    return _records(db, db.scalars(_NEWEST_FIRST.filter_by(subject_id=subject.id)).all())


def _records(db: Session, sessions: Sequence[ScreeningSession]) -> list[SessionRecord]:
    """Three queries, however many sessions."""
    records = {session.id: SessionRecord(session, [], []) for session in sessions}
    for reading in readings_in_force(db, records):
        records[reading.session_id].readings.append(reading)
    current = and_(Result.recording_id == Recording.id, Result.superseded_at.is_(None))
    query = select(Recording, Result).outerjoin(Result, current)
    query = query.order_by(Recording.started_at, Recording.id)
    scans: dict[UUID, Scan] = {}
    for recording, result in db.execute(query.where(Recording.session_id.in_(records))):
        scans[recording.id] = Scan(recording, result)
        records[recording.session_id].scans.append(scans[recording.id])
    undone = select(UndoneDiscard).where(UndoneDiscard.recording_id.in_(scans))
    for discard in db.scalars(undone.order_by(UndoneDiscard.restored_at)):
        scans[discard.recording_id].undone_discards.append(discard)
    return list(records.values())
