"""Render the frontend's templates."""

from urllib.parse import quote, unquote

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse

from backend.records.accounts.tokens import csrf_token
from backend.ways.web.access import LOGIN_COOKIE
from backend.ways.web.forms import Form
from backend.ways.web.language import chosen_language
from frontend.environment import make_environment

_TEMPLATES = make_environment()
_CONFIRMATION_COOKIE = "pulsecamp_saved"
# Long enough for a slow page to follow its redirect.
_CONFIRMATION_S = 30


def render(
    request: Request, template: str, *, status_code: int = 200, **context: object
) -> HTMLResponse:
    """A page. If it shows a refused form, it has that form's status."""
    statuses = [value.status_code for value in context.values() if isinstance(value, Form)]
    html = _TEMPLATES.get_template(template).render(
        viewer=getattr(request.state, "viewer", None),
        csrf_token=csrf_token(request.cookies.get(LOGIN_COOKIE, "")),
        path=request.url.path,
        page_frame={
            "address": request.url.path + (f"?{request.url.query}" if request.url.query else ""),
            "language": chosen_language(request),
            "confirmation": unquote(request.cookies.get(_CONFIRMATION_COOKIE, "")),
        },
        **context,
    )
    response = HTMLResponse(html, max([status_code, *statuses]))
    if _CONFIRMATION_COOKIE in request.cookies:
        response.delete_cookie(_CONFIRMATION_COOKIE)
    return response


def redirect(path: str, *, saved: str | None = None) -> RedirectResponse:
    """`saved` is a translated sentence that the next page shows once. It must name no subject."""
    response = RedirectResponse(path, status_code=303)
    if saved:
        response.set_cookie(
            _CONFIRMATION_COOKIE, quote(saved), max_age=_CONFIRMATION_S, httponly=True
        )
    return response
