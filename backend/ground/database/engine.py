"""Connections to Postgres."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session, sessionmaker
from sqlalchemy.pool import ConnectionPoolEntry

from backend.ground.errors import StartupError

# Beyond the requests' share of the pool: for sockets, exports and health checks.
_SPARE_CONNECTIONS = 8


def _parse(database_url: str) -> URL:
    try:
        url = make_url(database_url)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in {"postgres", "postgresql"}:
        raise StartupError("The database URL must look like postgresql://USER:PASSWORD@HOST/NAME.")
    return url


def libpq_url(database_url: str) -> str:
    """The URL as psycopg and Postgres's own programs take it."""
    url = _parse(database_url).set(drivername="postgresql").render_as_string(hide_password=False)
    # SQLAlchemy leaves a password's spaces bare, and libpq's refusal would quote the password.
    return url.replace(" ", "%20")


def make_engine(database_url: str, *, pool_size: int = 2) -> Engine:
    """An engine that outlives a database restart and keeps values out of its error messages."""
    return _engine(
        database_url, pool_size=pool_size, max_overflow=_SPARE_CONNECTIONS, pool_pre_ping=True
    )


def make_statement_engine(database_url: str, *, pool_size: int) -> Engine:
    """For single statements that can be tried again: no ping, BEGIN or COMMIT goes with them."""
    return _engine(database_url, pool_size=pool_size, max_overflow=0, isolation_level="AUTOCOMMIT")


def _engine(database_url: str, **options: Any) -> Engine:
    engine = create_engine(
        _parse(database_url).set(drivername="postgresql+psycopg"),
        hide_parameters=True,
        # Several times as quick as the standard library's on a beat's samples.
        json_serializer=lambda value: to_json(value).decode(),
        json_deserializer=from_json,
        connect_args={"connect_timeout": 10},
        **options,
    )

    # `dispose` closes only idle connections. One in use would go back to the old pool, still open.
    @event.listens_for(engine, "connect")
    def note_pool(_connection: object, entry: ConnectionPoolEntry) -> None:
        entry.info["pool"] = engine.pool

    @event.listens_for(engine, "checkin")
    def close_if_outlived(connection: object, entry: ConnectionPoolEntry) -> None:
        if connection is not None and entry.info.get("pool") is not engine.pool:
            entry.invalidate()

    return engine


def make_sessions(engine: Engine) -> sessionmaker[Session]:
    """Use as `with sessions.begin() as db`. Feature functions flush; the caller commits."""
    return sessionmaker(engine, expire_on_commit=False)


@contextmanager
def open_sessions(database_url: str) -> Iterator[sessionmaker[Session]]:
    """Sessions whose connections end with the block."""
    engine = make_engine(database_url)
    try:
        yield make_sessions(engine)
    finally:
        engine.dispose()
