"""Refer, withdraw, follow up, and list the referrals that are left to chase."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

from pydantic import Field
from sqlalchemy import select, tuple_
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, now
from backend.ground.errors import ConflictError
from backend.ground.inputs import Input, Line, Paragraphs, RepeatableInput
from backend.records.audit.log import audit
from backend.records.clinical.pressure import Advice
from backend.records.models.accounts import User
from backend.records.models.camps import Camp
from backend.records.models.referrals import FollowUp, FollowUpOutcome, Referral
from backend.records.models.subjects import Subject
from backend.records.models.visits import VISIT_STANDS, CuffReading, Visit
from backend.records.visits.status import update_visit_status
from frontend.language import gettext

PAGE_SIZE = 25


class NewReferral(RepeatableInput):
    urgency: Advice
    destination: Line
    reason: Line


class ReferralWithdrawal(Input):
    reason: Line


class NewFollowUp(RepeatableInput):
    outcome: FollowUpOutcome
    remark: Paragraphs | None = None
    follow_ups_seen: int | None = Field(
        default=None, ge=0, description="If given, and there are more by now, this is refused."
    )


@dataclass(frozen=True)
class ReferralRecord:
    """`reading` raised the referral, if a physician did not. Follow-ups are oldest first."""

    referral: Referral
    visit: Visit
    reading: CuffReading | None
    follow_ups: list[FollowUp]


@dataclass(frozen=True)
class OpenReferrals:
    """`next_after` is the `after` of the next page. `other_kind`: are there such camps too?"""

    training: bool
    other_kind: bool
    referrals: list[ReferralRecord]
    next_after: str | None


def refer(db: Session, visit_id: UUID, new: NewReferral, *, by: User) -> Referral:
    fetch(db, Visit, visit_id, lock=True)
    key = new.record_id(visit_id)
    if repeated := db.get(Referral, key):
        return repeated
    alike = {"visit_id": visit_id, "urgency": new.urgency, "destination": new.destination}
    if db.scalar(select(Referral.id).filter_by(**alike, closed_at=None).limit(1)):
        raise ConflictError(gettext("A referral as urgent, to the same place, is already open."))
    referral = Referral(id=key, **alike, reason=new.reason, raised_at=now(), raised_by_id=by.id)
    db.add(referral)
    audit(db, by, "referral.raise", referral)
    update_visit_status(db, visit_id)
    return referral


def withdraw(
    db: Session, referral_id: UUID, withdrawal: ReferralWithdrawal, *, by: User
) -> Referral:
    referral = _locked(db, referral_id)
    if (referral.withdrawn_by_id, referral.withdrawal_reason) == (by.id, withdrawal.reason):
        return referral
    _require_in_force(referral)
    referral.withdrawn_at = referral.closed_at = now()
    referral.withdrawn_by, referral.withdrawal_reason = by, withdrawal.reason
    audit(db, by, "referral.withdraw", referral)
    update_visit_status(db, referral.visit_id)
    return referral


def follow_up(db: Session, referral_id: UUID, new: NewFollowUp, *, by: User) -> FollowUp:
    """The latest outcome decides whether the referral is open, so a wrong one can be put right."""
    referral = _locked(db, referral_id)
    key = new.record_id(referral_id)
    if repeated := db.get(FollowUp, key):
        return repeated
    _require_in_force(referral)
    earlier = db.scalars(select(FollowUp.id).filter_by(referral_id=referral_id)).all()
    if new.follow_ups_seen not in (None, len(earlier)):
        raise ConflictError(gettext("Someone has just added an outcome. Read it, then save yours."))
    added = FollowUp(
        id=key, referral_id=referral_id, outcome=new.outcome, remark=new.remark, at=now(), by=by
    )
    referral.closed_at = added.at if new.outcome.closes else None
    db.add(added)
    audit(db, by, "referral.follow_up", added)
    return added


def view_referral(db: Session, referral_id: UUID, *, by: User) -> ReferralRecord:
    referral = fetch(db, Referral, referral_id)
    audit(db, by, "referral.view", referral)
    return _records(db, [referral])[0]


def referrals_of(db: Session, *visits: Visit) -> list[ReferralRecord]:
    """Oldest first, with the withdrawn ones."""
    query = select(Referral).where(Referral.visit_id.in_([each.id for each in visits]))
    return _records(db, db.scalars(query.order_by(Referral.raised_at)).all())


def open_referrals(
    db: Session, *, training: bool | None = None, after: UUID | None = None, by: User
) -> OpenReferrals:
    """Most urgent first, then oldest. No one who withdrew consent is chased.

    They are of real camps or of training ones: by default real, unless there are no real camps.
    """
    kinds = set(db.scalars(select(Camp.training).distinct()))
    training = kinds == {True} if training is None else training
    audit(db, by, "referral.list")
    last = fetch(db, Referral, after) if after else None
    place = (Referral.raised_at, Referral.id)
    found: list[Referral] = []
    # The urgencies are stored as words, so the index is read once for each.
    for urgency in reversed(Advice):
        if len(found) > PAGE_SIZE or (last and urgency.rank > last.urgency.rank):
            continue
        query = (
            select(Referral)
            .filter_by(urgency=urgency, closed_at=None)
            .join(Visit, Visit.id == Referral.visit_id)
            .join(Subject, Subject.id == Visit.subject_id)
            .where(
                VISIT_STANDS, Subject.consent_withdrawn_at.is_(None), Subject.training == training
            )
        )
        if last and urgency is last.urgency:
            query = query.where(tuple_(*place) > (last.raised_at, last.id))
        found += db.scalars(query.order_by(*place).limit(PAGE_SIZE + 1 - len(found)))
    page = found[:PAGE_SIZE]
    onward = str(page[-1].id) if len(found) > PAGE_SIZE else None
    return OpenReferrals(training, bool(kinds - {training}), _records(db, page), onward)


def _locked(db: Session, referral_id: UUID) -> Referral:
    fetch(db, Visit, fetch(db, Referral, referral_id).visit_id, lock=True)
    return fetch(db, Referral, referral_id, lock=True)


def _require_in_force(referral: Referral) -> None:
    if referral.withdrawn_at:
        raise ConflictError(gettext("This referral has been withdrawn."))


def _records(db: Session, referrals: Sequence[Referral]) -> list[ReferralRecord]:
    """Two queries, however many referrals."""
    if not referrals:
        return []
    keys = [referral.id for referral in referrals]
    rows = db.execute(
        select(Referral, Visit, CuffReading)
        .join(Visit, Visit.id == Referral.visit_id)
        .outerjoin(CuffReading, CuffReading.id == Referral.reading_id)
        .where(Referral.id.in_(keys))
    )
    records = {row[0].id: ReferralRecord(row[0], row[1], row[2], []) for row in rows}
    follow_ups = select(FollowUp).where(FollowUp.referral_id.in_(keys)).order_by(FollowUp.at)
    for added in db.scalars(follow_ups):
        records[added.referral_id].follow_ups.append(added)
    return [records[key] for key in keys]
