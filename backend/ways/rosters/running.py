"""Where a roster's work runs, so that a long list does not hold up live scans."""

from collections.abc import Callable
from typing import TypeVar

from fastapi import Request
from sqlalchemy.orm import Session

from backend.ground.database.engine import make_engine, make_sessions
from backend.ground.errors import InvalidError
from frontend.language import current_language, gettext, speaking
from pulsewave.io.isolation import CrashError, run_isolated

_T = TypeVar("_T")

# A few hundred rows, which take less time than a process takes to start.
SMALL_BYTES = 20_000
# Both leave room for the longest list that is allowed.
MEMORY_BYTES = 4_000_000_000
_PATIENCE_S = 3600


def run(request: Request, size_bytes: int, work: Callable[[Session], _T]) -> _T:
    """Do `work`, which must pickle, in a transaction of its own."""
    state = request.app.state
    if size_bytes <= SMALL_BYTES:
        with state.sessions.begin() as db:
            return work(db)
    try:
        answer: _T = run_isolated(
            _in_own_process,
            state.settings.database_url,
            current_language(),
            work,
            memory_bytes=MEMORY_BYTES,
            patience_s=_PATIENCE_S,
            low_priority=True,
        )
    except (CrashError, MemoryError, TimeoutError):
        message = gettext("This computer ran out of memory. Split the file into smaller ones.")
        raise InvalidError(message) from None
    return answer


def _in_own_process(database_url: str, language: str, work: Callable[[Session], _T]) -> _T:
    engine = make_engine(database_url)
    try:
        with speaking(language), make_sessions(engine).begin() as db:
            return work(db)
    finally:
        engine.dispose()
