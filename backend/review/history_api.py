"""The API for the worklist and a subject's history."""

from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query

from backend.accounts.access import Physician
from backend.clinical.pressure import Advice
from backend.outputs import Output
from backend.reference.models import Basis
from backend.referrals.api import ReferralOut
from backend.referrals.models import Outcome
from backend.review.history import view_history
from backend.review.history_change import Verdict
from backend.review.reviews_api import CentileOut, ReviewOut
from backend.review.worklist import WorklistFilter, view_worklist
from backend.screening.models import Condition, Side
from backend.screening.outputs import IntakeOut, SessionOut, SessionRecordOut
from backend.subjects.outputs import SubjectOut
from backend.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["review"])


class WaitingOut(Output):
    session: SessionOut
    advice: Advice
    pressure_class: str | None
    referred: bool
    scans: int
    usable_scans: int
    irregular_rhythm: bool


class WorklistOut(Output):
    """`waiting` counts every page, up to 1,000."""

    training: bool
    waiting: int
    rows: list[WaitingOut]
    next: str | None


class ValueOut(Output):
    session_id: UUID
    day: date
    value: float


class PointOut(ValueOut):
    """A marker's `interval` is its 95% interval over beats, and the cuff's its readings' range."""

    recording_id: UUID | None
    interval: tuple[float, float] | None
    centile: CentileOut | None


class VerdictOut(Output):
    since: ValueOut
    verdict: Verdict


class CourseOut(Output):
    """Oldest first. `changes` lead to the latest point: from the one before, then the first."""

    name: str
    points: list[PointOut]
    least_significant_change_pct: float | None
    changes: list[VerdictOut]


class SetupOut(Output):
    side: Side
    basis: Basis
    condition: Condition


class LikeScansOut(Output):
    setup: SetupOut
    markers: dict[str, CourseOut]


class ReferredOut(Output):
    """`outcome` is that of the latest follow-up."""

    referral: ReferralOut
    outcome: Outcome | None


class PastVisitOut(SessionRecordOut):
    """`sign_off` is the one that stands, if any."""

    intake: IntakeOut | None
    referrals: list[ReferredOut]
    reviews: list[ReviewOut]
    sign_off: ReviewOut | None


class HistoryOut(Output):
    """With `centiles_pending`, the cohort's centiles are being worked out for the first time."""

    subject: SubjectOut
    sessions: list[PastVisitOut]
    cuff: list[CourseOut]
    like_scans: list[LikeScansOut]
    centiles_pending: bool


@router.get("/worklist")
def read_worklist(
    db: Db, user: Physician, wanted: Annotated[WorklistFilter, Query()]
) -> WorklistOut:
    """Sessions not yet signed off: most urgent first, and then longest waiting."""
    return WorklistOut.model_validate(view_worklist(db, wanted, by=user))


@router.get("/subjects/{subject_id}")
def read_history(db: Db, user: Physician, subject_id: UUID) -> HistoryOut:
    """A subject with every session, newest first, and each value's course among centiles."""
    history = view_history(db, subject_id, by=user)
    return HistoryOut.model_validate(
        vars(history)
        | {
            "sessions": [
                vars(v.record) | vars(v) | {"sign_off": v.sign_off} for v in history.visits
            ],
            "centiles_pending": history.references.pending,
        }
    )
