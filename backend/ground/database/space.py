"""Tell a full disk from the other reasons for which a database fails."""

import shutil
from pathlib import Path

from psycopg.errors import DiskFull

# Postgres stops when it cannot make its next 16 MiB segment of write-ahead log.
_SEGMENT_BYTES = 16 * 1024**2


def is_full(folder: Path) -> bool:
    try:
        return shutil.disk_usage(folder).free < _SEGMENT_BYTES
    except OSError:
        return False


def is_for_lack_of_space(error: Exception, data_dir: Path) -> bool:
    """A Postgres that has stopped gives no reason, so the embedded one's disk is looked at."""
    refused = isinstance(getattr(error, "orig", None), DiskFull)
    return refused or is_full(data_dir.expanduser() / "postgres")
