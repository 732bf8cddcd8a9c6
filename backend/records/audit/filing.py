"""Keep audit entries under the right person when a record changes hands."""

from collections.abc import Collection
from uuid import UUID

from sqlalchemy import Table, or_, select, update
from sqlalchemy.orm import Session

from backend.ground.database.base import Base, Record
from backend.records.models.audit import AuditEntry
from backend.records.models.subjects import Subject


def refile_entries(
    db: Session, model: type[Record], ids: Collection[UUID], *, old_id: UUID, new_id: UUID
) -> None:
    """Entries about these records and their parts pass from one subject to another."""
    keys = with_dependants(db, Base.metadata.tables[model.__tablename__], set(ids))
    old = select(Subject.id).where(or_(Subject.id == old_id, Subject.merged_into_id == old_id))
    theirs = update(AuditEntry).where(AuditEntry.subject_id.in_(old))
    db.execute(theirs.where(AuditEntry.target_id.in_(keys)).values(subject_id=new_id))


def with_dependants(db: Session, table: Table, ids: set[UUID]) -> set[UUID]:
    """Read from the schema, so that a table added later is not forgotten."""
    found = set(ids)
    for child in Base.metadata.tables.values():
        for link in child.foreign_keys:
            if link.column.table is table and link.ondelete == "CASCADE" and "id" in child.c:
                rows = set(db.scalars(select(child.c.id).where(link.parent.in_(ids))))
                found |= with_dependants(db, child, rows) if rows else set()
    return found
