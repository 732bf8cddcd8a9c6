"""The API for the worklist, a subject's history, and judging a visit."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Path, Query

from backend.ground.paging import After
from backend.records.meaning.risk import risk_of
from backend.records.meaning.standing import standing_of
from backend.records.reference.centiles import centiles_by_scan
from backend.records.review import exclusions, reviews
from backend.records.review.case import view_case
from backend.records.review.evidence import Evidence, evidence_of
from backend.records.review.revisions import result_numbered, revisions_of
from backend.records.visits.visits import view_scan
from backend.ways.review.history import view_history
from backend.ways.review.outputs import (
    CaseOut,
    CaseWithCentilesOut,
    HistoryOut,
    ReviewOut,
    RevisionPage,
    WorklistPage,
)
from backend.ways.review.worklist import WorklistFilter, view_worklist
from backend.ways.web.access import Physician, Signer
from backend.ways.web.keys import ScanId, VisitId
from backend.ways.web.outputs.visits import ResultOut
from backend.ways.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["review"])

BeatSequence = Annotated[int, Path(description="From 0. Screens and exports number beats from 1.")]


@router.get("/worklist")
def read_worklist(
    db: Db, user: Physician, wanted: Annotated[WorklistFilter, Query()]
) -> WorklistPage:
    """Sessions not yet signed off: by urgency, then flagged stiffness, then longest waiting."""
    found = view_worklist(db, wanted, by=user)
    return WorklistPage.model_validate(vars(found) | {"items": found.entries})


@router.get("/subjects/{subject_id}")
def read_history(db: Db, user: Physician, subject_id: UUID) -> HistoryOut:
    """A subject with every session, newest first, and each value's course among centiles."""
    return HistoryOut.model_validate(view_history(db, subject_id, by=user))


@router.get("/sessions/{session_id}/review")
def read_review(db: Db, user: Physician, visit_id: VisitId) -> CaseWithCentilesOut:
    """All that a sign-off covers, with the notes so far and each scan's centiles."""
    case = view_case(db, visit_id, by=user)
    centiles = centiles_by_scan(db, case.visit, [(s.scan, s.result) for s in case.scans])
    fields = dict(CaseOut.model_validate(case))
    standings = {
        s.scan.id: s.result and standing_of(s.scan, s.result, centiles[s.scan.id])
        for s in case.scans
    }
    fields |= {"standings": standings, "cvd_risk": risk_of(case.visit, case.intake)}
    return CaseWithCentilesOut.model_validate(fields | {"centiles": centiles})


@router.post("/sessions/{session_id}/notes", status_code=201)
def add_note(db: Db, user: Physician, visit_id: VisitId, new: reviews.NewNote) -> ReviewOut:
    """Notes are only added, and leave a sign-off standing."""
    return ReviewOut.model_validate(reviews.add_note(db, visit_id, new, by=user))


@router.post("/sessions/{session_id}/sign-off", status_code=201)
def sign_off(db: Db, user: Signer, visit_id: VisitId, new: reviews.SignOff) -> ReviewOut:
    """`seen` is the `state` of the session's review. 409 if the session has changed since."""
    return ReviewOut.model_validate(reviews.sign_off(db, visit_id, new, by=user))


@router.get("/recordings/{recording_id}/revisions")
def list_revisions(db: Db, user: Physician, scan_id: ScanId, after: After = None) -> RevisionPage:
    """Every result, newest first, with what changed, who changed it and why."""
    _, scanned = view_scan(db, scan_id, by=user)
    return RevisionPage.cut_from(revisions_of(db, scanned.scan), after)


@router.get("/recordings/{recording_id}/evidence")
def read_evidence(
    db: Db,
    user: Physician,
    scan_id: ScanId,
    revision: int | None = None,
    beat: int | None = None,
) -> Evidence:
    """The beats behind the current result, or behind an earlier `revision`.

    The waves are those of the most typical beat, unless `beat` gives another's `sequence`.
    """
    _, scanned = view_scan(db, scan_id, by=user)
    return evidence_of(db, result_numbered(revisions_of(db, scanned.scan), revision), beat)


@router.post("/recordings/{recording_id}/beats/{sequence}/exclude")
def exclude_beat(
    db: Db,
    user: Physician,
    scan_id: ScanId,
    sequence: BeatSequence,
    ruling: exclusions.ExclusionRuling,
) -> ResultOut:
    """Leave a beat out of its scan's markers. Gives the new result, and keeps the old."""
    result = exclusions.exclude_beat(db, scan_id, sequence, ruling, by=user)
    return ResultOut.model_validate(result)


@router.post("/recordings/{recording_id}/beats/{sequence}/restore")
def restore_beat(
    db: Db,
    user: Physician,
    scan_id: ScanId,
    sequence: BeatSequence,
    ruling: exclusions.RestorationRuling,
) -> ResultOut:
    """Undo an exclusion. Gives the new result, and keeps the old."""
    result = exclusions.restore_beat(db, scan_id, sequence, ruling, by=user)
    return ResultOut.model_validate(result)
