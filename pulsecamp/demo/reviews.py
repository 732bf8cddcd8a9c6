"""What the demo's physician has already done: notes, sign-offs, referrals and follow-ups."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from backend.records.clinical.pressure import Advice
from backend.records.models.accounts import User
from backend.records.models.referrals import FollowUpOutcome
from backend.records.models.visits import Visit
from backend.records.review.case import view_case
from backend.records.review.reviews import NewNote, SignOff, add_note, sign_off
from backend.records.visits.referrals import (
    NewFollowUp,
    NewReferral,
    follow_up,
    refer,
    referrals_of,
)
from pulsecamp.demo.people import TODAY, PlannedVisit

REFERRAL_PLACE = "Demo health centre"

# Later subjects still wait on the worklist.
_LAST_SIGNED_OFF = 6
_FOLLOWED_UP_AFTER = timedelta(hours=5)
_NOTES = {
    1: "Stiffer than last year at a like pressure. The beats are clean. Scan again next camp.",
    3: "No symptoms. Went to the health centre with a relative.",
    24: "The pulse is irregular at the wrist too.",
}
_REFERRED_FOR = {24: "Irregular pulse. Please record an ECG."}
_OUTCOMES = {3: FollowUpOutcome.TREATED, 28: FollowUpOutcome.NOT_REACHED}


def review(db: Session, visit: PlannedVisit, session: Visit, *, by: User, at: datetime) -> None:
    """The functions called here date their records now, so each is then moved back to `at`."""
    if visit.days_ago == TODAY:
        return
    this_year = visit.days_ago < 365
    note = _NOTES.get(visit.number) if this_year else None
    if this_year and (reason := _REFERRED_FOR.get(visit.number)):
        new = NewReferral(urgency=Advice.SAME_DAY, destination=REFERRAL_PLACE, reason=reason)
        refer(db, session.id, new, by=by).raised_at = at
    if this_year and (outcome := _OUTCOMES.get(visit.number)):
        referral = referrals_of(db, session)[0].referral
        added = follow_up(db, referral.id, NewFollowUp(outcome=outcome), by=by)
        added.at = at + _FOLLOWED_UP_AFTER
        referral.closed_at = added.at if outcome.closes else None
    if visit.number <= _LAST_SIGNED_OFF or not this_year:
        signed = SignOff(note=note, seen=view_case(db, session.id, by=by).state)
        sign_off(db, session.id, signed, by=by).at = session.signed_off_at = at
    elif note:
        add_note(db, session.id, NewNote(note=note), by=by).at = at
