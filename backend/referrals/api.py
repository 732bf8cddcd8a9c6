"""The API for referrals."""

from datetime import datetime
from uuid import UUID

from fastapi import APIRouter

from backend.accounts.access import Physician
from backend.clinical.pressure import Advice
from backend.outputs import Output
from backend.paging import After, Page, key_in
from backend.referrals import referrals
from backend.referrals.models import FollowUpOutcome
from backend.screening.outputs import CuffReadingOut, SessionOut
from backend.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["referrals"])


class ReferralOut(Output):
    """Open until `closed_at`. One that an urgent reading raised has no `reason`."""

    id: UUID
    session_id: UUID
    urgency: Advice
    reason: str | None
    destination: str | None
    raised_at: datetime
    raised_by_id: UUID
    withdrawn_at: datetime | None
    withdrawn_by_id: UUID | None
    withdrawal_reason: str | None
    closed_at: datetime | None


class FollowUpOut(Output):
    id: UUID
    outcome: FollowUpOutcome
    remark: str | None
    at: datetime
    by_id: UUID


class ReferralRecordOut(Output):
    """`reading` raised the referral, if a physician did not."""

    referral: ReferralOut
    session: SessionOut
    reading: CuffReadingOut | None
    follow_ups: list[FollowUpOut]


class ReferralPage(Page[ReferralRecordOut]):
    """`training` tells which kind of camp these are of."""

    training: bool


@router.get("/referrals")
def list_open_referrals(
    db: Db, user: Physician, training: bool | None = None, after: After = None
) -> ReferralPage:
    """Those left to chase: most urgent first, then oldest.

    By default they are of real camps, or of training ones if there are no others.
    """
    last = key_in(after) if after else None
    found = referrals.open_referrals(db, training=training, after=last, by=user)
    return ReferralPage.model_validate(vars(found) | {"items": found.referrals})


@router.get("/referrals/{referral_id}")
def read_referral(db: Db, user: Physician, referral_id: UUID) -> ReferralRecordOut:
    """The referral, open or not, with its session and its follow-ups, oldest first."""
    return ReferralRecordOut.model_validate(referrals.view_referral(db, referral_id, by=user))


@router.post("/sessions/{session_id}/referrals", status_code=201)
def create_referral(
    db: Db, user: Physician, session_id: UUID, new: referrals.NewReferral
) -> ReferralOut:
    """Refer the subject. 409 if one as urgent, to the same place, is already open."""
    return ReferralOut.model_validate(referrals.refer(db, session_id, new, by=user))


@router.post("/referrals/{referral_id}/withdraw")
def withdraw_referral(
    db: Db, user: Physician, referral_id: UUID, withdrawal: referrals.ReferralWithdrawal
) -> ReferralOut:
    """Take back a referral that is not needed. It stays on record, with the reason."""
    referral = referrals.withdraw(db, referral_id, withdrawal, by=user)
    return ReferralOut.model_validate(referral)


@router.post("/referrals/{referral_id}/follow-ups", status_code=201)
def add_follow_up(
    db: Db, user: Physician, referral_id: UUID, new: referrals.NewFollowUp
) -> FollowUpOut:
    """`not_reached` and `not_attended` leave the referral open. Other outcomes close it."""
    return FollowUpOut.model_validate(referrals.follow_up(db, referral_id, new, by=user))
