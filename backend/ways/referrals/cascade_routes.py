"""The care cascade: its page, its numbers and its file."""

from dataclasses import astuple

from fastapi import APIRouter, Request, Response

from backend.records.cohort_filters import Export
from backend.records.follow_up.cascade import STEPS, Cascade, count_cascade
from backend.ways.web.access import Admin
from backend.ways.web.downloads import CsvResponse, attachment
from backend.ways.web.rendering import render
from backend.ways.web.transaction import Db
from pulsewave.io.spreadsheet import spreadsheet_csv

router = APIRouter(tags=["referrals"])


@router.get("/admin/cascade", include_in_schema=False)
def cascade_page(request: Request, db: Db, admin: Admin, training: bool | None = None) -> Response:
    cascade = count_cascade(db, training=training, by=admin)
    return render(request, "admin/cascade.html", cascade=cascade)


@router.get("/api/v1/cascade")
def read_cascade(db: Db, admin: Admin, training: bool | None = None) -> Cascade:
    """How many people were screened, referred, reached, treated and controlled."""
    return count_cascade(db, training=training, by=admin)


@router.get("/api/v1/cascade.csv", response_class=CsvResponse)
def export_cascade_csv(db: Db, admin: Admin, training: bool | None = None) -> Response:
    """A row for the total, each camp, each place and each place within a camp, as `level` says."""
    cascade = count_cascade(db, training=training, by=admin, exported=True)
    levels = {
        "total": [cascade.total],
        "camp": cascade.camps,
        "place": cascade.places,
        "camp_and_place": cascade.camp_places,
    }
    rows = [(level, *astuple(counts)) for level, listed in levels.items() for counts in listed]
    headers = attachment("cascade", "csv", Export(training=cascade.training))
    return CsvResponse(
        [spreadsheet_csv([("level", "camp", "place", *STEPS), *rows])], headers=headers
    )
