"""The cohort's numbers and downloads."""

from contextlib import closing
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse

from backend.records.cohort_filters import Export
from backend.ways.cohort.column import codebook
from backend.ways.cohort.export import Table, short_csv
from backend.ways.cohort.summary import CohortSummary, View, summarise
from backend.ways.cohort.workbook import workbook
from backend.ways.web.access import Admin, Staff
from backend.ways.web.downloads import CsvResponse, Download, attachment
from backend.ways.web.transaction import Db
from pulsewave.io.spreadsheet import spreadsheet_csv

router = APIRouter(prefix="/api/v1", tags=["cohort"])


class XlsxResponse(StreamingResponse):
    media_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class _Tables(Download):
    def csv(self, table: Table, export: Export) -> Response:
        chunks = table.csv(self.sessions, export.check(self.db))
        return self.start(CsvResponse, "csv", table, export, chunks)

    def xlsx(self, table: Table, export: Export) -> Response:
        filters = export.check(self.db).described(self.db)
        rows = self.cleanup.enter_context(closing(table.rows(self.sessions, export)))
        chunks = workbook(table.value, table.columns(export), rows, filters)
        return self.start(XlsxResponse, "xlsx", table, export, chunks)


Tables = Annotated[_Tables, Depends()]
Chosen = Annotated[Export, Query()]


@router.get("/cohort")
def read_cohort_summary(db: Db, admin: Admin, view: Annotated[View, Query()]) -> CohortSummary:
    """The numbers behind the cohort page's plots."""
    return summarise(db, view, by=admin)


@router.get("/cohort.csv", response_class=CsvResponse)
def export_cohort_csv(_: Admin, download: Tables, export: Chosen) -> Response:
    """A row for each recording with a result, and one for each session without."""
    return download.csv(Table.COHORT, export)


@router.get("/cohort-short.csv", response_class=CsvResponse)
def export_short_cohort_csv(_: Admin, download: Tables, export: Chosen) -> Response:
    """The rows of cohort.csv, with only the person, pressure, next step and main markers."""
    chunks = short_csv(download.sessions, export.check(download.db))
    return download.start(CsvResponse, "csv", "cohort-short", export, chunks)


@router.get("/cohort.xlsx", response_class=XlsxResponse)
def export_cohort_xlsx(_: Admin, download: Tables, export: Chosen) -> Response:
    """The rows of cohort.csv, with their codebook and the filters."""
    return download.xlsx(Table.COHORT, export)


@router.get("/beats.csv", response_class=CsvResponse)
def export_beats_csv(_: Admin, download: Tables, export: Chosen) -> Response:
    """A row for each beat of each scan's current result."""
    return download.csv(Table.BEATS, export)


@router.get("/beats.xlsx", response_class=XlsxResponse)
def export_beats_xlsx(_: Admin, download: Tables, export: Chosen) -> Response:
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
    headers = attachment(stem, "csv", Export(deidentified=export.deidentified))
    return CsvResponse([spreadsheet_csv(codebook(table.columns(export)))], headers=headers)
