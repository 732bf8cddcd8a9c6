"""Write to the audit log."""

from uuid import UUID

from sqlalchemy import Table, select
from sqlalchemy.orm import Session

from backend.ground.database.base import Base, Record
from backend.records.models.accounts import User
from backend.records.models.audit import AuditEntry


def audit(
    db: Session, by: User | None, action: str, target: Record | None = None, **details: str | bool
) -> None:
    """Note an act in the transaction that does it. `by` is None for the console or a probe."""
    db.flush()
    db.add(
        AuditEntry(
            user_id=by.id if by else None,
            action=action,
            target_id=target.id if target else None,
            subject_id=_subject_of(db, target) if target else None,
            details=details,
        )
    )


# Each key by which a record may belong to a subject, and the table that it leads to.
_OWNERS = {"visit_id": "sessions", "scan_id": "recordings", "referral_id": "referrals"}


def _subject_of(db: Session, target: Record) -> UUID | None:
    """Goes by the columns' names, so that a new kind of record needs no entry here."""
    if target.__tablename__ == "subjects":
        return target.id
    subject_id: UUID | None = getattr(target, "subject_id", None)
    key = next((key for key in _OWNERS if getattr(target, key, None)), None)
    if subject_id or key is None:
        return subject_id
    sessions, owner = _table("sessions"), _table(_OWNERS[key])
    path = sessions if owner is sessions else owner.join(sessions)
    found = select(sessions.c.subject_id).select_from(path)
    return db.scalar(found.where(owner.c.id == getattr(target, key)))


def _table(name: str) -> Table:
    return Base.metadata.tables[name]
