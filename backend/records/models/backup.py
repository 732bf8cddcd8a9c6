"""How the automatic backups are going, for every server process to read."""

from datetime import datetime

from sqlalchemy import CheckConstraint
from sqlalchemy.orm import Mapped, mapped_column

from backend.ground.database.base import Base


class BackupState(Base):
    """One row, from the first attempt on. `failure` is of the last attempt, if that failed."""

    __tablename__ = "backup_state"
    __table_args__ = (CheckConstraint("id = 1", name="single"),)

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False, default=1)
    folder: Mapped[str]
    interval_s: Mapped[float]
    attempted_at: Mapped[datetime]
    made_at: Mapped[datetime | None]
    failure: Mapped[str | None]
