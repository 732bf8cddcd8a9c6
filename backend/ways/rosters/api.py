"""The API for importing rosters."""

from datetime import datetime
from functools import partial
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field

from backend.ground.errors import ConflictError
from backend.ground.inputs import Input
from backend.ground.outputs import Output
from backend.ground.paging import After, Page, onward, position_in
from backend.records.models.accounts import Role
from backend.records.rosters import drafts
from backend.ways.rosters import rosters
from backend.ways.rosters.preview import RosterChoices, RosterDuplicate, RosterFault, RosterPreview
from backend.ways.rosters.running import run
from backend.ways.rosters.sheet import MAX_BYTES
from backend.ways.web.access import Admin
from backend.ways.web.downloads import CsvResponse
from backend.ways.web.transaction import Db
from backend.ways.web.uploads import FILE_BODY, Receive, Upload
from frontend.language import gettext, gettext_noop

router = APIRouter(prefix="/api/v1", tags=["rosters"])

Sent = Annotated[Upload, Depends(Receive(frozenset({Role.ADMIN}), max_bytes=MAX_BYTES))]
LOOK_AGAIN = gettext_noop(
    "Nothing was imported. The preview has changed, or is not ready: look at it."
)


class RosterOut(Output):
    """After the import, `preview` holds only the counts of what was done."""

    id: UUID
    camp_id: UUID
    revision: int
    uploaded_at: datetime
    imported_at: datetime | None
    preview: RosterPreview


class RosterConfirmation(Input):
    revision: int = Field(description="The `revision` of the preview that was read.")


class RosterErrorPage(Page[RosterFault]):
    """A page of a roster's errors."""


class RosterDuplicatePage(Page[RosterDuplicate]):
    """A page of a roster's likely duplicates."""


@router.post("/camps/{camp_id}/rosters", status_code=201, openapi_extra=FILE_BODY)
def upload_roster(request: Request, sent: Sent, db: Db, camp_id: UUID) -> RosterOut:
    """Check a CSV or XLSX file. Nothing is imported yet."""
    work = partial(rosters.upload, camp_id=camp_id, path=sent.file.path, by_id=sent.user.id)
    roster_id = run(request, sent.file.size_bytes, work)
    return RosterOut.model_validate(drafts.find_roster(db, roster_id))


@router.get("/rosters/{roster_id}")
def read_roster(db: Db, admin: Admin, roster_id: UUID) -> RosterOut:
    """The roster with its preview. One that is not imported is kept for two hours."""
    return RosterOut.model_validate(drafts.view_roster(db, roster_id, by=admin))


@router.post("/rosters/{roster_id}/choose")
def make_roster_choices(
    request: Request, db: Db, _: Admin, roster_id: UUID, choices: RosterChoices
) -> RosterOut:
    """Answer questions, match columns or rule on duplicates, and check the file again."""
    size_bytes = drafts.find_roster(db, roster_id).size_bytes
    run(request, size_bytes, partial(rosters.choose, roster_id=roster_id, choices=choices))
    return RosterOut.model_validate(drafts.find_roster(db, roster_id))


@router.get("/rosters/{roster_id}/errors")
def list_roster_errors(
    db: Db, admin: Admin, roster_id: UUID, after: After = None
) -> RosterErrorPage:
    """The cells that cannot be read, in the order of the rows."""
    roster, start = drafts.view_roster(db, roster_id, by=admin), position_in(after)
    items = rosters.errors_of(db, roster, start)
    total = rosters.count_findings(db, roster, "error")
    return RosterErrorPage(items=items, next_after=onward(start + len(items), total))


@router.get("/rosters/{roster_id}/errors.csv", response_class=CsvResponse)
def download_roster_errors(request: Request, db: Db, admin: Admin, roster_id: UUID) -> Response:
    """Every error, a row for each."""
    size_bytes = drafts.view_roster(db, roster_id, by=admin).size_bytes
    body = run(request, size_bytes, partial(rosters.errors_csv, roster_id=roster_id))
    headers = {"content-disposition": 'attachment; filename="roster-errors.csv"'}
    return Response(body, media_type="text/csv", headers=headers)


@router.get("/rosters/{roster_id}/duplicates")
def list_roster_duplicates(
    db: Db, admin: Admin, roster_id: UUID, after: After = None
) -> RosterDuplicatePage:
    """The rows that are like an earlier row or a subject, in their order."""
    roster, start = drafts.view_roster(db, roster_id, by=admin), position_in(after)
    items = rosters.duplicates_of(db, roster, start)
    total = rosters.count_findings(db, roster, "duplicate")
    return RosterDuplicatePage(items=items, next_after=onward(start + len(items), total))


@router.post("/rosters/{roster_id}/confirm")
def confirm_roster(
    request: Request, db: Db, admin: Admin, roster_id: UUID, seen: RosterConfirmation
) -> RosterOut:
    """Import all rows or none. A 409 means that the preview must be read again."""
    work = partial(rosters.confirm, roster_id=roster_id, revision=seen.revision, by_id=admin.id)
    if not run(request, drafts.find_roster(db, roster_id).size_bytes, work):
        raise ConflictError(gettext(LOOK_AGAIN))
    return RosterOut.model_validate(drafts.find_roster(db, roster_id))


@router.post("/rosters/{roster_id}/discard", status_code=204)
def discard_roster(db: Db, _: Admin, roster_id: UUID) -> None:
    """Delete a file that was not imported."""
    drafts.discard(db, roster_id)
