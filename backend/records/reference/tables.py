"""Load, list and retire centile tables."""

import hashlib
from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, lock_name, now
from backend.ground.errors import ConflictError
from backend.ground.inputs import Line, RepeatableInput
from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.reference import ReferenceRow, ReferenceTable
from backend.records.reference.rows import checked_rows, read_cells
from frontend.language import gettext


class NewTable(RepeatableInput):
    title: Line
    source: Line


def load_table(db: Session, new: NewTable, content: bytes, *, by: User) -> ReferenceTable:
    """All of the file's rows, or none."""
    rows = checked_rows(read_cells(content))
    key = new.record_id(UUID(bytes=hashlib.sha256(content).digest()[:16]))
    lock_name(db, "reference tables")
    if repeated := db.get(ReferenceTable, key):
        return repeated
    if db.scalar(select(ReferenceTable.id).filter_by(title=new.title, retired_at=None)):
        message = gettext("A table of this title is in use. Retire it, or choose another title.")
        raise ConflictError(message, field="title")
    table = ReferenceTable(
        id=key,
        title=new.title,
        source=new.source,
        markers=list(dict.fromkeys(row.marker for row in rows)),
        row_count=len(rows),
        loaded_at=now(),
        loaded_by_id=by.id,
    )
    db.add(table)
    audit(db, by, "reference.load", table)
    for row in rows:
        row.table_id = key
    db.add_all(rows)
    db.flush()
    return table


def retire_table(db: Session, table_id: UUID, *, by: User) -> ReferenceTable:
    """It is kept, since printed reports may name it."""
    table = fetch(db, ReferenceTable, table_id, lock=True)
    if table.retired_at is None:
        table.retired_at = now()
        audit(db, by, "reference.retire", table)
    return table


def list_tables(db: Session) -> Sequence[ReferenceTable]:
    """Those in use first, and then the newest."""
    order = ReferenceTable.retired_at.is_not(None), ReferenceTable.loaded_at.desc()
    return db.scalars(select(ReferenceTable).order_by(*order)).all()


def rows_of(db: Session, table_id: UUID) -> Sequence[ReferenceRow]:
    rows = select(ReferenceRow).filter_by(table_id=fetch(db, ReferenceTable, table_id).id)
    order = ReferenceRow.marker, ReferenceRow.sex, ReferenceRow.basis, ReferenceRow.age_from_years
    return db.scalars(rows.order_by(*order)).all()
