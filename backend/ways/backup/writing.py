"""Write one snapshot of the database to a file, which appears whole or not at all."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import IO

from psycopg.sql import SQL, Identifier

from backend.ground.database.base import now
from backend.ground.database.engine import open_sessions
from backend.records.audit.log import audit
from backend.ways.backup.archive import FRAME_BYTES, BackupError, Kind, Writer
from backend.ways.backup.contents import (
    Manifest,
    Postgres,
    connect,
    copied,
    known_revisions,
    plain_failures,
    revision_of,
    sequences_of,
    tables_of,
    verify,
)

DRAFT_SUFFIX = ".partial"


def write_backup(
    database_url: str,
    path: Path,
    passphrase: str | None = None,
    *,
    overwrite: bool = False,
    check: Callable[[], None] = lambda: None,
) -> Manifest:
    """Others may go on writing meanwhile. `check` is called often, and may raise to give up."""
    with plain_failures(f"Cannot write the backup {path}"), _written_aside(path, overwrite) as file:
        with connect(database_url) as postgres:
            manifest = _take_snapshot(postgres)
            writer = Writer(file, passphrase)
            writer.write(Kind.MANIFEST, manifest.model_dump_json().encode())
            for table, columns in manifest.tables.items():
                check()
                _write_table(postgres, table, columns, writer, check)
            writer.write(Kind.END)
        file.flush()
        os.fsync(file.fileno())
        return verify(file, passphrase)


def audit_backup(database_url: str, manifest: Manifest, *, encrypted: bool) -> None:
    """A backup is a copy of every record. Only the newest schema's log can be written to."""
    if manifest.revision != known_revisions()[0]:
        return
    with (
        plain_failures("It is not in the audit log"),
        open_sessions(database_url) as sessions,
        sessions.begin() as db,
    ):
        audit(db, None, "backup.make", encrypted=encrypted)


def _take_snapshot(postgres: Postgres) -> Manifest:
    if revision_of(postgres) is None:
        raise BackupError("The database holds no PulseCamp records.")
    names = SQL(", ").join(map(Identifier, tables_of(postgres)))
    postgres.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    # Before the first query fixes the snapshot: a table rewritten after it would seem empty.
    postgres.execute(SQL("LOCK TABLE {} IN ACCESS SHARE MODE").format(names))
    return Manifest(
        release=version("pulsecamp"),
        revision=str(revision_of(postgres)),
        made_at=now(),
        tables=tables_of(postgres),
        sequences=sequences_of(postgres),
    )


def _write_table(
    postgres: Postgres, table: str, columns: list[str], writer: Writer, check: Callable[[], None]
) -> None:
    waiting = bytearray()
    with postgres.cursor().copy(copied(table, columns) + SQL(" TO STDOUT")) as rows:
        for row in rows:
            waiting += row
            while len(waiting) >= FRAME_BYTES:
                check()
                writer.write(Kind.ROWS, bytes(waiting[:FRAME_BYTES]))
                del waiting[:FRAME_BYTES]
    writer.write(Kind.ROWS, bytes(waiting))
    writer.write(Kind.TABLE_END)


@contextmanager
def _written_aside(path: Path, overwrite: bool) -> Iterator[IO[bytes]]:
    _require_free(path, overwrite)
    descriptor, name = tempfile.mkstemp(DRAFT_SUFFIX, f".{path.name}.", path.parent)
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "w+b") as file:
            yield file
        if overwrite or not _linked(draft, path):
            _require_free(path, overwrite)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if sys.platform != "win32":
        folder = os.open(path.parent, os.O_RDONLY)
        # Some network drives cannot sync a directory.
        with suppress(OSError):
            os.fsync(folder)
        os.close(folder)


def _linked(draft: Path, path: Path) -> bool:
    """Unlike a rename, a link never replaces a file. But a USB stick's FAT has no links."""
    try:
        os.link(draft, path)
    except OSError:
        return False
    return True


def _require_free(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise BackupError(f"{path} is not a file. Give the backup a file's name.")
    if os.path.lexists(path) and not overwrite:
        raise BackupError(f"{path} exists. Choose another name, or add --overwrite.")
