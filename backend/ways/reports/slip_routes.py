"""The slip, as a page and as JSON."""

from typing import Annotated

import segno
from fastapi import APIRouter, Query, Request, Response

from backend.ground.network import is_loopback
from backend.ways.reports.slip import Slip, make_slip
from backend.ways.web.access import Staff
from backend.ways.web.addresses import tablet_addresses
from backend.ways.web.keys import VisitId
from backend.ways.web.rendering import render
from backend.ways.web.transaction import Db

router = APIRouter(tags=["reports"])


@router.get("/api/v1/sessions/{session_id}/slip")
def read_slip(db: Db, user: Staff, visit_id: VisitId, language: str | None = None) -> Slip:
    """What the subject's slip says, in `language` (en, hi or ta) or else in the camp's."""
    return make_slip(db, visit_id, language, by=user)


@router.get("/sessions/{session_id}/slip", include_in_schema=False)
def slip_page(
    request: Request,
    db: Db,
    user: Staff,
    visit_id: VisitId,
    language: str | None = None,
    print_now: Annotated[bool, Query(alias="print")] = False,
) -> Response:
    slip = make_slip(db, visit_id, language, by=user)
    # A slip printed at the laptop itself must still lead a tablet to the server.
    reachable = tablet_addresses(request) if is_loopback(request.url.hostname or "") else []
    link = (reachable[0].url if reachable else str(request.base_url).rstrip("/")) + slip.qr_path
    code = segno.make_qr(link, error="m").svg_inline(omitsize=True, light="#fff")
    return render(
        request,
        "reports/slip.html",
        slip=slip,
        visit_id=visit_id,
        qr_svg=code,
        print_now=print_now,
    )
