"""Turn errors into JSON for the API, and into pages for people."""

import json
import logging
from urllib.parse import urlencode, urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from backend.ground.database.space import is_for_lack_of_space
from backend.ground.errors import NotSignedInError, RefusedError, TooManyError
from backend.ways.web.language import page_language
from backend.ways.web.rendering import redirect, render
from frontend.language import gettext, gettext_noop, speaking

_log = logging.getLogger(__name__)

_NO_SUCH_PAGE = gettext_noop("There is no such page.")


def handle_failures(app: FastAPI) -> None:
    app.exception_handler(RefusedError)(refusal)
    app.exception_handler(ClientDisconnect)(_left)
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_http_error)
    app.exception_handler(OperationalError)(_database_down)
    app.exception_handler(PoolTimeoutError)(_database_down)
    app.exception_handler(Exception)(_crashed)


def _for_program(request: Request) -> bool:
    return request.url.path.startswith(("/api/", "/healthz", "/metrics"))


def _answer(request: Request, status_code: int, message: str, field: str | None = None) -> Response:
    if not _for_program(request):
        return render(request, "failure.html", status_code=status_code, message=message)
    body = json.dumps({"detail": message, "field": field})
    headers = {"www-authenticate": "Bearer"} if status_code == 401 else None
    return Response(body, status_code, headers, media_type="application/json")


def refusal(request: Request, error: RefusedError) -> Response:
    if isinstance(error, NotSignedInError) and not _for_program(request):
        page = str(request.url) if request.method == "GET" else request.headers.get("referer", "")
        return redirect(f"/login?{urlencode({'next': _path_and_query(page)})}")
    response = _answer(request, error.status_code, str(error), error.field)
    if isinstance(error, TooManyError):
        response.headers["retry-after"] = str(error.wait_s)
    return response


def _left(request: Request, _error: Exception) -> Response:
    return Response(status_code=400)


def _path_and_query(url: str) -> str:
    try:
        return urlsplit(url)._replace(scheme="", netloc="").geturl() or "/"
    except ValueError:
        return "/"


def _invalid(request: Request, error: RequestValidationError) -> Response:
    """Names the first fault, and never echoes the input, which may be a password."""
    first = error.errors()[0]
    place, *names = first["loc"]
    if place == "path" and not _for_program(request):
        return _answer(request, 404, gettext(_NO_SUCH_PAGE))
    field = next((name for name in names if isinstance(name, str)), None)
    message = first["msg"].removeprefix("Value error, ")
    return _answer(request, 422, f"{field or place}: {message}", field)


def _http_error(request: Request, error: HTTPException) -> Response:
    message = gettext(_NO_SUCH_PAGE) if error.status_code == 404 else error.detail
    response = _answer(request, error.status_code, message)
    response.headers.update(error.headers or {})
    return response


def _database_down(request: Request, error: Exception) -> Response:
    _log.error("The database failed a request (%s).", type(getattr(error, "orig", error)).__name__)
    message = gettext("The database is not answering. Wait a moment and try again.")
    if is_for_lack_of_space(error, request.app.state.settings.data_dir):
        _log.error("The database's disk is full. Free some space.")
        message = gettext("The server's disk is full. Ask the admin to free space, then try again.")
    return _answer(request, 503, message)


def _crashed(request: Request, _error: Exception) -> Response:
    # This handler runs outside every middleware, the language's included.
    with speaking(page_language(request)):
        message = gettext("Something went wrong on the server. Try again, or tell the admin.")
        return _answer(request, 500, message)
