"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from backend.ground.logs import request_id
from backend.ground.metrics import LATENCY, REQUESTS

_log = logging.getLogger(__name__)

_SOCKET_STATUS = {"websocket.accept": 101, "websocket.close": 403}


class ObservedRequests:
    """Nothing that the client wrote is kept: an address may hold a name or a subject's code."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        # Never reset: the task ends with the request, after uvicorn has logged any exception.
        request_id.set(own_id := secrets.token_hex(8))
        started_s, status = time.perf_counter(), None

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            if message["type"].endswith("http.response.start"):
                MutableHeaders(scope=message)["x-request-id"] = own_id
            status = status or message.get("status") or _SOCKET_STATUS.get(message["type"])
            await send(message)

        try:
            await self._app(scope, receive, send_noting_status)
        finally:
            _note(scope, status or 500, time.perf_counter() - started_s)


def _note(scope: Scope, status: int, duration_s: float) -> None:
    method, route = _method(scope), _route(scope)
    REQUESTS.labels(method, route, status).inc()
    if scope["type"] == "http":
        LATENCY.labels(method, route).observe(duration_s)
    duration_ms = round(1000 * duration_s, 1)
    fields = {"method": method, "route": route, "status": status, "duration_ms": duration_ms}
    level = logging.WARNING if status >= 500 else logging.INFO
    _log.log(level, "request", extra={"fields": fields})


def _method(scope: Scope) -> str:
    if scope["type"] == "websocket":
        return "SOCKET"
    return str(scope["method"]) if scope["method"] in HTTPMethod.__members__ else "OTHER"


def _route(scope: Scope) -> str:
    if scope["path"].startswith("/static/"):
        return "/static"
    return str(getattr(scope.get("route"), "path", "unmatched"))
