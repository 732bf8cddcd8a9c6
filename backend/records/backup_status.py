"""What the admin's overview says of the automatic backups."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.records.models.backup import BackupState


@dataclass(frozen=True)
class BackupStatus:
    """`overdue` also shows a failure that a full disk kept from being written down."""

    made_at: datetime | None = None
    folder: str | None = None
    failure: str | None = None
    overdue: bool = False


def backup_status(db: Session) -> BackupStatus:
    state = db.get(BackupState, 1)
    if state is None:
        return BackupStatus()
    overdue = now() > state.attempted_at + 2 * timedelta(seconds=state.interval_s)
    return BackupStatus(state.made_at, state.folder, state.failure, overdue)
