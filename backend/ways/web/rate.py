"""Keep one runaway tablet or script from taking a server process from everyone else."""

from ipaddress import ip_address
from time import monotonic

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from backend.records.accounts.throttle import too_many
from backend.ways.web.failures import refusal

# An address may send this many seconds' worth of requests at once.
WINDOW_S = 10


class RateLimit:
    """Counts by address. The server's own computer and static files are not counted."""

    def __init__(self, app: ASGIApp, requests_per_s: float) -> None:
        self._app = app
        self._most = requests_per_s * WINDOW_S
        self._counts: dict[str, int] = {}
        self._ends_s = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        counted = scope["type"] == "http" and not scope["path"].startswith("/static/")
        if counted and scope.get("client") and (wait_s := self._wait_s(scope["client"][0])):
            await refusal(Request(scope), too_many(wait_s))(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _wait_s(self, address: str) -> float:
        if not _is_remote(address):
            return 0
        at_s = monotonic()
        if at_s >= self._ends_s:
            self._counts, self._ends_s = {}, at_s + WINDOW_S
        self._counts[address] = self._counts.get(address, 0) + 1
        return self._ends_s - at_s if self._counts[address] > self._most else 0


def _is_remote(address: str) -> bool:
    try:
        return not ip_address(address).is_loopback
    except ValueError:
        return False
