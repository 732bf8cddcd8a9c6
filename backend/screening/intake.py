"""A visit's height, weight and answers."""

from datetime import datetime
from uuid import UUID

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.audit.log import audit
from backend.database.base import now
from backend.errors import ConflictError, InvalidError
from backend.inputs import Line, RepeatableInput
from backend.screening import typos
from backend.screening.models import Intake, ScreeningSession, Smoking
from backend.screening.sessions import session_to_measure, visits_so_far
from backend.screening.standing import restate
from frontend.language import gettext

ANSWERS = ("height_cm", "weight_kg", "smoking", "diabetes", "on_pressure_medication", "medication")


class NewIntake(RepeatableInput):
    """The whole intake. What is left out is unanswered."""

    height_cm: float | None = None
    weight_kg: float | None = None
    smoking: Smoking | None = None
    diabetes: bool | None = None
    on_pressure_medication: bool | None = None
    medication: Line | None = Field(default=None, description="The medicines' names.")
    confirmed: bool = Field(default=False, description="Accept values that look mistyped.")
    replaces_id: UUID | None = Field(default=None, description="The intake in force, if any.")


def intake_in_force(db: Session, session_id: UUID) -> Intake | None:
    return db.scalar(select(Intake).filter_by(session_id=session_id, replaced_at=None))


def earlier_intake(db: Session, session: ScreeningSession, user: User) -> Intake | None:
    """The subject's latest from before this visit, among those that the user may see."""
    earlier = select(Intake).filter_by(replaced_at=None).join(ScreeningSession)
    earlier = earlier.where(
        Intake.session_id.in_(visits_so_far(session, user)), Intake.session_id != session.id
    )
    return db.scalar(earlier.order_by(ScreeningSession.started_at.desc()).limit(1))


def save_intake(
    db: Session, session_id: UUID, new: NewIntake, *, by: User, at: datetime | None = None
) -> Intake:
    """Store the answers, and keep those that they replace. `at` is for past records."""
    session = session_to_measure(db, session_id)
    key = new.record_id(session_id)
    if repeated := db.get(Intake, key):
        return repeated
    old = intake_in_force(db, session_id)
    if old and all(getattr(old, name) == getattr(new, name) for name in ANSWERS):
        return old
    if new.replaces_id != (old.id if old else None):
        raise ConflictError(
            gettext("Someone else has just saved answers. Compare them with yours, and save again.")
        )
    _check(new, earlier_intake(db, session, by))
    at = at or now()
    if old:
        old.replaced_at = at
    answers = new.model_dump(include=set(ANSWERS))
    intake = Intake(id=key, session_id=session_id, entered_at=at, entered_by_id=by.id, **answers)
    db.add(intake)
    audit(db, by, "intake.save", intake)
    restate(db, session_id)
    return intake


def _check(new: NewIntake, earlier: Intake | None) -> None:
    typos.refuse_impossible_size(new.height_cm, new.weight_kg)
    if new.medication and new.on_pressure_medication is False:
        message = gettext("Medicines are named, but the answer is that none is taken.")
        raise InvalidError(message, field="medication")
    if new.confirmed:
        return
    doubts = typos.size_doubts(new.height_cm, new.weight_kg)
    if earlier:
        doubts += typos.height_change_doubts(new.height_cm, earlier.height_cm)
        doubts += typos.weight_change_doubts(new.weight_kg, earlier.weight_kg)
    typos.ask_to_confirm(doubts)
