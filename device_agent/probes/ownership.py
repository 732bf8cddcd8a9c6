"""Keeps an agent to its own probe on a computer that has several."""

import logging
import sqlite3
from collections.abc import Collection
from pathlib import Path
from urllib.parse import quote

from device_agent.errors import ProbeError
from pulsewave.reasons.text import coded

log = logging.getLogger(__name__)


class Ownership:
    """Which probe is this agent's, by a name that tells it from the others of its kind.

    A lone probe may be swapped or moved between scans. Once a second has been seen, the one that
    is left after an unplug may lie on another table, so the choice is `fixed`.

    `claims` is a folder that all the computer's agents share. In it each holds a lock on its
    probe for as long as it runs, since the probe itself is open only during a scan.
    """

    def __init__(self, kind: str, claims: Path | None, *, chosen: bool = False) -> None:
        self._kind = kind
        self._claims = claims
        self._lock: sqlite3.Connection | None = None
        self._for_good = chosen
        self.own: str | None = None

    @property
    def fixed(self) -> str | None:
        """The only probe that may be used, if there is no longer a choice."""
        return self.own if self._for_good else None

    def notice(self, attached: Collection[object]) -> None:
        """These probes were plugged in at the same time."""
        self._for_good |= len(attached) > 1

    def take(self, name: str) -> None:
        """Raises `ProbeError` if the probe is another running agent's."""
        if name != self.own:
            lock = self._claim(self._claims, name) if self._claims else None
            self.release()
            self._lock, self.own = lock, name

    def release(self) -> None:
        if self._lock:
            self._lock.close()
        self._lock = self.own = None

    def _claim(self, folder: Path, name: str) -> sqlite3.Connection | None:
        # SQLite's lock works on every system, and a crash releases it.
        lock = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = folder / f"{self._kind}-{quote(name, safe='')}"
            lock = sqlite3.connect(file, timeout=0, check_same_thread=False)
            lock.execute("BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if lock:
                lock.close()
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise ProbeError(coded("scan.probe_taken", name=name)) from None
            log.warning(f"Other agents cannot be told that this probe is taken: {folder}: {error}.")
            return None
        return lock
