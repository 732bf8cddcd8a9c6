"""Request bodies too large for memory. They go to a private folder, once the caller is known.

    Sent = Annotated[Upload, Depends(Receive(frozenset({Role.ADMIN}), max_bytes=50 * MB))]

    @router.post("/things")
    def add(request: Request, sent: Sent, db: Db) -> Response: ...

`Receive` is the route's access rule. It must stand before `Db`, or a connection is held while the
body arrives. A page posts a multipart form whose `csrf_token` comes before its file. A program may
instead send the file as the whole body, with `?filename=`.
"""

import asyncio
import hashlib
import re
import sys
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, BinaryIO

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import ClientDisconnect

from backend.ground.database.transactions import in_own_transaction
from backend.ground.errors import InvalidError, RefusedError
from backend.ground.scratch import MB, SentFile, scratch_folder
from backend.records.models.accounts import Role, User
from backend.ways.web.access import (
    CSRF_FIELD,
    Allow,
    DocumentedBearer,
    bearer_token,
    foreign_origin,
    is_csrf_token,
    is_forged,
    stale_form,
)
from backend.ways.web.forms import Form
from frontend.language import gettext, gettext_noop

# For a route's `openapi_extra`.
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "content": {
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
            "multipart/form-data": {
                "schema": {
                    "type": "object",
                    "properties": {"file": {"type": "string", "format": "binary"}},
                }
            },
        }
    }
}

# What a form may hold beside its files.
_FIELD_BYTES = 64 * 1024
_MOST_PARTS = 100
_SILENCE_S = 120
# File systems take 255 bytes.
_NAME_BYTES = 200
_BROKEN = gettext_noop("The upload broke off before its end. Send the file again.")


class TooLargeError(RefusedError):
    """The body is beyond the route's limit."""

    status_code = 413


@dataclass(frozen=True)
class Upload:
    """Who sent what. `form` has the other fields."""

    user: User
    files: tuple[SentFile, ...]
    form: Form

    @property
    def file(self) -> SentFile:
        return self.require_files()[0]

    def require_files(self) -> tuple[SentFile, ...]:
        """Inside `form.attempt`, their absence shows beside the field `file`."""
        if not self.files:
            raise InvalidError(gettext("Choose a file."), field="file")
        return self.files


@dataclass(frozen=True)
class AllowInOwnTransaction(Allow):
    """As `Allow`, for a route with a small body that must hold no connection while it works."""

    async def __call__(  # type: ignore[override]
        self, request: Request, _: DocumentedBearer
    ) -> User:
        forged = await is_forged(request)
        return await in_own_transaction(request, lambda db: self.admit(request, db, forged=forged))


@dataclass(frozen=True)
class Receive(Allow):
    """A dependency that gives the `Upload` of a user whose role is one of `roles`."""

    max_bytes: int

    async def __call__(  # type: ignore[override]
        self, request: Request, _: DocumentedBearer
    ) -> AsyncIterator[Upload]:
        await _lift_body_limit(request)
        forged = bearer_token(request) is None and foreign_origin(request)
        user = await in_own_transaction(request, lambda db: self.admit(request, db, forged=forged))
        async with _received(
            request, self.max_bytes, request.query_params.get("filename")
        ) as parts:
            yield Upload(user, tuple(parts.files), Form(parts.fields))


@asynccontextmanager
async def whole_body(request: Request, filename: str, max_bytes: int) -> AsyncIterator[SentFile]:
    """The file of a caller that is no user, and whose token the route has checked."""
    await _lift_body_limit(request)
    async with _received(request, max_bytes, filename) as parts:
        if not parts.files:
            raise InvalidError(gettext("Choose a file."), field="file")
        yield parts.files[0]


@asynccontextmanager
async def _received(
    request: Request, max_bytes: int, filename: str | None
) -> AsyncIterator["_Parts"]:
    length = request.headers.get("content-length", "")
    if length.isdecimal() and int(length) > max_bytes + _FIELD_BYTES:
        raise too_large(max_bytes)
    with scratch_folder() as folder:
        with closing(_Parts(folder, max_bytes, request)) as parts:
            await _fill(parts, request, filename)
        yield parts


def too_large(max_bytes: int) -> TooLargeError:
    message = gettext("This file is larger than the limit of {limit:g} MB.")
    return TooLargeError(message.format(limit=max_bytes / MB), field="file")


async def _lift_body_limit(request: Request) -> None:
    """An inner limit replaces the application's. Ours is kept by `_Parts`, in plainer words."""

    async def nothing(*_: object) -> None:
        return

    await RequestBodyLimitMiddleware(nothing, sys.maxsize)(request.scope, request.receive, nothing)


class _Parts:
    """Takes a body's fields and files as they come. The CSRF token must precede any file."""

    def __init__(self, folder: Path, max_bytes: int, request: Request) -> None:
        self.fields: dict[str, str] = {}
        self.files: list[SentFile] = []
        self.is_whole = False
        self.max_bytes = max_bytes
        self._folder, self._request = folder, request
        self._open = ExitStack()
        self._file: BinaryIO | None = None
        self._hash = hashlib.sha256()
        self._name, self._text = "", bytearray()
        self._count = self._field_bytes = 0

    def parser(self, boundary: bytes) -> MultipartParser:
        headers = bytearray()

        def header(data: bytes, start: int, end: int) -> None:
            self._count_field_bytes(end - start)
            headers.extend(data[start:end])

        def begin() -> None:
            found = re.search(rb"^form-data;.*$", headers, re.MULTILINE)
            options = parse_options_header(found[0] if found else b"")[1]
            headers.clear()
            name, filename = options.get(b"name", b""), options.get(b"filename", b"")
            self.begin(name.decode(errors="replace"), filename.decode(errors="replace"))

        return MultipartParser(
            boundary,
            {
                "on_header_value": header,
                "on_header_end": lambda: headers.extend(b"\n"),
                "on_headers_finished": begin,
                "on_part_data": lambda data, start, end: self.write(data[start:end]),
                "on_part_end": self.end,
                "on_end": lambda: setattr(self, "is_whole", True),
            },
        )

    def begin(self, name: str, filename: str) -> None:
        self._count += 1
        if self._count > _MOST_PARTS:
            raise InvalidError(gettext("This form has too many fields."))
        self._name, self._text, self._hash = name, bytearray(), hashlib.sha256()
        if filename:
            self.require_token()
            path = self._folder / _safe_name(filename)
            if path.exists():
                raise InvalidError(gettext("Two of the files have the same name."), field="file")
            self._file = self._open.enter_context(path.open("xb"))

    def write(self, data: bytes) -> None:
        if self._file is None:
            self._count_field_bytes(len(data))
            self._text += data
            return
        if sum(f.size_bytes for f in self.files) + self._file.tell() + len(data) > self.max_bytes:
            raise too_large(self.max_bytes)
        self._hash.update(data)
        self._file.write(data)

    def end(self) -> None:
        if self._file is None:
            self.fields[self._name] = self._text.decode(errors="replace")
        else:
            sent = SentFile(Path(self._file.name), self._file.tell(), self._hash.hexdigest())
            self.files.append(sent)
            self.close()

    def close(self) -> None:
        self._open.close()
        self._file = None

    def require_token(self) -> None:
        by_login = bearer_token(self._request) is None
        if by_login and not is_csrf_token(self._request, self.fields.get(CSRF_FIELD)):
            raise stale_form()

    def _count_field_bytes(self, count: int) -> None:
        self._field_bytes += count
        if self._field_bytes > _FIELD_BYTES:
            raise TooLargeError(gettext("This form holds too much text."))


async def _fill(parts: _Parts, request: Request, filename: str | None) -> None:
    kind, options = parse_options_header(request.headers.get("content-type"))
    is_form = kind == b"multipart/form-data"
    chunks, size_bytes = request.stream(), 0
    try:
        write = parts.parser(options.get(b"boundary", b"")).write if is_form else parts.write
        if not is_form:
            parts.begin("file", filename or "upload")
        while chunk := await asyncio.wait_for(anext(chunks, b""), _SILENCE_S):
            size_bytes += len(chunk)
            if size_bytes > parts.max_bytes + _FIELD_BYTES:
                raise too_large(parts.max_bytes)
            await run_in_threadpool(write, chunk)
    except (FormParserError, ClientDisconnect, TimeoutError) as error:
        raise InvalidError(gettext(_BROKEN), field="file") from error
    finally:
        await chunks.aclose()
    parts.require_token()
    if not is_form:
        parts.end()
    elif not parts.is_whole:
        raise InvalidError(gettext(_BROKEN), field="file")


def _safe_name(filename: str) -> str:
    """The name without its folders, and fit for any file system."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", filename)[-1])
    name = name.encode(errors="replace")[-_NAME_BYTES:].decode(errors="ignore").strip(". ")
    is_probe = re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name, re.IGNORECASE)
    return f"_{name}" if is_probe else name or "upload"


WaitingStaff = Annotated[User, Depends(AllowInOwnTransaction(frozenset(Role)))]


_FILENAME = {
    "name": "filename",
    "in": "query",
    "description": "The name of a file that is sent as the body. Keep its ending.",
    "schema": {"type": "string"},
}


NAMED_FILE = FILE_BODY | {"parameters": [_FILENAME]}
