"""The API for a visit's clips."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Request, Response
from sqlalchemy.orm import Session

from backend.accounts.access import Physician, Staff
from backend.accounts.models import Role, User
from backend.audit.log import audit
from backend.clips import confirming, drafts, files, scales
from backend.clips.findings import ClipChoices, ClipFindings, RulerTaps
from backend.clips.models import ClipPicture, ScannerClip, clips_of
from backend.database.base import fetch
from backend.errors import NotFoundError
from backend.imports.api import NAMED_FILE, BytesResponse, WaitingStaff, saved_as
from backend.imports.downloads import require_consent
from backend.outputs import Output
from backend.paging import After, Page
from backend.screening.models import Recording, ScreeningSession
from backend.screening.outputs import ScanOut
from backend.screening.results import current_result
from backend.screening.sessions import Scan
from backend.web.transaction import Db, briefly
from backend.web.uploads import Receive, Upload
from frontend.language import gettext

Sent = Annotated[Upload, Depends(Receive(frozenset(Role), files.MAX_CLIP_BYTES))]

router = APIRouter(prefix="/api/v1", tags=["clips"])

_CLIP = "/sessions/{session_id}/clips/{clip_id}"


class JpegResponse(Response):
    media_type = "image/jpeg"


class ClipSummaryOut(Output):
    """A draft while `recording_id` is null. An arrival has no `session_id` until then."""

    id: UUID
    session_id: UUID | None
    recording_id: UUID | None
    device_id: UUID | None
    sender: str | None
    received_at: datetime
    size_bytes: int
    sha256: str
    simulated: bool


class ClipOut(ClipSummaryOut):
    """`findings` is null until it is measured. To use one of `offered_scales`, send it as taps."""

    file_name: str
    choices: ClipChoices
    findings: ClipFindings | None
    edition: str | None
    offered_scales: list[RulerTaps] = []  # noqa: RUF012


class ClipPage(Page[ClipSummaryOut]):
    """A page of clips."""


def _out(db: Session, session_id: UUID, clip_id: UUID, user: User) -> ClipOut:
    clip: ScannerClip = drafts.view_clip(db, session_id, clip_id, by=user)
    offered = scales.offered_scales(db, fetch(db, ScreeningSession, session_id), clip)
    return ClipOut.model_validate(clip).model_copy(update={"offered_scales": offered})


@router.post("/sessions/{session_id}/clips", status_code=201, openapi_extra=NAMED_FILE)
async def upload_clip(request: Request, sent: Sent, session_id: UUID) -> ClipOut:
    """Send a clip as the body, with `?filename=`, or as a form. The answer waits for its findings.

    The same file sent again gives the same clip.
    """
    clip = await drafts.receive(request, session_id, sent)
    return await briefly(request, lambda db: _out(db, session_id, clip.id, sent.user))


@router.get("/sessions/{session_id}/clips")
def list_waiting_clips(db: Db, _: Staff, session_id: UUID, after: After = None) -> ClipPage:
    """The visit's unconfirmed uploads, and the stations' clips that no one has taken."""
    return ClipPage.cut_from(drafts.waiting_for(db, fetch(db, ScreeningSession, session_id)), after)


@router.get(_CLIP)
def read_clip(db: Db, user: Staff, session_id: UUID, clip_id: UUID) -> ClipOut:
    """A clip with its choices and findings, confirmed or not."""
    return _out(db, session_id, clip_id, user)


@router.post(f"{_CLIP}/measure")
async def measure_clip(
    request: Request, user: WaitingStaff, session_id: UUID, clip_id: UUID, changes: ClipChoices
) -> ClipOut:
    """Measure a draft. A choice that is left out stays as it was, and null takes one back."""
    await drafts.measure(request, session_id, clip_id, changes, by=user)
    return await briefly(request, lambda db: _out(db, session_id, clip_id, user))


@router.post(f"{_CLIP}/confirm", status_code=201)
def confirm_clip(
    db: Db, user: Staff, session_id: UUID, clip_id: UUID, given: confirming.ClipSetup
) -> ScanOut:
    """Say that the clip is this subject's, and make the scan and its result."""
    recording = confirming.confirm(db, session_id, clip_id, given, by=user)
    return ScanOut.model_validate(Scan(recording, current_result(db, recording.id)))


@router.post(f"{_CLIP}/discard", status_code=204)
def discard_clip(db: Db, user: Staff, session_id: UUID, clip_id: UUID) -> None:
    """Delete a draft with its file and pictures."""
    drafts.discard_draft(db, session_id, clip_id, by=user)


@router.get(f"{_CLIP}/pictures/{{number}}", response_class=JpegResponse)
def read_clip_picture(
    db: Db, user: Staff, session_id: UUID, clip_id: UUID, number: int
) -> Response:
    """0 is the first frame, and the others are the film's sheets. They may show a name."""
    film = drafts.view_clip(db, session_id, clip_id, by=user).found.film
    picture = film and 0 <= number <= film.sheets and db.get(ClipPicture, (clip_id, number))
    if not picture:
        raise NotFoundError(gettext("There is no such picture."))
    return JpegResponse(picture.data)


@router.get(f"{_CLIP}/original", response_class=BytesResponse)
def download_clip(
    request: Request, db: Db, user: Physician, session_id: UUID, clip_id: UUID
) -> Response:
    """The bytes that were sent, with any name that they hold."""
    session = fetch(db, ScreeningSession, session_id)
    require_consent(session)
    clip = drafts.clip_in(db, session, clip_id)
    audit(db, user, "clip.export", clip)
    headers = saved_as(files.plain_name(clip)) | {"content-length": str(clip.size_bytes)}
    return BytesResponse(files.parts_of(request, clip), headers=headers)


@router.get("/recordings/{recording_id}/clips")
def list_scan_clips(db: Db, _: Staff, recording_id: UUID, after: After = None) -> ClipPage:
    """The clips that made a scan, in the order of its beats."""
    return ClipPage.cut_from(clips_of(db, fetch(db, Recording, recording_id).id), after)
