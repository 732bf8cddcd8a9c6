"""A process's one standing connection to Postgres: it listens, relays and holds presence locks.

It runs on a thread, because psycopg's own asyncio cannot use the default event loop of Windows.
"""

import logging
import selectors
import socket
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import psycopg

log = logging.getLogger(__name__)

RECONNECT_S = 0.5

# A database host that vanishes is noticed within about 20 s, even on a silent connection.
_CONNECTION_OPTIONS: dict[str, Any] = {
    "application_name": "pulsecamp live",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "keepalives_count": 3,
    "tcp_user_timeout": 20_000,
}


class Notice(NamedTuple):
    channel: str
    payload: str


class Bus:
    """The callbacks run on the bus's thread. Locks and unsent notices die with a connection."""

    def __init__(
        self,
        libpq_url: str,
        channels: Sequence[str],
        *,
        on_payload: Callable[[str], object],
        on_link: Callable[[bool], object],
    ) -> None:
        self._url = libpq_url
        self._channels = channels
        self._on_payload = on_payload
        self._on_link = on_link
        self._mutex = threading.Lock()
        self._lock_changes: list[tuple[int, bool]] = []
        self._outbox: dict[Hashable, Notice] = {}
        self._closing = threading.Event()
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)
        self._thread = threading.Thread(target=self._run, name="live-bus", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._ring()
        self._thread.join()
        self._bell.close()
        self._ear.close()

    def publish(self, by_slot: Mapping[Hashable, Notice]) -> None:
        """A notice replaces an unsent one in the same slot."""
        with self._mutex:
            self._outbox.update(by_slot)
        self._ring()

    def set_lock(self, key: int, *, held: bool) -> None:
        """Take or release a shared advisory lock, ahead of anything published later."""
        with self._mutex:
            self._lock_changes.append((key, held))
        self._ring()

    def _hear(self, notice: psycopg.Notify) -> None:
        self._on_payload(notice.payload)

    def _ring(self) -> None:
        with suppress(OSError):
            self._bell.send(b"\0")

    def _run(self) -> None:
        while not self._closing.is_set():
            with (
                suppress(psycopg.Error),
                psycopg.connect(self._url, autocommit=True, **_CONNECTION_OPTIONS) as connection,
            ):
                connection.add_notify_handler(self._hear)
                for channel in self._channels:
                    connection.execute(f"LISTEN {channel}")
                self._take_work()
                self._on_link(True)
                try:
                    self._serve(connection)
                except psycopg.Error as error:
                    log.warning("Live scans lost the database (%s).", type(error).__name__)
                finally:
                    self._on_link(False)
            self._closing.wait(RECONNECT_S)

    def _serve(self, connection: psycopg.Connection[Any]) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(connection.fileno(), selectors.EVENT_READ)
            selector.register(self._ear, selectors.EVENT_READ)
            while not self._closing.is_set():
                if any(key.fileobj is self._ear for key, _ in selector.select()):
                    self._ear.recv(4096)
                    self._do_work(connection)
                connection.pgconn.consume_input()
                while notice := connection.pgconn.notifies():
                    self._on_payload(notice.extra.decode())

    def _do_work(self, connection: psycopg.Connection[Any]) -> None:
        lock_changes, notices = self._take_work()
        for key, held in lock_changes:
            function = "pg_advisory_lock_shared" if held else "pg_advisory_unlock_shared"
            connection.execute(f"SELECT {function}(%s::bigint)", [key])
        if notices:
            connection.execute(
                "SELECT pg_notify(channel, payload)"
                " FROM unnest(%b::text[], %b::text[]) AS notices (channel, payload)",
                [list(column) for column in zip(*notices, strict=True)],
            )

    def _take_work(self) -> tuple[list[tuple[int, bool]], list[Notice]]:
        with self._mutex:
            work = list(self._lock_changes), list(self._outbox.values())
            self._lock_changes.clear()
            self._outbox.clear()
        return work
