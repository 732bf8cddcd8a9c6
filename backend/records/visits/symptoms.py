"""The question on danger symptoms, which is put to anyone with an urgent pressure."""

from collections.abc import Sequence
from uuid import UUID

from pydantic import Field
from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.ground.errors import ConflictError
from backend.ground.inputs import Input
from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.visits import CuffReading, SymptomCheck, Visit
from backend.records.visits.cuff_mean import readings_in_force
from backend.records.visits.status import update_visit_status
from backend.records.visits.urgent_referral import is_urgent
from backend.records.visits.visits import lock_visit_to_measure
from frontend.language import gettext


class SymptomAnswer(Input):
    danger_symptoms: bool = Field(
        description="Any of confusion, severe headache, chest pain and breathlessness."
    )


def calls_for_symptom_check(readings: Sequence[CuffReading]) -> bool:
    return any(is_urgent(r.systolic_mmhg, r.diastolic_mmhg) for r in readings)


def record_symptoms(db: Session, visit_id: UUID, answer: SymptomAnswer, *, by: User) -> Visit:
    """Earlier answers are kept."""
    visit, present = lock_visit_to_measure(db, visit_id), answer.danger_symptoms
    if visit.danger_symptoms == present:
        return visit
    if not calls_for_symptom_check(readings_in_force(db, [visit_id])):
        raise ConflictError(gettext("This is asked only when a cuff reading is very high."))
    if present != bool(visit.danger_symptoms):
        # The slip that was printed no longer holds.
        visit.finished_at = None
    visit.danger_symptoms = present
    check = SymptomCheck(visit_id=visit_id, danger_symptoms=present, at=now(), by_id=by.id)
    db.add(check)
    audit(db, by, "session.symptoms", check)
    return update_visit_status(db, visit_id)
