"""What the care of a subject's record needs to know of their visits."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.camps.models import Camp
from backend.camps.teams import open_to
from backend.errors import ConflictError
from backend.screening.models import Recording, ScreeningSession
from frontend.language import gettext


@dataclass(frozen=True)
class Attendance:
    visits: int = 0
    last_day: date | None = None


def attendance(db: Session, user: User, subject_ids: Collection[UUID]) -> dict[UUID, Attendance]:
    """Counts only the visits that the user may see."""
    whose = ScreeningSession.subject_id
    counts = select(whose, func.count(), func.max(ScreeningSession.day)).join(Camp)
    counts = counts.where(whose.in_(subject_ids), open_to(user)).group_by(whose)
    seen = {key: Attendance(visits, day) for key, visits, day in db.execute(counts)}
    return {key: seen.get(key, Attendance()) for key in subject_ids}


def has_visit_before(db: Session, subject_id: UUID, day: date) -> bool:
    visits = select(ScreeningSession.id).filter_by(subject_id=subject_id)
    return bool(db.scalar(select(visits.where(ScreeningSession.day < day).exists())))


def last_zone(db: Session, subject_id: UUID) -> ZoneInfo:
    """The time zone of the camp that last saw the subject, or UTC if none has."""
    zones = select(Camp.time_zone).join(ScreeningSession).filter_by(subject_id=subject_id)
    return ZoneInfo(db.scalar(zones.order_by(ScreeningSession.started_at.desc()).limit(1)) or "UTC")


def running_scans(db: Session, *subject_ids: UUID) -> Sequence[UUID]:
    """Also holds the subjects' sessions, so that no scan starts before the commit."""
    sessions = select(ScreeningSession.id).where(ScreeningSession.subject_id.in_(subject_ids))
    held = db.scalars(sessions.order_by(ScreeningSession.id).with_for_update(key_share=True)).all()
    running = select(Recording.id).filter_by(ended_at=None)
    return db.scalars(running.where(Recording.session_id.in_(held))).all()


def require_no_scan(db: Session, *subject_ids: UUID) -> None:
    if running_scans(db, *subject_ids):
        raise ConflictError(gettext("A scan is running. Let it end or stop it, then try again."))
