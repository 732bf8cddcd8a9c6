"""A clip's file, byte for byte, in pieces small enough to pass through memory."""

from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path
from uuid import UUID

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from backend.clips.models import ClipPart, ScannerClip
from backend.imports.originals import store_parts, stored_parts
from backend.web.uploads import MB

# Ten seconds of 800 by 600 in colour at 60 frames/s, uncompressed, are 864 MB.
MAX_CLIP_BYTES = 1000 * MB


def store_file(db: Session, clip_id: UUID, path: Path) -> None:
    store_parts(db, ClipPart, {"clip_id": clip_id}, path)


def parts_of(request: Request, clip: ScannerClip) -> AsyncIterator[bytes]:
    return stored_parts(request, ClipPart, {"clip_id": clip.id}, clip.size_bytes)


def plain_name(clip: ScannerClip) -> str:
    """A name for the file that names no person."""
    ending = Path(clip.file_name).suffix.lower()
    known = ending in (".dcm", ".mp4", ".m4v", ".mov", ".avi")
    return f"clip-{clip.id.hex[:8]}{ending if known else ''}"


async def restore_file(request: Request, clip: ScannerClip, folder: Path) -> Path:
    path = folder / plain_name(clip)
    with path.open("xb") as file:
        async for data in parts_of(request, clip):
            await run_in_threadpool(partial(file.write, data))
    return path
