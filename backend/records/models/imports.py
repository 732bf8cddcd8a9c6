"""An uploaded file, first as a draft and then as the original of a scan."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ForeignKey, Index, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from backend.ground.database.base import Base, Record
from backend.records.models.visits import Visit

IMPORT_FORMAT_VERSION = 1


class Import(Record):
    """A draft until it has a `scan_id`, and unchanged from then on.

    `files` has each file's name, size and hash, and `sha256` stands for them all. `preview` and
    `beats` are what the reader made of them with `choices`. `edition` is a hash of those two.
    """

    __tablename__ = "imports"
    __table_args__ = (
        Index("imports_drafts_idx", "uploaded_at", postgresql_where=text("recording_id IS NULL")),
    )
    noun = "upload"

    visit_id: Mapped[UUID] = mapped_column(
        "session_id", ForeignKey("sessions.id", ondelete="CASCADE"), index=True
    )
    scan_id: Mapped[UUID | None] = mapped_column(
        "recording_id", ForeignKey("recordings.id", ondelete="CASCADE"), unique=True
    )
    uploaded_by_id: Mapped[UUID] = mapped_column(ForeignKey("users.id"))
    uploaded_at: Mapped[datetime]
    format_version: Mapped[int] = mapped_column(default=IMPORT_FORMAT_VERSION)
    files: Mapped[list[dict[str, Any]]] = mapped_column(JSONB)
    sha256: Mapped[str] = mapped_column(index=True)
    choices: Mapped[dict[str, Any]]
    preview: Mapped[dict[str, Any]]
    beats: Mapped[bytes | None] = mapped_column(deferred=True)
    edition: Mapped[str]

    visit: Mapped[Visit] = relationship(lazy="joined", innerjoin=True)


class OriginalPart(Base):
    """A piece of the file at the place `file` in an import's `files`."""

    __tablename__ = "original_parts"

    import_id: Mapped[UUID] = mapped_column(
        ForeignKey("imports.id", ondelete="CASCADE"), primary_key=True
    )
    file: Mapped[int] = mapped_column(primary_key=True)
    sequence: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[bytes]
