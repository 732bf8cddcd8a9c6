"""Deletes the uploads that were never imported, even if no one comes back to their page."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session, sessionmaker

from backend.ground import scratch
from backend.records.clips import drafts as clips
from backend.records.imports import drafts
from backend.records.rosters import drafts as rosters

SWEEP_S = 60

_log = logging.getLogger(__name__)


@asynccontextmanager
async def sweeping_uploads(sessions: sessionmaker[Session]) -> AsyncIterator[None]:
    stopping = asyncio.Event()

    async def keep_sweeping() -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(stopping.wait(), SWEEP_S)
                return
            await asyncio.to_thread(_sweep, sessions)

    task = asyncio.create_task(keep_sweeping())
    try:
        yield
    finally:
        # Cancelling would not stop a sweep's thread, which would then outlive the pool.
        stopping.set()
        await asyncio.wait([task])


def _sweep(sessions: sessionmaker[Session]) -> None:
    # On a full or read-only disk, Python finds no temporary folder at all.
    with suppress(OSError):
        scratch.delete_left_behind()
    for delete_expired in (rosters.delete_expired, drafts.delete_expired, clips.delete_expired):
        try:
            with sessions.begin() as db:
                delete_expired(db)
        except SQLAlchemyError as error:
            _log.warning("Old uploads could not be deleted (%s).", type(error).__name__)
