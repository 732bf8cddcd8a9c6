"""The admin's page and the API for centile tables."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Query, Request, Response

from backend.ground.errors import InvalidError
from backend.ground.outputs import Output
from backend.ground.paging import After, Page
from backend.records.models.accounts import Role
from backend.records.models.reference import CentileBasis
from backend.records.models.subjects import Sex
from backend.records.reference import cohort, tables
from backend.records.reference.quantities import PLAUSIBLE
from backend.records.reference.rows import MAX_BYTES, template_csv
from backend.ways.web.access import Admin, Physician
from backend.ways.web.downloads import CsvResponse
from backend.ways.web.forms import Form
from backend.ways.web.rendering import redirect, render
from backend.ways.web.transaction import Db
from backend.ways.web.uploads import FILE_BODY, Receive, Upload
from frontend.language import gettext

router = APIRouter(tags=["reference"])

Sent = Annotated[Upload, Depends(Receive(frozenset({Role.ADMIN}), max_bytes=MAX_BYTES))]


class ReferenceTableOut(Output):
    id: UUID
    title: str
    source: str
    markers: list[str]
    row_count: int
    loaded_at: datetime
    retired_at: datetime | None


class ReferenceRowOut(Output):
    marker: str
    sex: Sex
    basis: CentileBasis
    age_from_years: int
    age_to_years: int
    centiles: dict[str, float]


class ReferenceTablePage(Page[ReferenceTableOut]):
    """A page of centile tables."""


class ReferenceRowPage(Page[ReferenceRowOut]):
    """A page of a centile table's rows."""


@router.get("/api/v1/reference-tables")
def list_reference_tables(db: Db, _: Physician, after: After = None) -> ReferenceTablePage:
    """The centile tables: those in use, and then the retired ones."""
    return ReferenceTablePage.cut_from(tables.list_tables(db), after)


@router.post("/api/v1/reference-tables", status_code=201, openapi_extra=FILE_BODY)
def load_reference_table(
    sent: Sent, db: Db, new: Annotated[tables.NewTable, Query()]
) -> ReferenceTableOut:
    """The body is a CSV or XLSX file of up to 5 MB, with the template's headings.

    It loads whole or not at all. A refusal's `detail` has a line for each faulty row.
    """
    table = tables.load_table(db, new, sent.file.path.read_bytes(), by=sent.user)
    return ReferenceTableOut.model_validate(table)


@router.get("/api/v1/reference-tables/template.csv", response_class=CsvResponse)
def download_reference_template(_: Admin) -> Response:
    """The headings of a table, to fill in."""
    headers = {"content-disposition": 'attachment; filename="centiles.csv"'}
    return CsvResponse([template_csv()], headers=headers)


@router.get("/api/v1/reference-tables/{table_id}/rows")
def list_reference_rows(
    db: Db, _: Physician, table_id: UUID, after: After = None
) -> ReferenceRowPage:
    """`basis` is the row's posture, or `cuff`. `centiles` maps a centile to its value."""
    return ReferenceRowPage.cut_from(tables.rows_of(db, table_id), after)


@router.post("/api/v1/reference-tables/{table_id}/retire")
def retire_reference_table(db: Db, admin: Admin, table_id: UUID) -> ReferenceTableOut:
    """Stop reading values against the table. It is kept."""
    return ReferenceTableOut.model_validate(tables.retire_table(db, table_id, by=admin))


@router.get("/admin/reference", include_in_schema=False)
def tables_page(request: Request, db: Db, _: Admin) -> Response:
    return _page(request, db, Form())


@router.post("/admin/reference", include_in_schema=False)
def load_table(request: Request, sent: Sent, db: Db) -> Response:
    form = sent.form
    with form.attempt(db):
        new = form.parse(tables.NewTable)
        if not sent.files:
            raise InvalidError(gettext("Choose a file."), field="file")
        tables.load_table(db, new, sent.file.path.read_bytes(), by=sent.user)
        return redirect("/admin/reference", saved=gettext("The table is loaded, and in use."))
    return _page(request, db, form)


@router.post("/admin/reference/{table_id}/retire", include_in_schema=False)
def retire_table(db: Db, admin: Admin, table_id: UUID) -> Response:
    tables.retire_table(db, table_id, by=admin)
    return redirect("/admin/reference", saved=gettext("The table is retired."))


def _page(request: Request, db: Db, form: Form) -> Response:
    return render(
        request,
        "admin/reference.html",
        form=form,
        tables=tables.list_tables(db),
        names=list(PLAUSIBLE),
        fewest_people=cohort.FEWEST_PEOPLE,
        window_years=cohort.AGE_WINDOW_YEARS,
    )
