"""Reads a file in a process of its own, so that no file can slow the server or bring it down."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from backend.records.imports.preview import FileChoices, FilePreview
from backend.records.imports.reading import read_file
from pulsewave.io.isolation import run_isolated

_T = TypeVar("_T")
_Choices = TypeVar("_Choices")

MEMORY_BYTES = 4_000_000_000
PATIENCE_S = 600
# For each server process. Others wait their turn, and hold no thread meanwhile.
_AT_ONCE = 2

_readers = ThreadPoolExecutor(_AT_ONCE, thread_name_prefix="reader")
_log = logging.getLogger(__name__)


class ReaderStoppedError(Exception):
    """The reader died or overran. The message is a phrase for the user, and quotes no file."""


async def isolated(read: Callable[[Path, _Choices], _T], path: Path, choices: _Choices) -> _T:
    """What `read(path, choices)` gives, once a reader is free."""
    return await asyncio.wrap_future(_readers.submit(_run, read, path, choices))


async def read_isolated(path: Path, choices: FileChoices) -> tuple[FilePreview, bytes]:
    """As `read_file`. A reader that dies or overruns gives a preview with a `problem`."""
    try:
        return await isolated(read_file, path, choices)
    except ReaderStoppedError as error:
        return FilePreview(problem=str(error)), b""


def _run(read: Callable[[Path, _Choices], _T], path: Path, choices: _Choices) -> _T:
    try:
        return run_isolated(
            read,
            path,
            choices,
            memory_bytes=MEMORY_BYTES,
            patience_s=PATIENCE_S,
            low_priority=True,
            temp_dir=path.parent,
        )
    except TimeoutError:
        problem = f"reading it takes more than the limit of {PATIENCE_S} s"
    except Exception as error:
        # The message may quote the file, so it stays out of the log.
        _log.warning("A file's reader stopped (%s).", type(error).__name__)
        limit_gb = MEMORY_BYTES / 1e9
        problem = f"its reader stopped: it is damaged, or needs more than {limit_gb:g} GB of memory"
    raise ReaderStoppedError(problem)
