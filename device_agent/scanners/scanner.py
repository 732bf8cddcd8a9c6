"""What every kind of scanner station shares."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from device_agent.errors import ProbeError
from device_agent.scanners.outbox import Outbox
from wire.protocol import ScannerKind, Source
from wire.scanner import ScannerNews, ScannerOrders


class Scanner(ABC):
    """A `Probe` that runs no live scan, and puts clips into an outbox.

    `open`, `work` and `close` never overlap. The other methods may be called at any time.
    """

    kind: ClassVar[ScannerKind]
    source: Source = Source.PROBE
    description: str
    outbox: Outbox

    def __init__(self) -> None:
        self._trouble: ProbeError | None = ProbeError("It has not been opened.")

    def open(self, folder: Path) -> None:
        """`folder` is the station's own. A fault that may pass is kept for `check`."""
        self.outbox = Outbox(folder / "clips")
        self.work()

    def work(self) -> None:
        """Called twice a second."""
        try:
            self._work()
            self.outbox.check()
        except ProbeError as error:
            self._trouble = error
        else:
            self._trouble = None

    def check(self) -> None:
        if trouble := self._trouble:
            raise trouble.with_traceback(None)

    @abstractmethod
    def _work(self) -> None:
        """Raises `ProbeError` if no clip could be taken now."""

    def close(self) -> None:
        self._trouble = ProbeError("It has been closed.")

    def news(self) -> ScannerNews:
        return ScannerNews()

    def obey(self, orders: ScannerOrders, told: ScannerNews) -> None:  # noqa: B027
        """The server has heard `told`, and answered with `orders`."""

    def start(self) -> None:
        raise ProbeError("This station is a scanner. Take a clip on it, and send that.")

    def read(self) -> None:
        return None

    def stop(self) -> None:
        return None
