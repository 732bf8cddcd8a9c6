"""Threads and connections that only beats use, so that none waits behind a result or a page."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sqlalchemy.orm import Session

from backend.ground.database.engine import make_sessions, make_statement_engine

BEATS_AT_ONCE = 3

_T = TypeVar("_T")


class BeatLane:
    def __init__(self, database_url: str) -> None:
        self._engine = make_statement_engine(database_url, pool_size=BEATS_AT_ONCE)
        self._sessions = make_sessions(self._engine)
        self._threads = ThreadPoolExecutor(BEATS_AT_ONCE, thread_name_prefix="beats")

    async def store(self, work: Callable[[Session], _T]) -> _T:
        """Each statement of `work` commits by itself."""

        def run() -> _T:
            with self._sessions.begin() as db:
                return work(db)

        return await asyncio.get_running_loop().run_in_executor(self._threads, run)

    def drop_connections(self) -> None:
        """They are not tested before use, so they must go when the database has been away."""
        self._engine.dispose()

    def close(self) -> None:
        self._threads.shutdown()
        self._engine.dispose()
