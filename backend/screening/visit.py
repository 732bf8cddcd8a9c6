"""A visit as its operator sees it, and how it is finished."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from uuid import UUID

from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.audit.log import audit
from backend.clinical.body import BodyMass, body_mass
from backend.clinical.pressure import Advice
from backend.database.base import fetch, now
from backend.errors import ConflictError
from backend.referrals.automatic import foremost, referrals_in_force
from backend.referrals.models import Referral
from backend.screening.intake import earlier_intake, intake_in_force
from backend.screening.models import Condition, Intake, ScreeningSession
from backend.screening.sessions import SessionRecord, is_current, running_in
from frontend.language import gettext

# Two readings further apart than this call for another.
READINGS_AGREE_MMHG = 10


@dataclass(frozen=True)
class Visit(SessionRecord):
    """`earlier_intake` is the last visit's, to be offered and never assumed."""

    intake: Intake | None
    earlier_intake: Intake | None
    referral: Referral | None

    @property
    def is_current(self) -> bool:
        return is_current(self.session)

    @property
    def body_mass(self) -> BodyMass | None:
        return body_mass(self.intake.height_cm, self.intake.weight_kg) if self.intake else None

    @property
    def needs_another_reading(self) -> bool:
        resting = [r for r in self.readings if r.condition is Condition.REST]
        if len(resting) < 2:
            return False
        first, second = resting[-2:]
        gaps = (
            first.systolic_mmhg - second.systolic_mmhg,
            first.diastolic_mmhg - second.diastolic_mmhg,
        )
        return max(map(abs, gaps)) > READINGS_AGREE_MMHG

    @property
    def next_step(self) -> Literal["intake", "cuff", "scan", "finish"]:
        if self.running:
            return "scan"
        if self.session.finished_at or self.session.urgency == Advice.URGENT.rank:
            return "finish"
        if not self.readings:
            return "cuff" if self.intake or self.kept_scans else "intake"
        if self.needs_another_reading or (self.has_markers and not self.resting_cuff):
            return "cuff"
        return "finish" if self.has_markers else "scan"


def visit_of(db: Session, record: SessionRecord, user: User) -> Visit:
    session = record.session
    return Visit(
        session,
        record.readings,
        record.scans,
        intake=intake_in_force(db, session.id),
        earlier_intake=earlier_intake(db, session, user),
        referral=foremost(referrals_in_force(db, [session.id])),
    )


def finish_visit(
    db: Session, session_id: UUID, *, by: User, at: datetime | None = None
) -> ScreeningSession:
    """Take the subject off the queue. A later reading or scan puts them back."""
    session = fetch(db, ScreeningSession, session_id, lock=True)
    if running_in(db, session_id):
        raise ConflictError(gettext("A scan is still running. Let it end, or stop it."))
    if session.finished_at is None:
        session.finished_at = at or now()
        audit(db, by, "session.finish", session)
    return session
