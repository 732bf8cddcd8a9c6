"""An import's files, byte for byte, in pieces small enough to pass through memory."""

import math
from collections.abc import AsyncIterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from uuid import UUID

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from backend.ground.database.base import Base
from backend.ground.database.transactions import in_own_transaction
from backend.ground.errors import NotFoundError
from backend.ground.scratch import SentFile
from backend.records.models.imports import Import, OriginalPart
from frontend.language import gettext

PART_BYTES = 1024 * 1024


def store_parts(db: Session, table: type[Base], key: Mapping[str, object], path: Path) -> None:
    """`table` has the columns of `key`, and `sequence` and `data`."""
    with path.open("rb") as file:
        for sequence, data in enumerate(iter(partial(file.read, PART_BYTES), b"")):
            db.execute(insert(table), {**key, "sequence": sequence, "data": data})


async def stored_parts(
    request: Request, table: type[Base], key: Mapping[str, object], size_bytes: int
) -> AsyncIterator[bytes]:
    """No connection is held between the pieces, however slowly they are taken."""

    def part(db: Session, sequence: int) -> bytes | None:
        return db.scalar(select(table.__table__.c.data).filter_by(**key, sequence=sequence))

    for sequence in range(math.ceil(size_bytes / PART_BYTES)):
        data = await in_own_transaction(request, partial(part, sequence=sequence))
        if data is None:
            raise NotFoundError(gettext("This upload is gone. Send the file again."))
        yield data


def store_files(db: Session, import_id: UUID, files: Sequence[SentFile]) -> None:
    for number, sent in enumerate(files):
        store_parts(db, OriginalPart, {"import_id": import_id, "file": number}, sent.path)


def parts_of(request: Request, upload: Import, number: int) -> AsyncIterator[bytes]:
    key = {"import_id": upload.id, "file": number}
    return stored_parts(request, OriginalPart, key, upload.files[number]["size_bytes"])


async def restore_files(request: Request, upload: Import, folder: Path) -> list[SentFile]:
    files = [SentFile(folder / f["name"], f["size_bytes"], f["sha256"]) for f in upload.files]
    for number, sent in enumerate(files):
        with sent.path.open("xb") as file:
            async for data in parts_of(request, upload, number):
                await run_in_threadpool(file.write, data)
    return files
