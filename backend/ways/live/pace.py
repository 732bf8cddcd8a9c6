"""The rate at which a socket is read. A faster sender waits; it loses nothing."""

import time
from collections.abc import Callable

# A scan sends about a dozen messages and at most 0.3 MB a second. The rest is for a backlog.
MESSAGES_PER_S = 200
BYTES_PER_S = 4 * 1024**2
# A network bunches messages together, so this much of the allowance may be used at once.
BURST_S = 1.0


class Pace:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._paid_until_s = clock()

    def wait_s(self, size_bytes: int) -> float:
        """Count a message, and give the time for which it must be held."""
        now_s = self._clock()
        cost_s = max(1 / MESSAGES_PER_S, size_bytes / BYTES_PER_S)
        self._paid_until_s = max(self._paid_until_s, now_s) + cost_s
        return max(0.0, self._paid_until_s - now_s - BURST_S)
