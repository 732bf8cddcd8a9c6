"""The physician's report, as a PDF."""

from fastapi import APIRouter, Response

from backend.ways.reports.report import make_report
from backend.ways.web.access import Physician
from backend.ways.web.keys import VisitId
from backend.ways.web.transaction import Db

router = APIRouter(tags=["reports"])


class Pdf(Response):
    media_type = "application/pdf"


@router.get("/api/v1/sessions/{session_id}/report.pdf", response_class=Pdf)
@router.get("/sessions/{session_id}/report.pdf", include_in_schema=False)
def read_report(db: Db, user: Physician, visit_id: VisitId) -> Response:
    """One A4 page, in English."""
    name, pdf = make_report(db, visit_id, by=user)
    return Pdf(pdf, headers={"content-disposition": f'inline; filename="{name}"'})
