"""The one way by which a session reaches paper."""

from uuid import UUID

from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.errors import ConflictError
from backend.review.case import Case, view_case
from frontend.language import gettext


def printable_case(db: Session, session_id: UUID, *, by: User) -> Case:
    """Paper leaves the system, so it needs consent."""
    case = view_case(db, session_id, by=by)
    if case.session.subject.consent_withdrawn_at:
        raise ConflictError(gettext("This person has withdrawn consent, so nothing is printed."))
    return case
