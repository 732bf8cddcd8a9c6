"""What a physician adds to a visit. Rows are only ever added."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from backend.ground.database.base import Record
from backend.records.models.accounts import User


class Review(Record):
    """A note, a sign-off or both. `result_ids` are the results that were current at the time."""

    __tablename__ = "reviews"
    noun = "review"

    visit_id: Mapped[UUID] = mapped_column(
        "session_id", ForeignKey("sessions.id", ondelete="CASCADE"), index=True
    )
    note: Mapped[str | None]
    signs_off: Mapped[bool]
    result_ids: Mapped[list[str]]
    at: Mapped[datetime]
    by_id: Mapped[UUID] = mapped_column(ForeignKey("users.id"))

    by: Mapped[User] = relationship(lazy="joined", innerjoin=True)

    @property
    def by_name(self) -> str:
        return self.by.full_name
