"""Where a visit stands. It is kept on its row, so that queues and worklists read one index."""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, grouped
from backend.records.clinical.pressure import STEPS, Advice, band_of
from backend.records.models.visits import Condition, Result, Scan, Stage, Visit
from backend.records.visits.cuff_mean import average_cuff, readings_in_force
from backend.records.visits.urgent_referral import referrals_in_force


def update_visit_status(db: Session, visit_id: UUID, *, reopen: bool = True) -> Visit:
    """Call after any change to a visit's readings, results or referrals.

    With `reopen`, a sign-off lapses, since the physician has not seen what changed.
    """
    visit = fetch(db, Visit, visit_id, lock=True)
    update_statuses(db, [visit], reopen=reopen)
    return visit


def update_statuses(db: Session, visits: Sequence[Visit], *, reopen: bool = True) -> None:
    """The same for visits that the caller has locked, in three queries however many they are.

    This alone decides whether a visit's pulse was irregular: it was if any scan that is kept
    says so, with or without markers.
    """
    ids = [visit.id for visit in visits]
    readings_of = grouped(readings_in_force(db, ids), "visit_id")
    referrals_of = grouped(referrals_in_force(db, ids), "visit_id")
    kept = select(Scan.visit_id, Result.status, Result.irregular_rhythm).join_from(Scan, Result)
    kept = kept.where(Result.superseded_at.is_(None), Scan.discarded_at.is_(None))
    results_of = grouped(db.execute(kept.where(Scan.visit_id.in_(ids))), "visit_id")

    for visit in visits:
        key = visit.id
        readings, referrals, results = readings_of[key], referrals_of[key], results_of[key]
        cuff = average_cuff([r for r in readings if r.condition is Condition.REST])
        steps = [referral.urgency for referral in referrals]
        if cuff:
            steps.append(band_of(STEPS, cuff.systolic_mmhg, cuff.diastolic_mmhg).name)
        visit.systolic_mmhg = cuff.systolic_mmhg if cuff else None
        visit.diastolic_mmhg = cuff.diastolic_mmhg if cuff else None
        visit.urgency = max((step.rank for step in steps), default=Advice.ROUTINE.rank)
        scanned = any(result.status == "ok" for result in results)
        reached = {Stage.REFERRED: referrals, Stage.SCANNED: scanned, Stage.CUFF_DONE: readings}
        visit.stage = next((stage for stage, so in reached.items() if so), Stage.REGISTERED)
        # An arrhythmia may come and go, so a later regular scan does not undo the finding.
        visit.irregular_rhythm = any(result.irregular_rhythm for result in results)
        if reopen:
            visit.signed_off_at = None
    db.flush()
