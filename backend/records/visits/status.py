"""Where a visit stands. It is kept on its row, so that queues and worklists read one index."""

from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch
from backend.records.clinical.pressure import STEPS, Advice, band_of
from backend.records.models.visits import Condition, Result, Scan, Stage, Visit
from backend.records.visits.cuff_mean import average_cuff, readings_in_force
from backend.records.visits.urgent_referral import referrals_in_force


def update_visit_status(db: Session, visit_id: UUID, *, reopen: bool = True) -> Visit:
    """Call after any change to a visit's readings, results or referrals.

    This alone decides whether a visit's pulse was irregular: it was if any scan that is kept
    says so, with or without markers.

    With `reopen`, a sign-off lapses, since the physician has not seen what changed.
    """
    visit = fetch(db, Visit, visit_id, lock=True)
    readings = readings_in_force(db, [visit_id])
    cuff = average_cuff([r for r in readings if r.condition is Condition.REST])
    referrals = referrals_in_force(db, [visit_id])
    kept = select(Result.status, Result.irregular_rhythm).filter_by(superseded_at=None)
    kept = kept.join(Scan).filter_by(visit_id=visit_id, discarded_at=None)
    results = db.execute(kept).all()
    scanned = any(result.status == "ok" for result in results)

    steps = [referral.urgency for referral in referrals]
    if cuff:
        steps.append(band_of(STEPS, cuff.systolic_mmhg, cuff.diastolic_mmhg).name)
    visit.systolic_mmhg = cuff.systolic_mmhg if cuff else None
    visit.diastolic_mmhg = cuff.diastolic_mmhg if cuff else None
    visit.urgency = max((step.rank for step in steps), default=Advice.ROUTINE.rank)
    reached = {Stage.REFERRED: referrals, Stage.SCANNED: scanned, Stage.CUFF_DONE: readings}
    visit.stage = next((stage for stage, so in reached.items() if so), Stage.REGISTERED)
    # An arrhythmia may come and go, so a later regular scan does not undo the finding.
    visit.irregular_rhythm = any(result.irregular_rhythm for result in results)
    if reopen:
        visit.signed_off_at = None
    db.flush()
    return visit
