"""The cohort's numbers and downloads."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from itertools import chain
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse

from backend.accounts.access import Admin, Staff
from backend.cohort.column import codebook
from backend.cohort.export import Table
from backend.cohort.filters import Export
from backend.cohort.summary import CohortSummary, View, summarise
from backend.cohort.workbook import workbook
from backend.web.downloads import CsvResponse
from backend.web.transaction import Db
from pulsewave.io.spreadsheet import spreadsheet_csv

router = APIRouter(prefix="/api/v1", tags=["cohort"])


class XlsxResponse(StreamingResponse):
    media_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _after_response() -> Iterator[ExitStack]:
    """Frees the export's connection and files even if the download is abandoned."""
    with ExitStack() as stack:
        yield stack


def _attachment(stem: str, suffix: str, export: Export) -> dict[str, str]:
    kinds = [kind for kind in ("training", "deidentified") if getattr(export, kind)]
    return {"content-disposition": f'attachment; filename="{"-".join([stem, *kinds])}.{suffix}"'}


class _Download:
    """An admin's export: checked, audited, and then streamed."""

    def __init__(
        self,
        request: Request,
        db: Db,
        admin: Admin,
        cleanup: Annotated[ExitStack, Depends(_after_response)],
    ) -> None:
        self._sessions = request.app.state.sessions
        self._db, self._admin, self._cleanup = db, admin, cleanup

    def csv(self, table: Table, export: Export) -> Response:
        chunks = table.csv(self._sessions, export.check(self._db))
        return self.start(CsvResponse, "csv", table, export, chunks)

    def xlsx(self, table: Table, export: Export) -> Response:
        filters = export.check(self._db).described(self._db)
        rows = self._cleanup.enter_context(closing(table.rows(self._sessions, export)))
        chunks = workbook(table.value, table.columns(export), rows, filters)
        return self.start(XlsxResponse, "xlsx", table, export, chunks)

    def start(
        self,
        response: type[StreamingResponse],
        suffix: str,
        table: str,
        export: Export,
        chunks: Generator[bytes],
    ) -> Response:
        # Fetched now, so that a query that fails gives an error and not an empty file.
        first = next(self._cleanup.enter_context(closing(chunks)))
        export.audit(self._db, self._admin, "cohort.export", file=f"{table}.{suffix}")
        return response(chain([first], chunks), headers=_attachment(table, suffix, export))


Download = Annotated[_Download, Depends()]
Chosen = Annotated[Export, Query()]


@router.get("/cohort")
def read_cohort_summary(db: Db, admin: Admin, view: Annotated[View, Query()]) -> CohortSummary:
    """The numbers behind the cohort page's plots."""
    return summarise(db, view, by=admin)


@router.get("/cohort.csv", response_class=CsvResponse)
def export_cohort_csv(_: Admin, download: Download, export: Chosen) -> Response:
    """A row for each recording with a result, and one for each session without."""
    return download.csv(Table.COHORT, export)


@router.get("/cohort.xlsx", response_class=XlsxResponse)
def export_cohort_xlsx(_: Admin, download: Download, export: Chosen) -> Response:
    """The rows of cohort.csv, with their codebook and the filters."""
    return download.xlsx(Table.COHORT, export)


@router.get("/beats.csv", response_class=CsvResponse)
def export_beats_csv(_: Admin, download: Download, export: Chosen) -> Response:
    """A row for each beat of each scan's current result."""
    return download.csv(Table.BEATS, export)


@router.get("/beats.xlsx", response_class=XlsxResponse)
def export_beats_xlsx(_: Admin, download: Download, export: Chosen) -> Response:
    """The rows of beats.csv, with their codebook and the filters."""
    return download.xlsx(Table.BEATS, export)


@router.get("/codebook.csv", response_class=CsvResponse)
def export_cohort_codebook(_: Staff, export: Chosen) -> Response:
    """A row for each column of the cohort. Only `deidentified` changes it."""
    return _codebook("codebook", Table.COHORT, export)


@router.get("/beats-codebook.csv", response_class=CsvResponse)
def export_beats_codebook(_: Staff, export: Chosen) -> Response:
    """A row for each column of the beats. Only `deidentified` changes it."""
    return _codebook("beats-codebook", Table.BEATS, export)


def _codebook(stem: str, table: Table, export: Export) -> Response:
    headers = _attachment(stem, "csv", Export(deidentified=export.deidentified))
    return CsvResponse([spreadsheet_csv(codebook(table.columns(export)))], headers=headers)
