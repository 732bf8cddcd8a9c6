"""A scan's page: live while it runs, and then its result."""

from uuid import UUID

from fastapi import APIRouter, Request, Response

from backend.accounts.access import Operator, Staff
from backend.accounts.models import Device, Role, User
from backend.clinical.pressure import GUIDELINE_TITLES
from backend.database.base import fetch
from backend.screening import control, cuff, sessions
from backend.screening.discards import DISCARD_REASONS, ScanDiscard, discard_scan, restore_scan
from backend.screening.models import Recording, Timing
from backend.screening.recordings import count_good_beats
from backend.screening.visit import visit_of
from backend.web.forms import Form, Posted
from backend.web.rendering import redirect, render
from backend.web.transaction import Db
from frontend.language import gettext
from pulsewave.scan import BEATS_NEEDED
from wire.viewer import VIEWER_SOCKET_PATH

router = APIRouter(prefix="/recordings/{recording_id}", include_in_schema=False)


@router.get("")
def scan_page(request: Request, db: Db, user: Staff, recording_id: UUID) -> Response:
    if user.role is Role.PHYSICIAN:
        session_id = fetch(db, Recording, recording_id).session_id
        return redirect(f"/sessions/{session_id}/review?scan={recording_id}")
    return _scan_page(request, db, user, recording_id)


def _scan_page(request: Request, db: Db, user: User, recording_id: UUID, **sent: Form) -> Response:
    record, scan = sessions.view_scan(db, recording_id, by=user)
    if scan.result is None and scan.recording.device_id:
        return render(
            request,
            "screening/live.html",
            recording=scan.recording,
            device=fetch(db, Device, scan.recording.device_id),
            socket_path=VIEWER_SOCKET_PATH.format(recording_id=recording_id),
            good_beats=count_good_beats(db, recording_id),
            beats_needed=BEATS_NEEDED,
        )
    return render(
        request,
        "screening/result.html",
        visit=visit_of(db, record, user),
        recording=scan.recording,
        result=scan.result,
        guideline=GUIDELINE_TITLES[record.session.camp.guideline],
        discard_reasons=DISCARD_REASONS,
        cuff_form=sent.get("cuff_form", Form()),
        discard_form=sent.get("discard_form", Form()),
    )


@router.post("/stop")
def stop_scan(db: Db, user: Operator, recording_id: UUID) -> Response:
    control.stop_scan(db, recording_id, by=user)
    return redirect(f"/recordings/{recording_id}")


@router.post("/cuff-readings")
def add_reading_after(
    request: Request, db: Db, user: Operator, recording_id: UUID, form: Posted
) -> Response:
    recording = fetch(db, Recording, recording_id)
    form.values |= {"timing": Timing.AFTER, "condition": recording.condition}
    with form.attempt(db):
        cuff.add_cuff_reading(db, recording.session_id, form.parse(cuff.NewCuffReading), by=user)
        return redirect(f"/recordings/{recording_id}")
    return _scan_page(request, db, user, recording_id, cuff_form=form)


@router.post("/discard")
def discard(request: Request, db: Db, user: Operator, recording_id: UUID, form: Posted) -> Response:
    with form.attempt(db):
        recording = discard_scan(db, recording_id, form.parse(ScanDiscard), by=user)
        saved = gettext("The scan was discarded. To undo that, open it under Neck scan.")
        return redirect(f"/sessions/{recording.session_id}", saved=saved)
    return _scan_page(request, db, user, recording_id, discard_form=form)


@router.post("/restore")
def restore(request: Request, db: Db, user: Operator, recording_id: UUID, form: Posted) -> Response:
    with form.attempt(db):
        restore_scan(db, recording_id, by=user)
        return redirect(f"/recordings/{recording_id}", saved=gettext("The scan counts again."))
    return _scan_page(request, db, user, recording_id, discard_form=form)
