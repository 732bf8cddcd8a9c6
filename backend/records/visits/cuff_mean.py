"""The cuff readings that count, and their mean."""

from collections.abc import Collection, Sequence
from statistics import fmean
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.records.models.visits import CuffReading, Timing
from pulsewave.markers import CuffPressure


def readings_in_force(db: Session, visit_ids: Collection[UUID]) -> Sequence[CuffReading]:
    """The readings that no correction has replaced, oldest first."""
    query = select(CuffReading).filter_by(replaced_at=None).order_by(CuffReading.taken_at)
    return db.scalars(query.where(CuffReading.visit_id.in_(visit_ids))).all()


def average_cuff(readings: Sequence[CuffReading]) -> CuffPressure | None:
    """The mean of the average before the scan and the average after it."""
    groups = (
        [
            CuffPressure(r.systolic_mmhg, r.diastolic_mmhg, r.mean_mmhg)
            for r in readings
            if r.timing is timing
        ]
        for timing in Timing
    )
    return _mean([_mean(group) for group in groups if group]) if readings else None


def _mean(cuffs: Sequence[CuffPressure]) -> CuffPressure:
    any_mean = any(cuff.mean_mmhg is not None for cuff in cuffs)
    return CuffPressure(
        fmean(cuff.systolic_mmhg for cuff in cuffs),
        fmean(cuff.diastolic_mmhg for cuff in cuffs),
        fmean(cuff.mean_or_estimate_mmhg() for cuff in cuffs) if any_mean else None,
    )
