"""One transaction a request."""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import contextmanager_in_threadpool
from sqlalchemy.orm import Session


async def _transaction(request: Request) -> AsyncIterator[Session]:
    # A tablet that loses the Wi-Fi in the middle of a form must not hold a connection meanwhile.
    with suppress(RuntimeError):  # An upload's body has been read already.
        await request.body()
    # Requests wait for a connection here. Waiting in threads could use up the thread pool, and
    # starve the requests that hold the connections.
    state = request.app.state
    async with state.request_slots, contextmanager_in_threadpool(state.sessions.begin()) as db:
        yield db


# The function scope commits before the response is sent, so no 2xx precedes a failed commit.
Db = Annotated[Session, Depends(_transaction, scope="function")]
