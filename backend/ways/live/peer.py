"""What both sockets do alike: borrow a connection, run two loops, and close."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from fastapi import WebSocket, WebSocketDisconnect, status
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session
from starlette.websockets import WebSocketState

from backend.ways.live.hub import Hub
from backend.ways.live.mailboxes import HubDownError
from backend.ways.live.pace import Pace
from wire.protocol import Message

log = logging.getLogger(__name__)

_T = TypeVar("_T")


class Peer:
    """The other end of a socket."""

    def __init__(self, socket: WebSocket) -> None:
        self.socket = socket
        self.hub: Hub = socket.app.state.hub
        self._pace = Pace()

    async def transact(self, work: Callable[[Session], _T]) -> _T:
        """Returns after the commit. Between calls, a socket holds no pooled connection."""

        def run() -> _T:
            with self.socket.app.state.sessions.begin() as db:
                return work(db)

        async with self.hub.database_slots:
            return await asyncio.to_thread(run)

    async def receive(self) -> str | bytes:
        message = await self.socket.receive()
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect(message.get("code", status.WS_1000_NORMAL_CLOSURE))
        data: str | bytes = message.get("text") or message.get("bytes") or ""
        # While this waits, uvicorn reads no more from the socket, and TCP holds the sender back.
        if wait_s := self._pace.wait_s(len(data)):
            await asyncio.sleep(wait_s)
        return data

    async def send(self, message: Message | str) -> None:
        text = message if isinstance(message, str) else message.model_dump_json()
        try:
            await self.socket.send_text(text)
        except RuntimeError as error:  # How a socket that has just closed refuses.
            raise WebSocketDisconnect from error

    async def close(self, code: int, reason: str = "") -> None:
        """Before the socket is accepted, this refuses the handshake with 403."""
        with suppress(RuntimeError, WebSocketDisconnect):
            await self.socket.close(code, reason)

    @asynccontextmanager
    async def attended(self) -> AsyncIterator[None]:
        """Ends quietly when the peer leaves, and asks it to return when the database fails."""
        try:
            yield
        except WebSocketDisconnect:
            pass
        except (HubDownError, SQLAlchemyError) as error:
            log.warning("A live socket lost the database (%s).", type(error).__name__)
            # A refused handshake would pass for a refused credential.
            if self.socket.application_state is WebSocketState.CONNECTING:
                await self.socket.accept()
            await self.close(status.WS_1013_TRY_AGAIN_LATER, "The database is not available.")


async def until_one_ends(*loops: Coroutine[Any, Any, None]) -> None:
    """Run the loops together. The first to end stops the others, and its error is raised."""
    tasks = [asyncio.create_task(loop) for loop in loops]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
