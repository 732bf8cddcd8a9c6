"""Private temporary folders for uploads and exports, which may hold people's names."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "pulsecamp-scratch-"
# No request leaves its files untouched for this long. Another server may share the place.
LEFT_BEHIND_S = 2 * 3600


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as folder:
        yield Path(folder)


def delete_left_behind() -> None:
    """Delete the folders that a killed server could not."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        # It may be another user's, or have just gone.
        with suppress(OSError):
            written = max(path.lstat().st_mtime for path in (folder, *folder.iterdir()))
            if time.time() - written > LEFT_BEHIND_S:
                shutil.rmtree(folder)
