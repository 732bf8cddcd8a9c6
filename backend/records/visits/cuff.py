"""Enter and correct cuff readings."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, now
from backend.ground.errors import ConflictError
from backend.ground.inputs import Line, RepeatableInput
from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.visits import Condition, CuffReading, Scan, Timing, Visit
from backend.records.visits import typos
from backend.records.visits.results import compute_result
from backend.records.visits.status import update_visit_status
from backend.records.visits.urgent_referral import follow_readings
from backend.records.visits.visits import lock_in_visit, lock_visit_to_measure, visits_so_far
from frontend.language import gettext

Pressure = Annotated[int, Field(ge=20, le=350)]


class CuffValues(RepeatableInput):
    systolic_mmhg: Pressure
    diastolic_mmhg: Pressure
    mean_mmhg: Pressure | None = None
    confirmed: bool = Field(default=False, description="Accept a reading that looks mistyped.")


class NewCuffReading(CuffValues):
    """A reading calibrates only the scans of its own `condition`."""

    timing: Timing = Timing.BEFORE
    condition: Condition = Condition.REST


class CuffCorrection(CuffValues):
    """The reading as it should stand. A `timing` or `condition` that is left out is kept."""

    timing: Timing | None = None
    condition: Condition | None = None
    reason: Line


def add_cuff_reading(
    db: Session, visit_id: UUID, new: NewCuffReading, *, by: User, at: datetime | None = None
) -> CuffReading:
    """Store a reading, and give the visit's scans new results. `at` is for past records."""
    visit = lock_visit_to_measure(db, visit_id)
    if repeated := db.get(CuffReading, new.record_id(visit_id)):
        return repeated
    just_typed_at_rest = at is None and new.condition is Condition.REST
    _check(new, _last_resting(db, visit, by) if just_typed_at_rest else None)
    at = at or now()
    # The slip that was printed no longer holds.
    visit.finished_at = None
    reading = _reading(visit_id, new, by)
    reading.timing, reading.condition, reading.taken_at = new.timing, new.condition, at
    db.add(reading)
    audit(db, by, "cuff.add", reading)
    _act_on(db, [reading], by, at)
    return reading


def correct_cuff_reading(
    db: Session, reading_id: UUID, correction: CuffCorrection, *, by: User
) -> CuffReading:
    """Replace a mistyped reading, keeping the old values, who changed them and why."""
    old = lock_in_visit(db, CuffReading, reading_id)
    if repeated := db.get(CuffReading, correction.record_id(old.visit_id)):
        return repeated
    _require_in_force(old)
    _check(correction)
    reading = _reading(old.visit_id, correction, by)
    reading.timing, reading.taken_at = correction.timing or old.timing, old.taken_at
    reading.condition = correction.condition or old.condition
    reading.replaces_id, reading.correction_reason = old.id, correction.reason
    old.replaced_at = at = now()
    db.add(reading)
    audit(db, by, "cuff.correct", reading)
    _act_on(db, [old, reading], by, at)
    return reading


def strike_out_cuff_reading(db: Session, reading_id: UUID, *, by: User) -> CuffReading:
    """Take back a reading that was entered for the wrong subject. It stays on record."""
    reading = lock_in_visit(db, CuffReading, reading_id)
    if reading.struck_out_by_id is None:
        _require_in_force(reading)
        reading.replaced_at = at = now()
        reading.struck_out_by_id = by.id
        audit(db, by, "cuff.strike_out", reading)
        _act_on(db, [reading], by, at)
    return reading


def _require_in_force(reading: CuffReading) -> None:
    if reading.replaced_at:
        raise ConflictError(
            gettext("Someone has already corrected this reading. Look at the visit again.")
        )


def _reading(visit_id: UUID, values: CuffValues, by: User) -> CuffReading:
    return CuffReading(
        id=values.record_id(visit_id),
        visit_id=visit_id,
        systolic_mmhg=values.systolic_mmhg,
        diastolic_mmhg=values.diastolic_mmhg,
        mean_mmhg=values.mean_mmhg,
        entered_by_id=by.id,
    )


def _check(values: CuffValues, last: CuffReading | None = None) -> None:
    typos.refuse_impossible_pressure(values, values.mean_mmhg)
    if not values.confirmed:
        typos.ask_to_confirm(typos.pressure_doubts(values, last))


def _last_resting(db: Session, visit: Visit, user: User) -> CuffReading | None:
    """The subject's latest resting reading, from this visit or an earlier one."""
    theirs = select(CuffReading).filter_by(replaced_at=None, condition=Condition.REST)
    theirs = theirs.where(CuffReading.visit_id.in_(visits_so_far(visit, user)))
    order = (Visit.started_at.desc(), CuffReading.taken_at.desc())
    return db.scalar(theirs.join(Visit).order_by(*order).limit(1))


def _act_on(db: Session, changed: list[CuffReading], by: User, at: datetime) -> None:
    """Bring the referral, the standing and the results of the readings' visit up to date."""
    visit = fetch(db, Visit, changed[0].visit_id)
    follow_readings(db, visit, changed, by=by, at=at)
    update_visit_status(db, visit.id)
    # A scan that ended short has no markers for a reading to change.
    complete = select(Scan).filter_by(visit_id=visit.id, end_reason=None)
    calibrated = complete.where(
        Scan.ended_at.is_not(None), Scan.condition.in_({r.condition for r in changed})
    )
    for scan in db.scalars(calibrated).all():
        compute_result(db, scan, at=at)
