"""Referrals as the API gives them."""

from datetime import date, datetime
from uuid import UUID

from backend.ground.outputs import Output
from backend.records.clinical.pressure import Advice
from backend.records.models.referrals import Finding, FollowUpOutcome
from backend.ways.web.outputs.visits import CuffReadingOut, SessionOut


class ReferralOut(Output):
    """Open until `closed_at`. One that an urgent reading raised has no `reason`.

    Nor has one with a `finding`, which follows up the advice on a slip. `recalled_at` is set while
    the person has not heard that their advice became more urgent.
    """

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
    finding: Finding | None
    due_on: date
    recalled_at: datetime | None


class FollowUpOut(Output):
    id: UUID
    outcome: FollowUpOutcome
    remark: str | None
    at: datetime
    by_id: UUID


class ReferralRecordOut(Output):
    """`reading` raised the referral, if it was an urgent one."""

    referral: ReferralOut
    session: SessionOut
    reading: CuffReadingOut | None
    follow_ups: list[FollowUpOut]
