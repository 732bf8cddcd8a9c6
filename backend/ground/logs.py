"""Logs that hold no name or reading: a line a record, plain or JSON, on standard error."""

import json
import logging
import re
import threading
import traceback
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from backend.ground.settings import Settings

LOG_VERSION = 1

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_OURS = ("backend", "pulsecamp")
# These go on to quote a task, a callback's arguments or a warning's text.
_SAFE_OPENING = {
    "asyncio": re.compile(r"[\w .]*"),
    "py.warnings": re.compile(r"(.*?:\d+: \w+)?"),
}

_log = logging.getLogger(__name__)


def start_logging(settings: Settings) -> None:
    """For a whole process, libraries included. Requests are logged from the level `info` down."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines() if settings.log_format == "json" else PlainLines())
    handler.addFilter(_is_news)
    # Below warnings, libraries log addresses and statements.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for name in _OURS:
        logging.getLogger(name).setLevel(settings.log_level.upper())
    logging.captureWarnings(True)
    threading.excepthook = lambda end: _log.error("A thread failed.", exc_info=end.exc_value)


def _is_news(record: logging.LogRecord) -> bool:
    """uvicorn reports an error whenever a sleeping tablet's TLS connection outlasts a stop."""
    return not (str(record.msg).startswith("Cancel %s running task") and record.args == (0,))


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps({"version": LOG_VERSION, **_entry(record)})


class PlainLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = _entry(record)
        opening = [entry.pop(key) for key in ("time", "level", "logger", "message")]
        errors = entry.pop("exceptions", [])
        lines = [" ".join([*opening, *(f"{key}={value}" for key, value in entry.items())])]
        for error in errors:
            lines += [f"  Traceback of {error['type']}:", *(f"    {at}" for at in error["frames"])]
        return "\n".join(lines)


def _entry(record: logging.LogRecord) -> dict[str, Any]:
    entry = {
        "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
        "level": record.levelname.lower(),
        "logger": record.name,
        "message": _message(record).strip(),
        **getattr(record, "fields", {}),
        "pid": record.process,
    }
    if current := request_id.get():
        entry["request_id"] = current
    if record.exc_info and record.exc_info[1]:
        entry["exceptions"] = [_described(error) for error in _chain(record.exc_info[1], set())]
    return entry


def _message(record: logging.LogRecord) -> str:
    """Our own words are written with care. Of a library's arguments, only numbers are shown."""
    if record.name.partition(".")[0] in _OURS:
        return record.getMessage()
    if not isinstance(record.msg, str):
        return type(record.msg).__name__
    if opening := _SAFE_OPENING.get(record.name):
        found = opening.match(record.getMessage())
        return found[0] if found else ""
    shown = tuple(
        value if isinstance(value, int | float) else f"<{type(value).__name__}>"
        for value in record.args or ()
    )
    try:
        return record.msg % shown if shown else record.msg
    except (TypeError, ValueError):
        return record.msg


def _chain(error: BaseException, seen: set[int]) -> Iterator[BaseException]:
    """The exception, the members of a group, and what led to each."""
    seen.add(id(error))
    yield error
    members = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
    for other in (*members, error.__cause__ or error.__context__):
        if other is not None and id(other) not in seen:
            yield from _chain(other, seen)


def _described(error: BaseException) -> dict[str, Any]:
    """Without its message and notes, which quote the values that it failed on."""
    kind = type(error)
    return {
        "type": f"{kind.__module__}.{kind.__qualname__}".removeprefix("builtins."),
        "frames": [
            f"{frame.f_code.co_filename}:{line} in {frame.f_code.co_name}"
            for frame, line in traceback.walk_tb(error.__traceback__)
        ],
    }
