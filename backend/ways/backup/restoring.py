"""Put a backup in the place of the database's records, in one transaction."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from alembic import command
from psycopg.sql import SQL, Identifier
from sqlalchemy import Connection, select
from sqlalchemy.orm import Session

from backend.ground.database.embedded import embedded_postgres
from backend.ground.database.engine import make_engine
from backend.ground.database.migrate import alembic_config
from backend.ground.database.postmaster import BrokenClusterError
from backend.ground.settings import Settings
from backend.records.audit.log import audit
from backend.records.backups import start_afresh
from backend.records.models.subjects import Installation
from backend.records.schema import metadata
from backend.ways.backup.archive import BackupError
from backend.ways.backup.contents import (
    SESSION_SETTINGS,
    Manifest,
    Postgres,
    connect,
    copied,
    known_revisions,
    plain_failures,
    read_backup,
    require_unicode,
    revision_of,
    sequences_of,
    tables_of,
    verify,
)
from backend.ways.backup.safeguards import keep_copy
from backend.ways.backup.settings import BackupSettings

# A connection that was closed a moment ago is still listed.
_LINGER_S = 1.0
_POLL_S = 0.05

_OTHER_CLIENTS = """
    SELECT FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND usesysid IS NOT NULL
        AND coalesce(backend_type, 'client backend') = 'client backend'
"""
_FOREIGN_KEYS = """
    SELECT relname::text, conname::text, pg_get_constraintdef(pg_constraint.oid)
    FROM pg_constraint JOIN pg_class ON pg_class.oid = conrelid
    WHERE contype = 'f' AND relname = ANY(%s) AND pg_table_is_visible(conrelid)
"""


@dataclass(frozen=True)
class Restored:
    """`replaced` is the backup of what was there. `left_out` are tables that are not ours."""

    manifest: Manifest
    code_prefix: str
    replaced: Path | None
    left_out: list[str]


def restorable(file: IO[bytes], passphrase: str | None) -> Manifest:
    """Refuses a file that is not whole, or that this release cannot restore."""
    manifest = verify(file, passphrase)
    if manifest.revision not in known_revisions():
        raise BackupError(
            f"The backup is from a newer PulseCamp ({manifest.release}, schema "
            f"{manifest.revision}). Upgrade to restore it."
        )
    return manifest


def restore(
    file: IO[bytes],
    passphrase: str | None,
    settings: Settings,
    backups: BackupSettings,
    *,
    overwrite: bool = False,
) -> Restored:
    """The whole file is checked before the database is started or reached."""
    with plain_failures("Nothing was restored"), ExitStack() as stack:
        restorable(file, passphrase)
        url = settings.database_url or _start_embedded(settings.data_dir, stack)
        with connect(url) as postgres:
            require_unicode(postgres)
            _require_sole_use(postgres)
            revision = revision_of(postgres)
            if revision not in (None, *known_revisions()):
                raise BackupError(
                    "The database there is from a newer PulseCamp. Restore into an empty one."
                )
            occupied = revision is not None and _holds_records(postgres)
        if occupied and not overwrite:
            raise BackupError(
                f"{settings.place} already holds records. Restore somewhere empty, or add "
                "--overwrite to replace them; a backup of them is then kept."
            )

        def keep_replaced() -> Path | None:
            folder, secret = backups.folder(settings), backups.secret() or passphrase
            return keep_copy(url, folder, "before-restoring", secret) if occupied else None

        engine = make_engine(url)
        stack.callback(engine.dispose)
        with engine.begin() as connection:
            return _replace(connection, file, passphrase, keep_replaced)


def _start_embedded(data_dir: Path, stack: ExitStack) -> str:
    try:
        return stack.enter_context(embedded_postgres(data_dir))
    except BrokenClusterError as error:
        raise BackupError(
            f"Restore into a new --data-dir, and keep {data_dir}, which may hold backups. {error}"
        ) from error


def _require_sole_use(postgres: Postgres) -> None:
    """Every server process keeps a connection open, to hear the others."""
    deadline = time.monotonic() + _LINGER_S
    while postgres.execute(_OTHER_CLIENTS).fetchall():
        if time.monotonic() > deadline:
            raise BackupError("A server or another program is using the database. Stop it first.")
        time.sleep(_POLL_S)


def _holds_records(postgres: Postgres) -> bool:
    return any(
        postgres.execute(SQL("SELECT FROM {} LIMIT 1").format(Identifier(table))).fetchall()
        for table in tables_of(postgres)
        if table != Installation.__tablename__
    )


def _replace(
    connection: Connection,
    file: IO[bytes],
    passphrase: str | None,
    keep_replaced: Callable[[], Path | None],
) -> Restored:
    postgres: Postgres | None = connection.connection.driver_connection
    assert postgres is not None
    postgres.execute(SESSION_SETTINGS)
    if present := tables_of(postgres):
        # A server that starts now must not add what neither backup would hold.
        names = SQL(", ").join(map(Identifier, present))
        postgres.execute(SQL("LOCK TABLE {} IN EXCLUSIVE MODE").format(names))
    replaced = keep_replaced()
    used_prefixes = _drop_our_tables(connection, postgres)
    manifest, left_out = _rebuild(connection, postgres, file, passphrase)
    with Session(connection) as db:
        prefix = start_afresh(db, used_prefixes)
        audit(db, None, "backup.restore", made_at=f"{manifest.made_at:%Y-%m-%d %H:%M} UTC")
        db.flush()
    return Restored(manifest, prefix, replaced, left_out)


def _drop_our_tables(connection: Connection, postgres: Postgres) -> list[str]:
    """Gives the code prefix that was in use, if any."""
    if not revision_of(postgres):
        return []
    # Only at the newest revision do the models tell our tables from a site's own.
    command.upgrade(alembic_config(connection), "head")
    prefixes = list(connection.scalars(select(Installation.code_prefix)))
    metadata.drop_all(connection)
    postgres.execute("DROP TABLE alembic_version")
    return prefixes


def _rebuild(
    connection: Connection, postgres: Postgres, file: IO[bytes], passphrase: str | None
) -> tuple[Manifest, list[str]]:
    """Make the backup's schema, fill it and migrate it. Also gives the tables left out."""
    config = alembic_config(connection)
    manifest, tables = read_backup(file, passphrase)
    others = tables_of(postgres).keys() | sequences_of(postgres).keys()
    command.upgrade(config, manifest.revision)
    ours = sorted(manifest.tables.keys() & tables_of(postgres).keys() - others)
    _load(postgres, manifest, tables, ours)
    for name in manifest.sequences.keys() & sequences_of(postgres).keys() - others:
        postgres.execute(
            "SELECT setval(quote_ident(%s), %s, %s)", [name, *manifest.sequences[name]]
        )
    command.upgrade(config, "head")
    return manifest, sorted(manifest.tables.keys() - set(ours))


def _load(
    postgres: Postgres,
    manifest: Manifest,
    tables: Iterator[tuple[str, Iterator[bytes]]],
    ours: list[str],
) -> None:
    """Foreign keys are checked once at the end, which is faster and needs no order of tables."""
    keys = postgres.execute(_FOREIGN_KEYS, [ours]).fetchall()
    for table, name, _ in keys:
        drop = SQL("ALTER TABLE {} DROP CONSTRAINT {}")
        postgres.execute(drop.format(Identifier(table), Identifier(name)))
    for table, pieces in tables:
        if table in ours:
            postgres.execute(SQL("DELETE FROM {}").format(Identifier(table)))
            statement = copied(table, manifest.tables[table]) + SQL(" FROM STDIN")
            with postgres.cursor().copy(statement) as copy:
                for piece in pieces:
                    copy.write(piece)
            postgres.execute(SQL("ANALYZE {}").format(Identifier(table)))
    for table, name, definition in keys:
        add = SQL("ALTER TABLE {} ADD CONSTRAINT {} {}")
        postgres.execute(add.format(Identifier(table), Identifier(name), SQL(definition)))
