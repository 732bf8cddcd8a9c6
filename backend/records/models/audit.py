"""The audit log's table."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import Computed, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from backend.ground.database.base import Record, now


class AuditEntry(Record):
    """One act. It holds keys, never names or readings, so that it can outlive an erasure.

    `kind` is the part of `action` before its dot. `subject_id` is whom the act concerns.
    """

    __tablename__ = "audit_entries"
    noun = "entry"
    __table_args__ = (
        Index(None, "at", "id"),
        *(Index(None, key, "at") for key in ("user_id", "kind", "subject_id")),
    )

    at: Mapped[datetime] = mapped_column(default=now)
    user_id: Mapped[UUID | None] = mapped_column(ForeignKey("users.id"))
    action: Mapped[str]
    kind: Mapped[str] = mapped_column(Computed("split_part(action, '.', 1)", persisted=True))
    target_id: Mapped[UUID | None] = mapped_column(index=True)
    subject_id: Mapped[UUID | None]
    details: Mapped[dict[str, Any]]
