"""An urgent pressure raises a referral by itself, in the transaction that stores it."""

from collections.abc import Sequence
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch
from backend.records.audit.log import audit
from backend.records.clinical.pressure import STEPS, Advice, band_of
from backend.records.models.accounts import User
from backend.records.models.referrals import Referral
from backend.records.models.visits import Condition, CuffReading, Visit
from backend.records.visits.cuff_mean import readings_in_force
from frontend.language import gettext_noop

_CORRECTED = gettext_noop("The cuff reading was corrected.")


def referrals_in_force(db: Session, visit_ids: Sequence[UUID]) -> Sequence[Referral]:
    """Those not withdrawn, oldest first."""
    query = select(Referral).filter_by(withdrawn_at=None).order_by(Referral.raised_at)
    return db.scalars(query.where(Referral.visit_id.in_(visit_ids))).all()


def most_urgent(in_force: Sequence[Referral]) -> Referral | None:
    """The one that the subject is sent on: the most urgent, and the newest among equals."""
    return max(reversed(in_force), key=lambda referral: referral.urgency.rank, default=None)


def follow_readings(
    db: Session,
    visit: Visit,
    changed: Sequence[CuffReading],
    *,
    by: User,
    at: datetime,
) -> None:
    """Keep one referral for the visit's urgent resting readings, of which `changed` are news.

    A lower second reading does not take it back; only a correction or a physician does.
    """
    urgent = {r.id: r for r in readings_in_force(db, [visit.id]) if _is_urgent(r)}
    raised = db.scalars(
        select(Referral).where(Referral.visit_id == visit.id, Referral.reading_id.is_not(None))
    ).all()
    for referral in raised:
        if referral.withdrawn_at is None and referral.reading_id not in urgent:
            referral.withdrawn_at = referral.closed_at = at
            referral.withdrawal_reason = _CORRECTED
            audit(db, by, "referral.withdraw", referral)
    if any(referral.withdrawn_at is None for referral in raised):
        return
    # A physician's withdrawal answers every reading that they could see at the time.
    answered = [r.withdrawn_at for r in raised if r.withdrawn_at and r.withdrawn_by_id]
    fresh = [
        r
        for r in urgent.values()
        if r in changed or all(_entered_at(db, r) > then for then in answered)
    ]
    if fresh:
        referral = Referral(
            visit_id=visit.id,
            urgency=Advice.URGENT,
            reading_id=fresh[0].id,
            destination=visit.camp.referral_place,
            raised_at=at,
            raised_by_id=by.id,
        )
        db.add(referral)
        audit(db, by, "referral.raise", referral)


def _is_urgent(reading: CuffReading) -> bool:
    step = band_of(STEPS, reading.systolic_mmhg, reading.diastolic_mmhg)
    return reading.condition is Condition.REST and step.name is Advice.URGENT


def _entered_at(db: Session, reading: CuffReading) -> datetime:
    """A correction keeps the time at which the cuff was read, but its values are newer."""
    old = fetch(db, CuffReading, reading.replaces_id) if reading.replaces_id else None
    return (old.replaced_at if old else None) or reading.taken_at
