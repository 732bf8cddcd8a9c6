"""Private temporary folders. Those of uploads and exports may hold people's names."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_PREFIX, _SUFFIX = "pulsecamp-scratch-", ".tmp"
_OURS = re.compile(rf"{_PREFIX}(?:(?P<pid>[0-9]{{1,9}})-)?\w+{re.escape(_SUFFIX)}")
# No request leaves its files untouched for this long. Another server may share the place.
LEFT_BEHIND_S = 2 * 3600


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(_SUFFIX, _PREFIX) as folder:
        yield Path(folder)


@contextmanager
def lasting_folder(parent: Path | None = None) -> Iterator[Path]:
    """One that may lie untouched for days. It is spared while this process lives."""
    with tempfile.TemporaryDirectory(_SUFFIX, f"{_PREFIX}{os.getpid()}-", parent) as folder:
        yield Path(folder)


def delete_left_behind() -> None:
    """Delete the folders that a killed server could not."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        ours = _OURS.fullmatch(folder.name)
        if not ours or (ours["pid"] and psutil.pid_exists(int(ours["pid"]))):
            continue
        # It may be another user's, or have just gone.
        with suppress(OSError):
            written = max(path.lstat().st_mtime for path in (folder, *folder.iterdir()))
            if time.time() - written > LEFT_BEHIND_S:
                shutil.rmtree(folder)


MB = 1_000_000


@dataclass(frozen=True)
class SentFile:
    """`path` ends in the file's own name, made safe. It is gone once the request is answered."""

    path: Path
    size_bytes: int
    sha256: str
