"""A clip's file, byte for byte, in pieces small enough to pass through memory."""

from collections.abc import AsyncIterator
from pathlib import Path
from uuid import UUID

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from backend.records.imports.originals import store_parts, stored_parts
from backend.records.models.clips import ClipPart, ScannerClip
from wire import scanner

MAX_CLIP_BYTES = scanner.MAX_CLIP_BYTES


def store_file(db: Session, clip_id: UUID, path: Path) -> None:
    store_parts(db, ClipPart, {"clip_id": clip_id}, path)


def parts_of(request: Request, clip: ScannerClip) -> AsyncIterator[bytes]:
    return stored_parts(request, ClipPart, {"clip_id": clip.id}, clip.size_bytes)


def plain_ending(file_name: str) -> str:
    """An unknown ending is dropped, since it may be the end of a person's name."""
    ending = Path(file_name).suffix.lower()
    return ending if ending in (".dcm", ".mp4", ".m4v", ".mov", ".avi") else ""


def plain_name(clip: ScannerClip) -> str:
    """A name for the file that names no person."""
    return f"clip-{clip.id.hex[:8]}{plain_ending(clip.file_name)}"


async def restore_file(request: Request, clip: ScannerClip, folder: Path) -> Path:
    path = folder / plain_name(clip)
    with path.open("xb") as file:
        async for data in parts_of(request, clip):
            await run_in_threadpool(file.write, data)
    return path
