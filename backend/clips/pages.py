"""Adding a clip to a visit: choosing it, setting its scale, checking its walls and accepting it."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError
from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.accounts.access import Staff
from backend.accounts.models import Device, User
from backend.clips import confirming, drafts, scales
from backend.clips.api import Sent
from backend.clips.files import MAX_CLIP_BYTES
from backend.clips.findings import ClipBox, ClipChoices, RulerTaps
from backend.database.base import fetch
from backend.errors import InvalidError, RefusedError
from backend.imports.api import WaitingStaff
from backend.screening.models import Posture, ScreeningSession
from backend.screening.sessions import view_session
from backend.screening.tablet import tablet_of
from backend.web.forms import Form, Posted
from backend.web.rendering import redirect, render
from backend.web.transaction import Db, briefly
from backend.web.uploads import too_large
from frontend.language import gettext
from pulsewave.bmode.measuring import FEWEST_CLIP_BEATS

router = APIRouter(prefix="/sessions/{session_id}/clips", include_in_schema=False)


@router.get("")
def clips_page(request: Request, db: Db, user: Staff, session_id: UUID) -> Response:
    return _clips_page(request, db, user, session_id, Form())


def _clips_page(
    request: Request, db: Session, user: User, session_id: UUID, form: Form
) -> Response:
    return render(
        request,
        "clips/upload.html",
        session=view_session(db, session_id, by=user).session,
        form=form,
        max_bytes=MAX_CLIP_BYTES,
        too_large=str(too_large(MAX_CLIP_BYTES)),
    )


@router.get("/waiting")
def waiting_list(
    request: Request, db: Db, _: Staff, session_id: UUID, everywhere: bool = False
) -> Response:
    """A part of a page. It names no one, so asking for it every few seconds is not audited."""
    session = fetch(db, ScreeningSession, session_id)
    station = None if everywhere else tablet_of(request, db, session.camp).probe
    return render(
        request,
        "clips/waiting.html",
        session=session,
        clips=drafts.waiting_for(db, session, station.device.id if station else None),
        stations={device.id: device.name for device in db.scalars(select(Device))},
    )


@router.post("")
async def upload(request: Request, sent: Sent, session_id: UUID) -> Response:
    try:
        clip = await drafts.receive(request, session_id, sent)
        return redirect(f"/sessions/{session_id}/clips/{clip.id}")
    except RefusedError as error:
        sent.form.refuse(error)
    return await briefly(
        request, lambda db: _clips_page(request, db, sent.user, session_id, sent.form)
    )


@router.get("/{clip_id}")
def clip_page(
    request: Request, db: Db, user: Staff, session_id: UUID, clip_id: UUID, rescale: bool = False
) -> Response:
    return _clip_page(request, db, user, session_id, clip_id, rescale=rescale)


def _clip_page(
    request: Request, db: Session, user: User, session_id: UUID, clip_id: UUID, **sent: Any
) -> Response:
    clip = drafts.view_clip(db, session_id, clip_id, by=user)
    if clip.recording_id and "setup_form" not in sent:
        return redirect(f"/recordings/{clip.recording_id}")
    record = view_session(db, session_id, by=user)
    companions = drafts.companions(db, record.session, clip)
    setup = {"side": "left", "posture": "supine", "condition": "rest"}
    if record.scans:
        setup = {name: str(getattr(record.scans[-1].recording, name)) for name in setup}
    forms = {"setup_form": Form(setup), "scale_form": Form(), "measure_form": Form()}
    return render(
        request,
        "clips/clip.html",
        session=record.session,
        clip=clip,
        found=clip.found,
        offered=scales.offered_scales(db, record.session, clip),
        companions=companions,
        fewest_beats=FEWEST_CLIP_BEATS,
        **(forms | {"rescale": False} | sent),
    )


@router.post("/{clip_id}/measure")
async def measure(
    request: Request, user: WaitingStaff, session_id: UUID, clip_id: UUID, form: Posted
) -> Response:
    """With no field, it opens a clip that has arrived."""

    def changes() -> ClipChoices:
        if "find" in form.values:
            return ClipChoices(box=None)
        return ClipChoices(box=form.parse(ClipBox)) if "left" in form.values else _rate(form)

    return await _measured(request, user, session_id, clip_id, changes, measure_form=form)


def _rate(form: Form) -> ClipChoices:
    return Form({"rate_hz": form.values.get("rate_hz", "")}).parse(ClipChoices)


@router.post("/{clip_id}/scale")
async def set_scale(
    request: Request, user: WaitingStaff, session_id: UUID, clip_id: UUID, form: Posted
) -> Response:
    def changes() -> ClipChoices:
        if not all(form.values.get(name) for name in ("x1", "y1", "x2", "y2")):
            raise InvalidError(gettext("Tap two marks on the picture's ruler."))
        return ClipChoices(taps=form.parse(RulerTaps))

    return await _measured(request, user, session_id, clip_id, changes, scale_form=form)


async def _measured(
    request: Request,
    user: User,
    session_id: UUID,
    clip_id: UUID,
    changes: Callable[[], ClipChoices],
    **sent: Form,
) -> Response:
    [form] = sent.values()
    try:
        await drafts.measure(request, session_id, clip_id, changes(), by=user)
        return redirect(f"/sessions/{session_id}/clips/{clip_id}")
    except (InvalidError, ValidationError) as error:
        form.refuse(error)
    return await briefly(
        request, lambda db: _clip_page(request, db, user, session_id, clip_id, **sent)
    )


@router.post("/{clip_id}/confirm")
def confirm(
    request: Request, db: Db, user: Staff, session_id: UUID, clip_id: UUID, form: Posted
) -> Response:
    if form.values.get("posture") != Posture.SEATED:
        form.values.pop("height_mm", None)
    with form.attempt(db):
        given = form.parse(confirming.ClipSetup)
        recording = confirming.confirm(db, session_id, clip_id, given, by=user)
        return redirect(f"/recordings/{recording.id}")
    return _clip_page(request, db, user, session_id, clip_id, setup_form=form)


@router.post("/{clip_id}/discard")
def discard(db: Db, user: Staff, session_id: UUID, clip_id: UUID) -> Response:
    drafts.discard_draft(db, session_id, clip_id, by=user)
    return redirect(f"/sessions/{session_id}/clips")
