"""Waits for a probe whose link broke during a scan."""

import logging
import time
from collections.abc import Callable

from device_agent.errors import ProbeError
from device_agent.probes.pace import BLOCK_S

log = logging.getLogger(__name__)

# The host times a break only to some tens of milliseconds. One this long is never bridged, so no
# beat is measured across it.
MIN_BREAK_S = 0.5
# More breaks in one scan mean a loose cable, which waiting will not mend.
MAX_BREAKS = 3


class Outage:
    """Begins now. After `patience_s` without the probe, the scan ends with `reason`."""

    def __init__(self, patience_s: float, reason: str) -> None:
        self._patience_s = patience_s
        self._reason = reason
        self._began_s = time.monotonic()

    def try_to_end(self, restart: Callable[[], None]) -> bool:
        """Wait for one block's time, so that a stop is still heard, and then try once."""
        time.sleep(BLOCK_S)
        waited_s = time.monotonic() - self._began_s
        if waited_s < MIN_BREAK_S:
            return False
        try:
            restart()
        except ProbeError as error:
            # Any fault is retried: a probe that has just appeared is denied until udev sees it.
            if waited_s < self._patience_s:
                return False
            log.warning(str(error))
            raise ProbeError(self._reason) from error
        return True
