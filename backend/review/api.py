"""The API for the worklist, a subject's history, and judging a session."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Path, Query

from backend.accounts.access import Physician
from backend.paging import After
from backend.reference.centiles import centiles_by_scan
from backend.review import exclusions, reviews
from backend.review.case import view_case
from backend.review.evidence import Evidence, evidence_of
from backend.review.history import view_history
from backend.review.outputs import (
    CaseOut,
    CaseWithCentilesOut,
    HistoryOut,
    ReviewOut,
    RevisionPage,
    WorklistPage,
)
from backend.review.revisions import result_numbered, revisions_of
from backend.review.worklist import WorklistFilter, view_worklist
from backend.screening.outputs import ResultOut
from backend.screening.sessions import view_scan
from backend.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["review"])

BeatSequence = Annotated[int, Path(description="From 0. Screens and exports number beats from 1.")]


@router.get("/worklist")
def read_worklist(
    db: Db, user: Physician, wanted: Annotated[WorklistFilter, Query()]
) -> WorklistPage:
    """Sessions not yet signed off: most urgent first, and then longest waiting."""
    found = view_worklist(db, wanted, by=user)
    return WorklistPage.model_validate(vars(found) | {"items": found.entries})


@router.get("/subjects/{subject_id}")
def read_history(db: Db, user: Physician, subject_id: UUID) -> HistoryOut:
    """A subject with every session, newest first, and each value's course among centiles."""
    return HistoryOut.model_validate(view_history(db, subject_id, by=user))


@router.get("/sessions/{session_id}/review")
def read_review(db: Db, user: Physician, session_id: UUID) -> CaseWithCentilesOut:
    """All that a sign-off covers, with the notes so far and each scan's centiles."""
    case = view_case(db, session_id, by=user)
    centiles = centiles_by_scan(db, case.session, [(s.recording, s.result) for s in case.scans])
    fields = dict(CaseOut.model_validate(case))
    return CaseWithCentilesOut.model_validate(fields | {"centiles": centiles})


@router.post("/sessions/{session_id}/notes", status_code=201)
def add_note(db: Db, user: Physician, session_id: UUID, new: reviews.NewNote) -> ReviewOut:
    """Notes are only added, and leave a sign-off standing."""
    return ReviewOut.model_validate(reviews.add_note(db, session_id, new, by=user))


@router.post("/sessions/{session_id}/sign-off", status_code=201)
def sign_off(db: Db, user: reviews.Signer, session_id: UUID, new: reviews.SignOff) -> ReviewOut:
    """`seen` is the `state` of the session's review. 409 if the session has changed since."""
    return ReviewOut.model_validate(reviews.sign_off(db, session_id, new, by=user))


@router.get("/recordings/{recording_id}/revisions")
def list_revisions(
    db: Db, user: Physician, recording_id: UUID, after: After = None
) -> RevisionPage:
    """Every result, newest first, with what changed, who changed it and why."""
    _, scan = view_scan(db, recording_id, by=user)
    return RevisionPage.cut_from(revisions_of(db, scan.recording), after)


@router.get("/recordings/{recording_id}/evidence")
def read_evidence(
    db: Db,
    user: Physician,
    recording_id: UUID,
    revision: int | None = None,
    beat: int | None = None,
) -> Evidence:
    """The beats behind the current result, or behind an earlier `revision`.

    The waves are those of the most typical beat, unless `beat` gives another's `sequence`.
    """
    _, scan = view_scan(db, recording_id, by=user)
    return evidence_of(db, result_numbered(revisions_of(db, scan.recording), revision), beat)


@router.post("/recordings/{recording_id}/beats/{sequence}/exclude")
def exclude_beat(
    db: Db,
    user: Physician,
    recording_id: UUID,
    sequence: BeatSequence,
    ruling: exclusions.ExclusionRuling,
) -> ResultOut:
    """Leave a beat out of its scan's markers. Gives the new result, and keeps the old."""
    result = exclusions.exclude_beat(db, recording_id, sequence, ruling, by=user)
    return ResultOut.model_validate(result)


@router.post("/recordings/{recording_id}/beats/{sequence}/restore")
def restore_beat(
    db: Db,
    user: Physician,
    recording_id: UUID,
    sequence: BeatSequence,
    ruling: exclusions.RestorationRuling,
) -> ResultOut:
    """Undo an exclusion. Gives the new result, and keeps the old."""
    result = exclusions.restore_beat(db, recording_id, sequence, ruling, by=user)
    return ResultOut.model_validate(result)
