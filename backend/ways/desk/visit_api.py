"""The API for an operator's work."""

from uuid import UUID

from fastapi import APIRouter

from backend.ground.database.base import fetch
from backend.ground.paging import After, onward, position_in
from backend.records.models.camps import Camp
from backend.records.models.subjects import Subject
from backend.records.visits import (
    cuff,
    discards,
    intake,
    progress,
    queue,
    results,
    stations,
    symptoms,
    visits,
)
from backend.records.visits.scans import NewScan
from backend.ways.web.access import Operator, Physician, Staff
from backend.ways.web.keys import ScanId, VisitId
from backend.ways.web.outputs.visits import (
    CuffReadingOut,
    IntakeOut,
    QueuePage,
    RecordingOut,
    ResultPage,
    ScanOut,
    SessionOut,
    VisitOut,
)
from backend.ways.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["screening"])


@router.post("/camps/{camp_id}/sessions")
def open_session(db: Db, user: Operator, camp_id: UUID, who: visits.ReturnVisit) -> SessionOut:
    """A returning subject's session for today, made if there is none."""
    camp, subject = fetch(db, Camp, camp_id), fetch(db, Subject, who.subject_id)
    return SessionOut.model_validate(visits.open_visit(db, camp, subject, by=user))


@router.get("/camps/{camp_id}/queue")
def read_queue(
    db: Db, user: Staff, camp_id: UUID, show: queue.Shown = "waiting", after: After = None
) -> QueuePage:
    """Today's counts, and a page of visits: the urgent first, then the longest waiting.

    `show` chooses those who are waiting, those who have finished, or all at one stage.
    """
    start = position_in(after)
    found = queue.view_queue(db, fetch(db, Camp, camp_id), show, start, by=user)
    page = {"items": found.entries, "next_after": onward(start + queue.PAGE_ROWS, found.total)}
    return QueuePage.model_validate(vars(found) | page)


@router.get("/sessions/{session_id}")
def read_session(db: Db, user: Staff, visit_id: VisitId) -> VisitOut:
    """The session with its readings, scans, intake, classes, warnings and next step."""
    record = visits.view_visit(db, visit_id, by=user)
    return VisitOut.model_validate(progress.progress_of(db, record, user))


@router.post("/sessions/{session_id}/intakes", status_code=201)
def save_intake(db: Db, user: Operator, visit_id: VisitId, new: intake.NewIntake) -> IntakeOut:
    """Save size and history. To change an intake, name it in `replaces_id`; it is kept.

    A 422 on the field `confirmed` doubts the numbers. If they are right, send `confirmed: true`.
    """
    return IntakeOut.model_validate(intake.save_intake(db, visit_id, new, by=user))


@router.post("/sessions/{session_id}/symptoms")
def record_symptoms(
    db: Db, user: Operator, visit_id: VisitId, answer: symptoms.SymptomAnswer
) -> VisitOut:
    """Answer the question that an urgent reading raises. With a symptom, the step is a hospital."""
    symptoms.record_symptoms(db, visit_id, answer, by=user)
    return read_session(db, user, visit_id)


@router.post("/sessions/{session_id}/finish")
def finish_session(db: Db, user: Operator, visit_id: VisitId) -> SessionOut:
    """Take the subject off the queue, with or without a scan."""
    return SessionOut.model_validate(progress.finish_visit(db, visit_id, by=user))


@router.post("/recordings/{recording_id}/discard")
def discard_scan(db: Db, user: Staff, scan_id: ScanId, why: discards.ScanDiscard) -> RecordingOut:
    """The scan is kept with its reason, and counts nowhere."""
    return RecordingOut.model_validate(discards.discard_scan(db, scan_id, why, by=user))


@router.post("/recordings/{recording_id}/restore")
def restore_scan(db: Db, user: Staff, scan_id: ScanId) -> RecordingOut:
    """Undo a discard, which stays on record. A scan that is not discarded is left as it is."""
    return RecordingOut.model_validate(discards.restore_scan(db, scan_id, by=user))


@router.post("/sessions/{session_id}/cuff-readings", status_code=201)
def add_cuff_reading(
    db: Db, user: Operator, visit_id: VisitId, new: cuff.NewCuffReading
) -> CuffReadingOut:
    """Add a reading. Scans of its condition get new results, and an urgent one raises a referral.

    A 422 on the field `confirmed` doubts the numbers. If they are right, send `confirmed: true`.
    """
    return CuffReadingOut.model_validate(cuff.add_cuff_reading(db, visit_id, new, by=user))


@router.post("/cuff-readings/{reading_id}/correct", status_code=201)
def correct_cuff_reading(
    db: Db, user: Staff, reading_id: UUID, correction: cuff.CuffCorrection
) -> CuffReadingOut:
    """Replace a mistyped reading. The old one is kept."""
    reading = cuff.correct_cuff_reading(db, reading_id, correction, by=user)
    return CuffReadingOut.model_validate(reading)


@router.post("/cuff-readings/{reading_id}/strike-out")
def strike_out_cuff_reading(db: Db, user: Staff, reading_id: UUID) -> CuffReadingOut:
    """Take back a reading that was entered for the wrong subject. It stays on record."""
    return CuffReadingOut.model_validate(cuff.strike_out_cuff_reading(db, reading_id, by=user))


@router.post("/sessions/{session_id}/recordings", status_code=201)
def start_scan(db: Db, user: Operator, visit_id: VisitId, new: NewScan) -> RecordingOut:
    """Start a scan on a connected device. It ends by itself."""
    return RecordingOut.model_validate(stations.start_scan(db, visit_id, new, by=user))


@router.post("/recordings/{recording_id}/stop")
def stop_scan(db: Db, user: Operator, scan_id: ScanId) -> RecordingOut:
    """Ask the device to stop. If it is gone, or was asked over 3 s ago, the scan ends at once."""
    return RecordingOut.model_validate(stations.stop_scan(db, scan_id, by=user))


@router.get("/recordings/{recording_id}")
def read_scan(db: Db, user: Staff, scan_id: ScanId) -> ScanOut:
    """The scan with its current result. Poll this to learn when a scan has ended."""
    return ScanOut.model_validate(visits.view_scan(db, scan_id, by=user)[1])


@router.get("/recordings/{recording_id}/results")
def list_results(db: Db, user: Physician, scan_id: ScanId, after: After = None) -> ResultPage:
    """Every result that the recording has had, newest first."""
    visits.view_scan(db, scan_id, by=user)
    return ResultPage.cut_from(results.all_results(db, scan_id), after)
