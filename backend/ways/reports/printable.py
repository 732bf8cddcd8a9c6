"""The one way by which a visit reaches paper."""

from uuid import UUID

from sqlalchemy.orm import Session

from backend.ground.errors import ConflictError
from backend.records.models.accounts import User
from backend.records.review.case import Case, view_case
from backend.records.visits.visits import require_standing
from frontend.language import gettext


def printable_case(db: Session, visit_id: UUID, *, by: User) -> Case:
    """Paper leaves the system, so it needs consent."""
    case = view_case(db, visit_id, by=by)
    if case.visit.subject.consent_withdrawn_at:
        raise ConflictError(gettext("This person has withdrawn consent, so nothing is printed."))
    require_standing(case.visit)
    return case
