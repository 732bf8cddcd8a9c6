"""The audit log as a page, as JSON and as a CSV. Reading it is itself noted."""

import csv
import io
import json
from collections.abc import Iterator
from datetime import UTC
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy.orm import Session, sessionmaker

from backend.records.accounts.users import list_users
from backend.records.audit.log import audit
from backend.records.camps.camps import home_zone
from backend.ways.audit import reading, wording
from backend.ways.web.access import Admin
from backend.ways.web.downloads import CsvResponse
from backend.ways.web.forms import Form
from backend.ways.web.rendering import render
from backend.ways.web.transaction import Db

router = APIRouter(tags=["audit"])

# None of these holds typed text, which a spreadsheet might take for a formula.
_COLUMNS = "id at username action description target_id subject_id subject_code details"
_BATCH_ENTRIES = 2000


@router.get("/admin/audit", include_in_schema=False)
def audit_page(request: Request, db: Db, admin: Admin) -> Response:
    form, page = Form(dict(request.query_params)), None
    with form.attempt(db):
        page = reading.read_page(db, form.parse(reading.PageFilter))
        audit(db, admin, "audit.view")
    names = reading.Filter.model_fields
    chosen = {name: text for name, text in form.values.items() if name in names and text.strip()}
    return render(
        request,
        "admin/audit.html",
        form=form,
        page=page,
        query=urlencode(chosen),
        users=[(user.id, user.username) for user in list_users(db)],
        kinds=[(kind, wording.kind_in_words(kind)) for kind in reading.kinds(db)],
        zone=home_zone(db),
        details_in_words=wording.details_in_words,
    )


@router.get("/api/v1/audit")
def read_audit(
    db: Db, admin: Admin, wanted: Annotated[reading.PageFilter, Query()]
) -> reading.AuditPage:
    """Who did what, newest first. Reading it is itself noted."""
    page = reading.read_page(db, wanted)
    audit(db, admin, "audit.view")
    return page


@router.get("/api/v1/audit.csv", response_class=CsvResponse)
def export_audit(
    request: Request, db: Db, admin: Admin, chosen: Annotated[reading.Filter, Query()]
) -> Response:
    """Every entry that the filters let through, newest first, with times in UTC."""
    wanted = reading.PageFilter.model_validate(dict(chosen))
    first = reading.read_page(db, wanted, limit=_BATCH_ENTRIES)
    audit(db, admin, "audit.export")
    return CsvResponse(
        _csv(request.app.state.sessions, wanted, first),
        headers={"content-disposition": 'attachment; filename="audit.csv"'},
    )


def _csv(
    sessions: sessionmaker[Session], wanted: reading.PageFilter, page: reading.AuditPage
) -> Iterator[str]:
    """A slow download holds no connection between batches."""
    columns = _COLUMNS.split()
    yield "\N{BYTE ORDER MARK}" + ",".join(columns) + "\r\n"
    while True:
        text = io.StringIO()
        csv.DictWriter(text, columns, extrasaction="ignore").writerows(map(_row, page.items))
        yield text.getvalue()
        if page.next_after is None:
            return
        with sessions() as db:
            onward = wanted.model_copy(update={"after": page.next_after})
            page = reading.read_page(db, onward, limit=_BATCH_ENTRIES)


def _row(entry: reading.AuditEntryOut) -> dict[str, object]:
    at = entry.at.astimezone(UTC).isoformat()
    return dict(entry) | {"at": at, "details": json.dumps(entry.details)}
