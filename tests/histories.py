"""Visits with chosen values, and crowds of people copied from one of them."""

from datetime import timedelta
from uuid import uuid4

from backend.ground.database.base import now
from backend.records.models.visits import Intake
from backend.records.visits.results import current_result
from backend.records.visits.status import update_visit_status


def visit(records, markers, *, days_ago=0, cuff=(120, 80), scan=None, **session_fields):
    """A real scan, whose result is then given these markers."""
    session = records.visit(at=now() - timedelta(days=days_ago), **session_fields)
    condition = (scan or {}).get("condition", "rest")
    # A second resting reading would compute the visit's earlier results afresh.
    if session.systolic_mmhg is None or condition != "rest":
        records.cuff(session, *cuff, condition=condition)
    recording = records.scan(session, **(scan or {}))
    result = current_result(records.db, recording.id)
    result.markers = result.markers | markers
    result.intervals = {name: [0.96 * value, 1.04 * value] for name, value in markers.items()}
    result.ranges = result.ranges | {name: [0.8 * at, 1.25 * at] for name, at in markers.items()}
    update_visit_status(records.db, session.id)
    records.db.commit()
    return recording, result


def answer(records, session, **answers):
    entered = {"entered_at": now(), "entered_by_id": records.operator.id}
    records.db.add(Intake(visit_id=session.id, **entered, **answers))
    update_visit_status(records.db, session.id)
    records.db.commit()


def copied(db, row, **changes):
    values = {column.name: getattr(row, key) for key, column in row.__mapper__.columns.items()}
    values |= {"id": uuid4()} | changes
    db.execute(row.__table__.insert(), values)
    return values["id"]


def crowd(db, model, betas, subject=None, recording=None, result=None, session=None):
    """People like the `model` visit's, one for each β. The mappings change their rows."""
    scan, found = model
    person = scan.visit.subject
    for beta in betas:
        unique = {"code": str(uuid4()), "pseudonym": str(uuid4())}
        key = copied(db, person, **unique, **(subject or {}))
        key = copied(db, scan.visit, subject_id=key, **(session or {}))
        key = copied(db, scan, session_id=key, **(recording or {}))
        changes = {"markers": found.markers | {"beta": beta}} | (result or {})
        copied(db, found, recording_id=key, **changes)
    db.commit()
