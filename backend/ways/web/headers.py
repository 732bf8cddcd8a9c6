"""Headers that every response carries."""

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "font-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}
# Checking a dozen files slows every page. After an upgrade, ours have a new `static_url`.
_STATIC = "max-age=60"


class SecurityHeaders:
    """Records stay out of a shared tablet's cache; static files are cached for a minute."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        caching = _STATIC if scope.get("path", "").startswith("/static/") else "no-store"

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update({**_HEADERS, "cache-control": caching})
            await send(message)

        await self._app(scope, receive, send_with_headers)


class SecureCookies:
    """A cookie that was set over HTTPS, be it a trusted proxy's, is never sent without it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    (name, _secured(value) if name == b"set-cookie" else value)
                    for name, value in message.get("headers", ())
                ]
            await send(message)

        await self._app(scope, receive, send_secured if scope.get("scheme") == "https" else send)


def _secured(cookie: bytes) -> bytes:
    return cookie if b"Secure" in cookie.split(b"; ") else cookie + b"; Secure"
