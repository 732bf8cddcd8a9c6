"""The API for referrals."""

from uuid import UUID

from fastapi import APIRouter

from backend.ground.paging import After, Page, key_in
from backend.records.visits import referrals
from backend.ways.web.access import Physician
from backend.ways.web.keys import VisitId
from backend.ways.web.outputs.referrals import FollowUpOut, ReferralOut, ReferralRecordOut
from backend.ways.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["referrals"])


class ReferralPage(Page[ReferralRecordOut]):
    """`training` tells which kind of camp these are of."""

    training: bool


@router.get("/referrals")
def list_open_referrals(
    db: Db, user: Physician, training: bool | None = None, after: After = None
) -> ReferralPage:
    """Those left to chase: most urgent first, then oldest.

    One item stands for all that a person's measurements raised, the advice to recheck, to see a
    doctor or to have an ECG included. Its outcome holds for them all.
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
    db: Db, user: Physician, visit_id: VisitId, new: referrals.NewReferral
) -> ReferralOut:
    """Refer the subject. 409 if one as urgent, to the same place, is already open."""
    return ReferralOut.model_validate(referrals.refer(db, visit_id, new, by=user))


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
