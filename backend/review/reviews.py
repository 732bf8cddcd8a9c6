"""A physician's notes and sign-offs."""

from typing import Annotated
from uuid import UUID

from fastapi import Depends
from pydantic import Field
from sqlalchemy.orm import Session

from backend.accounts.access import Allow
from backend.accounts.models import Role, User
from backend.audit.log import audit
from backend.database.base import fetch, now
from backend.errors import ConflictError, ForbiddenError
from backend.inputs import Paragraphs, RepeatableInput
from backend.review.case import Case, view_case
from backend.review.models import Review
from backend.screening.models import ScreeningSession
from frontend.language import gettext

Signer = Annotated[User, Depends(Allow(frozenset({Role.PHYSICIAN})))]


class NewNote(RepeatableInput):
    note: Paragraphs


class SignOff(RepeatableInput):
    note: Paragraphs | None = None
    seen: str = Field(max_length=64, description="The `state` of the review that was read.")


def add_note(db: Session, session_id: UUID, new: NewNote, *, by: User) -> Review:
    fetch(db, ScreeningSession, session_id, lock=True)
    case = view_case(db, session_id, by=by)
    key = new.record_id(session_id)
    return db.get(Review, key) or _append(db, case, key, new.note, signs_off=False, by=by)


def sign_off(db: Session, session_id: UUID, new: SignOff, *, by: User) -> Review:
    """Refused unless the session is still as the physician saw it."""
    if by.role is not Role.PHYSICIAN:
        raise ForbiddenError(gettext("Only a physician can sign off."))
    fetch(db, ScreeningSession, session_id, lock=True)
    case = view_case(db, session_id, by=by)
    key = new.record_id(session_id)
    if repeated := db.get(Review, key):
        return repeated
    if case.running:
        raise ConflictError(gettext("A scan is still running. Sign off once it has ended."))
    if new.seen != case.state:
        raise ConflictError(
            gettext("This visit changed while you were reading. Look again, then sign off.")
        )
    if standing := case.sign_off:
        message = gettext("%(name)s has already signed off. You can still add a note.")
        raise ConflictError(message % {"name": standing.by.full_name})
    if not case.readings and not case.scans and not case.referrals:
        raise ConflictError(gettext("Nothing has been measured yet."))
    review = _append(db, case, key, new.note, signs_off=True, by=by)
    case.session.signed_off_at = review.at
    db.flush()
    return review


def _append(
    db: Session, case: Case, key: UUID, note: str | None, *, signs_off: bool, by: User
) -> Review:
    review = Review(
        id=key,
        session_id=case.session.id,
        note=note,
        signs_off=signs_off,
        result_ids=[str(result.id) for result in case.results],
        at=now(),
        by=by,
    )
    db.add(review)
    audit(db, by, "review.sign_off" if signs_off else "review.note", review)
    return review
