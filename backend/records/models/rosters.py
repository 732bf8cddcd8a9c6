"""An uploaded roster, what its check found, and the rows that were imported."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from backend.ground.database.base import Base, Record
from backend.records.models.camps import Camp


class Roster(Record):
    """One upload. Once it is imported, only its counts remain."""

    __tablename__ = "rosters"
    noun = "roster"

    camp_id: Mapped[UUID] = mapped_column(ForeignKey("camps.id"))
    content: Mapped[bytes | None] = mapped_column(deferred=True)
    size_bytes: Mapped[int]
    revision: Mapped[int]
    choices: Mapped[dict[str, Any]]
    preview: Mapped[dict[str, Any]]
    uploaded_at: Mapped[datetime]
    uploaded_by_id: Mapped[UUID] = mapped_column(ForeignKey("users.id"))
    imported_at: Mapped[datetime | None]

    camp: Mapped[Camp] = relationship(lazy="joined", innerjoin=True)


class RosterFinding(Base):
    """An error or a duplicate of a roster that awaits import, numbered from 0 for paging."""

    __tablename__ = "roster_findings"

    roster_id: Mapped[UUID] = mapped_column(
        ForeignKey("rosters.id", ondelete="CASCADE"), primary_key=True
    )
    kind: Mapped[str] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    finding: Mapped[dict[str, Any]]


class RosterEntry(Base):
    """An imported row, by digests of its meaning. It outlasts corrections, but not erasure."""

    __tablename__ = "roster_entries"

    camp_id: Mapped[UUID] = mapped_column(ForeignKey("camps.id"), primary_key=True)
    row_digest: Mapped[str] = mapped_column(primary_key=True)
    person_digest: Mapped[str]
    subject_id: Mapped[UUID] = mapped_column(
        ForeignKey("subjects.id", ondelete="CASCADE"), index=True
    )
