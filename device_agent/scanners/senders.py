"""Who may send clips. The admin's list is kept on disk, so that it holds with the server away."""

import logging
import threading
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from pulsewave.io.private_file import replacing
from wire.scanner import MAX_REFUSED_SENDERS, Sender

log = logging.getLogger(__name__)

_LIST = TypeAdapter(list[Sender])


class Senders:
    """Safe in any thread. A list that cannot be read admits no one until the server is heard."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._refused: list[Sender] = []
        try:
            self._named = _LIST.validate_json(path.read_bytes())
        except (OSError, ValidationError):
            self._named = []

    @property
    def refused(self) -> list[Sender]:
        """Those turned away, of whom the server has not heard."""
        return list(self._refused)

    def admit(self, caller: Sender) -> bool:
        if any(named.covers(caller) for named in self._named):
            return True
        with self._lock:
            if caller not in self._refused:
                self._refused = [*self._refused, caller][-MAX_REFUSED_SENDERS:]
                log.warning(
                    f"A sender at {caller.address} was refused. "
                    "An admin can allow it on this probe's page, under Probes."
                )
        return False

    def update(self, named: list[Sender], *, told: list[Sender]) -> None:
        with self._lock:
            self._refused = [caller for caller in self._refused if caller not in told]
        if named == self._named:
            return
        self._named = named
        log.info(f"Senders allowed: {len(named)}.")
        try:
            with replacing(self._path) as file:
                file.write(_LIST.dump_json(named))
        except OSError as error:
            log.warning(f"Cannot write {self._path}: {error.strerror}.")
