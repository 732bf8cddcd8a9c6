"""The API for importing files, and for a recording's own."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Request, Response

from backend.ground.database.base import fetch
from backend.ground.outputs import Output
from backend.ground.paging import After, Page
from backend.records.imports import confirming, downloads, drafts, originals
from backend.records.imports.preview import FileChoices, FilePreview
from backend.records.models.accounts import Role
from backend.records.models.visits import Visit
from backend.records.visits.results import current_result
from backend.records.visits.visits import ScanRecord
from backend.ways.web.access import Physician, Staff
from backend.ways.web.downloads import BytesResponse, CsvResponse, saved_as
from backend.ways.web.keys import ScanId, VisitId
from backend.ways.web.outputs.visits import ScanOut
from backend.ways.web.transaction import Db
from backend.ways.web.uploads import (
    NAMED_FILE,
    Receive,
    Upload,
    WaitingStaff,
)

Sent = Annotated[Upload, Depends(Receive(frozenset(Role), drafts.MAX_UPLOAD_BYTES))]


router = APIRouter(prefix="/api/v1", tags=["imports"])


class OriginalFileOut(Output):
    name: str
    size_bytes: int
    sha256: str


class ImportOut(Output):
    """A draft while `recording_id` is null."""

    id: UUID
    session_id: UUID
    recording_id: UUID | None
    uploaded_at: datetime
    files: list[OriginalFileOut]
    choices: FileChoices
    preview: FilePreview
    edition: str


class RecordingFilesOut(Output):
    """`command` reads the waveforms back once saved as `name`. It applies no exclusions."""

    name: str
    command: str | None
    excluded_beats: int
    upload: ImportOut | None


class ImportPage(Page[ImportOut]):
    """A page of uploads."""


@router.post("/sessions/{session_id}/imports", status_code=201, openapi_extra=NAMED_FILE)
async def upload_import(request: Request, sent: Sent, visit_id: VisitId) -> ImportOut:
    """Send a file as the body, with `?filename=`, or as a form. The answer waits for its preview.

    The same file sent again gives the same import.
    """
    return ImportOut.model_validate(
        await drafts.receive(request, visit_id, sent.require_files(), by=sent.user)
    )


@router.get("/sessions/{session_id}/imports")
def list_import_drafts(db: Db, user: Staff, visit_id: VisitId, after: After = None) -> ImportPage:
    """The uploads that wait to be confirmed."""
    waiting = drafts.drafts_of(db, fetch(db, Visit, visit_id).id)
    return ImportPage.cut_from([drafts.view_import(db, d.id, by=user) for d in waiting], after)


@router.get("/imports/{import_id}")
def read_import(db: Db, user: Staff, import_id: UUID) -> ImportOut:
    """An upload with its choices and preview, confirmed or not."""
    return ImportOut.model_validate(drafts.view_import(db, import_id, by=user))


@router.post("/imports/{import_id}/choose")
async def make_import_choices(
    request: Request, user: WaitingStaff, import_id: UUID, choices: FileChoices
) -> ImportOut:
    """Read the file with these choices in place of the last. A confirmed one gives a new draft."""
    return ImportOut.model_validate(await drafts.read_again(request, import_id, choices, by=user))


@router.post("/imports/{import_id}/confirm", status_code=201)
def confirm_import(db: Db, user: Staff, import_id: UUID, given: confirming.ImportSetup) -> ScanOut:
    """Make the recording and its result."""
    scan = confirming.confirm(db, import_id, given, by=user)
    return ScanOut.model_validate(ScanRecord(scan, current_result(db, scan.id)))


@router.post("/imports/{import_id}/discard", status_code=204)
def discard_import(db: Db, user: Staff, import_id: UUID) -> None:
    """Delete a draft with its files."""
    drafts.discard_draft(db, import_id, by=user)


@router.get("/imports/{import_id}/original", response_class=BytesResponse)
def download_original(
    request: Request, db: Db, user: Physician, import_id: UUID, file: int = 1
) -> Response:
    """The bytes that were sent. `file` counts from 1."""
    upload = downloads.take_original(db, import_id, file, by=user)
    about = upload.files[file - 1]
    return BytesResponse(
        originals.parts_of(request, upload, file - 1),
        headers=saved_as(about["name"]) | {"content-length": str(about["size_bytes"])},
    )


@router.get("/recordings/{recording_id}/files")
def read_recording_files(db: Db, user: Physician, scan_id: ScanId) -> RecordingFilesOut:
    """What can be downloaded of a recording: its waveforms, and any upload that made it."""
    return RecordingFilesOut.model_validate(downloads.view_files(db, scan_id, by=user))


@router.get("/recordings/{recording_id}/waveforms.csv", response_class=CsvResponse)
def download_waveforms(db: Db, user: Physician, scan_id: ScanId) -> Response:
    """The stored beats as a waveform table."""
    files = downloads.take_waveforms(db, scan_id, by=user)
    return Response(files.csv(), media_type="text/csv", headers=saved_as(files.name))
