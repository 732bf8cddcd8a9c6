"""A visit as its operator sees it, and how it is finished."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from uuid import UUID

from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, now
from backend.ground.errors import ConflictError
from backend.records.audit.log import audit
from backend.records.clinical.body import BodyMass, body_mass
from backend.records.clinical.pressure import Advice
from backend.records.models.accounts import User
from backend.records.models.referrals import Referral
from backend.records.models.visits import Condition, Intake, Visit
from backend.records.visits.intake import earlier_intake, intake_in_force
from backend.records.visits.urgent_referral import most_urgent, referrals_in_force
from backend.records.visits.visits import VisitRecord, is_current, running_in
from frontend.language import gettext

# Two readings further apart than this call for another.
READINGS_AGREE_MMHG = 10


@dataclass(frozen=True)
class VisitProgress(VisitRecord):
    """`earlier_intake` is the last visit's, to be offered and never assumed."""

    intake: Intake | None
    earlier_intake: Intake | None
    referral: Referral | None

    @property
    def is_current(self) -> bool:
        return is_current(self.visit)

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
        if self.visit.finished_at or self.visit.urgency == Advice.URGENT.rank:
            return "finish"
        if not self.readings:
            return "cuff" if self.intake or self.kept_scans else "intake"
        if self.needs_another_reading or (self.has_markers and not self.resting_cuff):
            return "cuff"
        return "finish" if self.has_markers else "scan"


def progress_of(db: Session, record: VisitRecord, user: User) -> VisitProgress:
    visit = record.visit
    return VisitProgress(
        visit,
        record.readings,
        record.scans,
        intake=intake_in_force(db, visit.id),
        earlier_intake=earlier_intake(db, visit, user),
        referral=most_urgent(referrals_in_force(db, [visit.id])),
    )


def finish_visit(db: Session, visit_id: UUID, *, by: User, at: datetime | None = None) -> Visit:
    """Take the subject off the queue. A later reading or scan puts them back."""
    visit = fetch(db, Visit, visit_id, lock=True)
    if running_in(db, visit_id):
        raise ConflictError(gettext("A scan is still running. Let it end, or stop it."))
    if visit.finished_at is None:
        visit.finished_at = at or now()
        audit(db, by, "session.finish", visit)
    return visit
