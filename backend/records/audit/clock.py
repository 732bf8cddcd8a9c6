"""Notice a server whose clock has fallen back, as a laptop's does when its battery runs out."""

from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.records.models.audit import AuditEntry

# Servers that share a database, and a clock that is corrected, differ by less than this.
CLOCK_TOLERANCE = timedelta(minutes=2)


def record_ahead_of_clock(db: Session) -> datetime | None:
    """The newest record's time, if that is in the future. Every change is in the audit log."""
    newest = db.scalar(select(func.max(AuditEntry.at)))
    return newest if newest and newest > now() + CLOCK_TOLERANCE else None
