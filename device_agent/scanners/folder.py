"""Watches the folder that a scanner exports to, and only ever reads it.

It polls, since shares and memory sticks give no notice of a change. A file's name may be a
person's, so no message has one.
"""

import logging
import os
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.scanners.ledger import Ledger, digest_of
from device_agent.scanners.scanner import Scanner
from device_agent.scanners.whole import is_whole
from wire.protocol import ScannerKind
from wire.scanner import MAX_CLIP_BYTES

log = logging.getLogger(__name__)

# A file is taken once it has not changed for this long, and its structure is complete.
QUIET_S = 2.0
# One that stays incomplete is sent after all, so that the tablet can say what is wrong with it.
GIVE_UP_S = 300.0
# More new files at once than this are an archive that was copied in or mounted.
MOST_AT_ONCE = 20

_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".filepart", "~")
_CHUNK_BYTES = 1024 * 1024
# A large folder is looked at less often, so that looking takes this share of the time at most.
_LOOKING_SHARE = 0.1


@dataclass(frozen=True)
class _File:
    """A file as it was at one look. Once it changes, it is another."""

    path: Path
    size_bytes: int
    modified_ns: int

    @classmethod
    def at(cls, path: Path) -> "_File | None":
        with suppress(OSError):
            if stat.S_ISREG((status := path.lstat()).st_mode):
                return cls(path, status.st_size, status.st_mtime_ns)
        return None

    @property
    def digest(self) -> str:
        return digest_of(f"{self.path} {self.size_bytes} {self.modified_ns}")


class _ChangedError(Exception):
    """The file changed, or could not be read, while it was being copied."""


class FolderScanner(Scanner):
    kind = ScannerKind.FOLDER
    description = "a scanner's export folder"

    def __init__(self, folder: str, *, max_bytes: int = MAX_CLIP_BYTES) -> None:
        super().__init__()
        if not folder:
            raise ProbeError("Give the scanner's export folder: --probe folder:DIR.")
        self._watched = Path(folder).expanduser().absolute()
        self._max_bytes = max_bytes
        self._ledger: Ledger | None = None
        self._seen_at_s: dict[_File, float] = {}
        self._unreadable: set[_File] = set()
        self._next_look_s = 0.0

    def open(self, folder: Path) -> None:
        self._own = folder.absolute()
        super().open(folder)

    def _work(self) -> None:
        began_s = time.monotonic()
        if began_s < self._next_look_s and not self._trouble:
            return
        ledger = self._ledger = self._ledger or Ledger(self._own / "folder.sqlite3")
        new = [file for file in self._files() if file.digest not in ledger]
        now_s = time.monotonic()
        self._next_look_s = began_s + (now_s - began_s) / _LOOKING_SHARE
        new = self._without_old(new, ledger)
        self._seen_at_s = {file: self._seen_at_s.get(file, now_s) for file in new}
        for file in sorted(new, key=lambda file: file.modified_ns):
            if (quiet_s := now_s - self._seen_at_s[file]) >= QUIET_S:
                self._offer(file, quiet_s, ledger)

    def _files(self) -> Iterator[_File]:
        try:
            os.scandir(self._watched).close()
        except FileNotFoundError:
            raise ProbeAbsentError(f"The folder {self._watched} is not there.") from None
        except OSError as error:
            raise ProbeError(f"Cannot read the folder {self._watched}: {error.strerror}.") from None
        for parent, folders, names in os.walk(self._watched):
            folders[:] = [
                name for name in folders if name[0] not in ".$" and Path(parent, name) != self._own
            ]
            for name in names:
                passing = name.startswith(".") or name.lower().endswith(_UNFINISHED)
                if not passing and (file := _File.at(Path(parent, name))):
                    yield file

    def _without_old(self, new: list[_File], ledger: Ledger) -> list[_File]:
        """Old is what was there at the first look, and an archive's files from before then."""
        watch = digest_of(str(self._watched))
        if watch not in ledger:
            old = set(new)
        elif len(new) > MOST_AT_ONCE:
            old = {file for file in new if file.modified_ns / 1e9 < ledger.noted_at_s(watch)}
        else:
            return new
        ledger.note([watch, *(file.digest for file in old)])
        if old:
            log.info(f"Old files in the folder, which are not sent: {len(old)}.")
        return [file for file in new if file not in old]

    def _offer(self, file: _File, quiet_s: float, ledger: Ledger) -> None:
        try:
            with file.path.open("rb") as opened:
                whole = is_whole(opened)
                if not whole and quiet_s < GIVE_UP_S:
                    return
                sha256 = None if whole is None else self._take(file, opened, ledger)
        except _ChangedError:
            return
        except OSError as error:
            if file not in self._unreadable:
                self._unreadable.add(file)
                log.warning(f"A new file cannot be read yet: {error.strerror}.")
            return
        ledger.note(filter(None, [file.digest, sha256]))

    def _take(self, file: _File, opened: BinaryIO, ledger: Ledger) -> str | None:
        if file.size_bytes > self._max_bytes:
            log.warning(
                f"A clip is over the limit of {self._max_bytes / 1e6:g} MB. It is not sent."
            )
            return None
        self.outbox.check(file.size_bytes)
        return self.outbox.add(
            _chunks(file, opened),
            source=self.source,
            filename=file.path.name.encode(errors="replace").decode(),
            wanted=lambda sha256: sha256 not in ledger,
        )


def _chunks(file: _File, opened: BinaryIO) -> Iterator[bytes]:
    try:
        opened.seek(0)
        while opened.tell() <= file.size_bytes and (chunk := opened.read(_CHUNK_BYTES)):
            yield chunk
    except OSError:
        raise _ChangedError from None
    if _File.at(file.path) != file:
        raise _ChangedError
