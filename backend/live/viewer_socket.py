"""A tablet's socket: one recording's state and previews, until the recording ends."""

from functools import partial
from uuid import UUID

from fastapi import WebSocket, status
from sqlalchemy.orm import Session

from backend.accounts.access import foreign_origin, identify, must_choose_password
from backend.accounts.models import Role
from backend.accounts.reach import require_reach
from backend.accounts.tokens import WATCHING_IS_USE_FOR
from backend.database.base import fetch, now
from backend.errors import ForbiddenError, NotSignedInError, RefusedError
from backend.live.mailboxes import ViewerMailbox
from backend.live.peer import Peer, until_one_ends
from backend.live.signals import is_online
from backend.screening.models import Recording
from backend.screening.recordings import count_good_beats
from pulsewave.scan import BEATS_NEEDED
from wire.viewer import CLOSE_LOGIN_NEEDED, CLOSE_NOT_ALLOWED, ScanState

VIEWER_ROLES = frozenset({Role.OPERATOR, Role.ADMIN})


async def viewer_socket(socket: WebSocket, recording_id: UUID) -> None:
    peer = Peer(socket)
    if foreign_origin(socket):
        await peer.close(status.WS_1008_POLICY_VIOLATION)
        return
    async with peer.attended():
        await socket.accept()
        try:
            recording = await peer.transact(partial(_permitted, socket, recording_id))
            # An imported recording has no device, and has ended.
            device_id = recording.device_id or recording_id
            with peer.hub.watching(recording_id, device_id) as mailbox:
                showing = _show(peer, mailbox, recording_id, device_id)
                await until_one_ends(showing, _hear_nothing(peer))
        except NotSignedInError as error:
            await peer.close(CLOSE_LOGIN_NEEDED, str(error))
        except RefusedError as error:
            await peer.close(CLOSE_NOT_ALLOWED, str(error))


async def _show(peer: Peer, mailbox: ViewerMailbox, recording_id: UUID, device_id: UUID) -> None:
    state = None
    while True:
        news = await mailbox.next()
        if news.changed or state is None:
            state = await peer.transact(partial(_read_state, peer.socket, recording_id))
            await peer.send(state)
            if state.ended:
                await peer.close(status.WS_1000_NORMAL_CLOSURE)
                return
            peer.hub.ask_for(recording_id, device_id)
        if news.good_beats > state.good_beats:
            state = state.model_copy(update={"good_beats": news.good_beats})
            await peer.send(state)
        if news.preview:
            await peer.send(news.preview)


async def _hear_nothing(peer: Peer) -> None:
    await peer.receive()
    await peer.close(status.WS_1003_UNSUPPORTED_DATA, "This socket takes no messages.")


def _permitted(socket: WebSocket, recording_id: UUID, db: Session) -> Recording:
    scan = db.get(Recording, recording_id)
    at_work = scan is not None and now() - scan.started_at < WATCHING_IS_USE_FOR
    user = identify(db, socket, is_use=at_work)
    if user is None or must_choose_password(socket, user):
        raise NotSignedInError("Sign in to watch a scan.")
    if user.role not in VIEWER_ROLES:
        raise ForbiddenError(f"This is not open to the {user.role} role.")
    require_reach(db, user, {"recording_id": recording_id})
    return fetch(db, Recording, recording_id)


def _read_state(socket: WebSocket, recording_id: UUID, db: Session) -> ScanState:
    """The credential is checked at every reading, so that revoking it closes the socket."""
    recording = _permitted(socket, recording_id, db)
    return ScanState(
        recording_id=recording_id,
        device_online=recording.device_id is not None and is_online(db, recording.device_id),
        good_beats=count_good_beats(db, recording_id),
        beats_needed=BEATS_NEEDED,
        ended=recording.ended_at is not None,
    )
