"""The guides hold no records, so anyone may read them, even before signing in."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from backend.ground.errors import NotFoundError
from backend.ways.web.access import PUBLIC, identify, note_viewer
from backend.ways.web.rendering import render
from backend.ways.web.transaction import Db
from frontend.guides import MENU, read_guide

router = APIRouter(include_in_schema=False)


@router.get("/help/{guide}", dependencies=PUBLIC)
def show_guide(request: Request, db: Db, guide: str) -> HTMLResponse:
    if user := identify(db, request):
        note_viewer(request, db, user)
    if guide not in MENU:
        raise NotFoundError("There is no such guide.")
    return render(request, "help/guide.html", guide=read_guide(guide), menu=MENU, shown=guide)
