"""The routes that a scanner's agent calls, with its device's token."""

from fastapi import APIRouter, Request
from pydantic import ValidationError
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from backend.ground.database.transactions import in_own_transaction
from backend.ground.errors import ConflictError, InvalidError, NotSignedInError
from backend.ground.scratch import SentFile
from backend.records.accounts import senders
from backend.records.accounts.probes import probe_for_token
from backend.records.clips.arrivals import store_arrival
from backend.records.models.accounts import Probe
from backend.records.models.clips import ScannerClip
from backend.ways.web.access import PUBLIC, DocumentedBearer, bearer_token
from backend.ways.web.transaction import Db
from backend.ways.web.uploads import FILE_BODY, whole_body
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
    probe = _scanner(db, request)
    senders.note_news(db, probe, news)
    waiting = select(func.count()).where(
        ScannerClip.probe_id == probe.id, ScannerClip.scan_id.is_(None)
    )
    return ScannerOrders(senders=senders.named_senders(probe), clips_waiting=db.scalar(waiting))


@router.post(CLIPS_PATH, status_code=201, openapi_extra=FILE_BODY)
async def deliver_clip(request: Request, _: DocumentedBearer) -> ClipReceipt:
    """For agents: hand over a clip, described by the `PulseCamp-Clip` header. It is stored once."""
    await in_own_transaction(request, lambda db: _scanner(db, request))
    try:
        note = ClipNote.model_validate_json(request.headers.get(CLIP_NOTE_HEADER, ""))
    except ValidationError as error:
        raise InvalidError(str(WireError.from_validation(error)), field=CLIP_NOTE_HEADER) from None
    async with whole_body(request, note.filename, MAX_CLIP_BYTES) as file:
        if file.sha256 != note.sha256:
            raise InvalidError("The clip was damaged on its way. Send it again.")
        await in_own_transaction(request, lambda db: _store(db, _scanner(db, request), file, note))
    return ClipReceipt(sha256=note.sha256)


def _scanner(db: Session, request: Request) -> Probe:
    probe = probe_for_token(db, bearer_token(request) or "")
    if probe is None:
        raise NotSignedInError("This device's token is unknown or revoked. Pair it again.")
    if probe.scanner is None:
        raise ConflictError("This device has not connected as a scanner.")
    return probe


def _store(db: Session, probe: Probe, file: SentFile, note: ClipNote) -> None:
    sender, made_up = note.sender or probe.name, note.source is not Source.PROBE
    store_arrival(db, probe, file, sender=sender, waited_s=note.waited_s, made_up=made_up)
