"""The API for a visit of the wrong person or day, and for a scan in the wrong visit."""

from datetime import date, datetime
from uuid import UUID

from fastapi import APIRouter
from pydantic import Field

from backend.ground.database.base import fetch
from backend.ground.outputs import Output
from backend.ground.paging import After, Page
from backend.records.audit.log import audit
from backend.records.models.amendments import AmendmentKind
from backend.records.models.visits import Visit
from backend.records.visits import amendments, moving
from backend.ways.web.access import Staff
from backend.ways.web.keys import ScanId, VisitId
from backend.ways.web.outputs.visits import RecordingOut, SessionOut
from backend.ways.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["screening"])


class AmendmentOut(Output):
    """One correction of a session. `recording_id` is the scan that left it or came to it."""

    id: UUID
    kind: AmendmentKind
    reason: str
    old_day: date
    new_day: date
    recording_id: UUID | None = Field(validation_alias="moved_scan_id")
    at: datetime
    by_id: UUID


class AmendmentPage(Page[AmendmentOut]):
    """A session's corrections, newest first."""


@router.post("/sessions/{session_id}/void")
def void_session(
    db: Db, user: Staff, visit_id: VisitId, why: amendments.VisitAmendment
) -> SessionOut:
    """Keep the session, but take it and its referrals out of every list, history and export."""
    return SessionOut.model_validate(amendments.void_visit(db, visit_id, why, by=user))


@router.post("/sessions/{session_id}/restore")
def restore_session(
    db: Db, user: Staff, visit_id: VisitId, why: amendments.VisitAmendment
) -> SessionOut:
    """Undo a voiding. 409 if the subject has another session at that camp on that day."""
    return SessionOut.model_validate(amendments.restore_visit(db, visit_id, why, by=user))


@router.post("/sessions/{session_id}/redate")
def redate_session(db: Db, user: Staff, visit_id: VisitId, new: amendments.NewDay) -> SessionOut:
    """Move the session, with its readings and scans, to the day on which it took place."""
    return SessionOut.model_validate(amendments.redate_visit(db, visit_id, new, by=user))


@router.get("/sessions/{session_id}/amendments")
def list_amendments(db: Db, user: Staff, visit_id: VisitId, after: After = None) -> AmendmentPage:
    """Each voiding, restoring, change of day and moved scan, with its reason."""
    audit(db, user, "session.view", fetch(db, Visit, visit_id))
    return AmendmentPage.cut_from(amendments.amendments_of(db, visit_id), after)


@router.post("/recordings/{recording_id}/move")
def move_recording(db: Db, user: Staff, scan_id: ScanId, move: moving.ScanMove) -> RecordingOut:
    """Give the scan to the right person's session, whose cuff readings give it a new result."""
    return RecordingOut.model_validate(moving.move_scan(db, scan_id, move, by=user))
