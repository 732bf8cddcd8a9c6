"""The routes that a scanner's agent calls, with its device's token."""

from datetime import timedelta

from fastapi import APIRouter, Request
from pydantic import ValidationError
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from backend.accounts import senders
from backend.accounts.access import PUBLIC, DocumentedBearer, bearer_token
from backend.accounts.devices import device_for_token
from backend.accounts.models import Device
from backend.clips.arrivals import store_arrival
from backend.clips.models import ScannerClip
from backend.database.base import now
from backend.errors import ConflictError, InvalidError, NotSignedInError
from backend.imports.drafts import DRAFT_LIFETIME
from backend.web.transaction import Db, briefly
from backend.web.uploads import FILE_BODY, SentFile, whole_body
from wire.protocol import Source, WireError
from wire.scanner import (
    CLIP_NOTE_HEADER,
    CLIPS_PATH,
    MAX_CLIP_BYTES,
    SCANNER_PATH,
    ClipNote,
    ClipReceipt,
    ScannerNews,
    ScannerOrders,
)

# Open to no user: each route asks for a scanner's token itself.
router = APIRouter(dependencies=PUBLIC, tags=["accounts"])


@router.post(SCANNER_PATH)
def trade_scanner_news(
    request: Request, db: Db, _: DocumentedBearer, news: ScannerNews
) -> ScannerOrders:
    """For agents: tell of refused senders, and learn who may send."""
    device = _scanner(db, request)
    senders.note_news(db, device, news)
    waiting = select(func.count()).where(
        ScannerClip.device_id == device.id, ScannerClip.recording_id.is_(None)
    )
    return ScannerOrders(senders=senders.named_senders(device), clips_waiting=db.scalar(waiting))


@router.post(CLIPS_PATH, status_code=201, openapi_extra=FILE_BODY)
async def deliver_clip(request: Request, _: DocumentedBearer) -> ClipReceipt:
    """For agents: hand over a clip, described by the `PulseCamp-Clip` header. It is stored once."""
    await briefly(request, lambda db: _scanner(db, request))
    try:
        note = ClipNote.model_validate_json(request.headers.get(CLIP_NOTE_HEADER, ""))
    except ValidationError as error:
        raise InvalidError(str(WireError.from_validation(error)), field=CLIP_NOTE_HEADER) from None
    async with whole_body(request, note.filename, MAX_CLIP_BYTES) as file:
        if file.sha256 != note.sha256:
            raise InvalidError("The clip was damaged on its way. Send it again.")
        await briefly(request, lambda db: _store(db, _scanner(db, request), file, note))
    return ClipReceipt(sha256=note.sha256)


def _scanner(db: Session, request: Request) -> Device:
    device = device_for_token(db, bearer_token(request) or "")
    if device is None:
        raise NotSignedInError("This device's token is unknown or revoked. Pair it again.")
    if device.scanner is None:
        raise ConflictError("This device has not connected as a scanner.")
    return device


def _store(db: Session, device: Device, file: SentFile, note: ClipNote) -> None:
    began = now()
    clip = store_arrival(db, device, file, sender=note.sender or device.name)
    if clip.received_at >= began:
        # One that waited out an outage must not pass for the clip of whoever is on the couch now.
        # Nor may it expire before anyone has seen it.
        clip.received_at -= min(timedelta(seconds=note.waited_s), DRAFT_LIFETIME / 2)
        # The agent may have been restarted as a real scanner since it made this one up.
        clip.simulated |= note.source is not Source.PROBE
