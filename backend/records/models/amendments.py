"""Corrections to whose a visit or a scan is, and to when it took place."""

from datetime import date, datetime
from enum import StrEnum
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from backend.ground.database.base import Record
from backend.records.models.accounts import User


class AmendmentKind(StrEnum):
    VOIDED = "voided"
    RESTORED = "restored"
    REDATED = "redated"
    SCAN_LEFT = "scan_left"
    SCAN_CAME = "scan_came"


class Amendment(Record):
    """One correction of a visit. A moved scan leaves one in each of the two visits.

    `old_day` and `new_day` are those of the visit, or of the two visits that a scan moved between.
    """

    __tablename__ = "amendments"
    noun = "correction"

    visit_id: Mapped[UUID] = mapped_column(
        "session_id", ForeignKey("sessions.id", ondelete="CASCADE"), index=True
    )
    kind: Mapped[AmendmentKind]
    reason: Mapped[str]
    old_day: Mapped[date]
    new_day: Mapped[date]
    moved_scan_id: Mapped[UUID | None] = mapped_column(
        "recording_id", ForeignKey("recordings.id", ondelete="SET NULL"), index=True
    )
    at: Mapped[datetime]
    by_id: Mapped[UUID] = mapped_column(ForeignKey("users.id"))

    by: Mapped[User] = relationship(lazy="joined", innerjoin=True)
