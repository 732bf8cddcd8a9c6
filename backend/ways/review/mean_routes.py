"""The results that rest on an unusual cuff mean, as a page and in the API."""

from fastapi import APIRouter, Request, Response

from backend.ground.outputs import Output
from backend.ground.paging import After, Page, position_in
from backend.records.clinical.pressure import USUAL_MEAN_PCT
from backend.records.visits.queue import Offset
from backend.records.visits.unusual_means import PAGE_ROWS, list_unusual_means
from backend.ways.web.access import Physician
from backend.ways.web.outputs.visits import CuffReadingOut, RecordingOut
from backend.ways.web.rendering import render
from backend.ways.web.transaction import Db

router = APIRouter()


class UnusualMeanOut(Output):
    """A scan with a result, and a reading with an unusual mean that calibrates it."""

    recording: RecordingOut
    reading: CuffReadingOut


class UnusualMeanPage(Page[UnusualMeanOut]):
    """A page of results that rest on an unusual mean."""


@router.get("/unusual-means", include_in_schema=False)
def unusual_means_page(request: Request, db: Db, user: Physician, offset: Offset = 0) -> Response:
    rows, more = list_unusual_means(db, offset, by=user)
    return render(
        request,
        "review/unusual_means.html",
        rows=rows,
        usual_pct=USUAL_MEAN_PCT,
        back=f"?offset={max(offset - PAGE_ROWS, 0)}" if offset else None,
        onward=f"?offset={offset + PAGE_ROWS}" if more else None,
    )


@router.get("/api/v1/unusual-means", tags=["review"])
def list_results_on_unusual_means(db: Db, user: Physician, after: After = None) -> UnusualMeanPage:
    """Results whose cuff mean lies outside 25 to 55% of the pulse pressure, newest first."""
    start = position_in(after)
    rows, more = list_unusual_means(db, start, by=user)
    onward = str(start + PAGE_ROWS) if more else None
    return UnusualMeanPage.model_validate({"items": rows, "next_after": onward})
