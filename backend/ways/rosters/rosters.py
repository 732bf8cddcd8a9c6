"""Upload a roster, check it under the admin's choices, and import it."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, lock_name, now
from backend.ground.errors import ConflictError, NotFoundError
from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.camps import Camp
from backend.records.models.rosters import Roster, RosterFinding
from backend.ways.rosters.plan import Plan, make_plan
from backend.ways.rosters.preview import RosterChoices, RosterDuplicate, RosterFault, RosterPreview
from backend.ways.rosters.storing import copy_rows, store
from frontend.language import gettext
from pulsewave.io.spreadsheet import spreadsheet_csv

# Time enough to settle a long list's duplicates. The file holds names, so no longer.
KEPT = timedelta(hours=2)
PAGE_ROWS = 50
_RECENT = 20

Kind = Literal["error", "duplicate"]


def upload(db: Session, camp_id: UUID, path: Path, by_id: UUID) -> UUID:
    camp, content = _open_camp(db, camp_id), path.read_bytes()
    roster = Roster(camp_id=camp_id, content=content, size_bytes=len(content), revision=0)
    roster.uploaded_at, roster.uploaded_by_id = now(), by_id
    _keep(db, roster, make_plan(db, camp, content, RosterChoices()))
    audit(db, fetch(db, User, by_id), "roster.upload", roster)
    return roster.id


def choose(db: Session, roster_id: UUID, choices: RosterChoices) -> None:
    roster = find_roster(db, roster_id, lock=True)
    if roster.content is None:
        raise ConflictError(gettext("This roster is imported already."))
    together = RosterChoices.model_validate(roster.choices).then(choices)
    _keep(db, roster, make_plan(db, roster.camp, roster.content, together))


def confirm(db: Session, roster_id: UUID, revision: int, by_id: UUID) -> bool:
    """Import all of it. False, with a fresh preview and nothing imported, if that needs a look."""
    # Whoever comes second then finds the first one's rows.
    lock_name(db, "rosters")
    roster = find_roster(db, roster_id, lock=True)
    if roster.content is None:
        return True
    if revision != roster.revision:
        return False
    camp, by = _open_camp(db, roster.camp_id), fetch(db, User, by_id)
    plan = make_plan(db, camp, roster.content, RosterChoices.model_validate(roster.choices))
    seen = {_pair(RosterDuplicate(**each)) for each in _findings(db, roster, "duplicate", None)}
    if not plan.interview.preview.ready or not seen.issuperset(map(_pair, plan.duplicates)):
        _keep(db, roster, plan)
        return False
    store(db, camp, plan, by=by)
    counts = plan.interview.preview.counts
    roster.content, roster.choices, roster.imported_at = None, {}, now()
    roster.preview = RosterPreview(counts=counts).model_dump(mode="json")
    db.execute(delete(RosterFinding).filter_by(roster_id=roster.id))
    audit(db, by, "roster.import", roster, new=str(counts.new), readings=str(counts.readings))
    return True


def find_roster(db: Session, roster_id: UUID, *, lock: bool = False) -> Roster:
    held = {"key_share": True, "of": Roster} if lock else None
    roster = db.get(Roster, roster_id, with_for_update=held, populate_existing=True)
    if roster is None or (not roster.imported_at and roster.uploaded_at < now() - KEPT):
        raise NotFoundError(gettext("This roster is no longer kept. Upload the file again."))
    return roster


def view_roster(db: Session, roster_id: UUID, *, by: User) -> Roster:
    roster = find_roster(db, roster_id)
    if not roster.imported_at:
        audit(db, by, "roster.view", roster)
    return roster


def recent_rosters(db: Session) -> Sequence[Roster]:
    kept = Roster.imported_at.is_not(None) | (Roster.uploaded_at >= now() - KEPT)
    newest = select(Roster).where(kept).order_by(Roster.uploaded_at.desc())
    return db.scalars(newest.limit(_RECENT)).all()


def discard(db: Session, roster_id: UUID) -> None:
    db.execute(delete(Roster).filter_by(id=roster_id, imported_at=None))


def delete_expired(db: Session) -> None:
    old = select(Roster.id).filter_by(imported_at=None).where(Roster.uploaded_at < now() - KEPT)
    db.execute(delete(Roster).where(Roster.id.in_(old.with_for_update(skip_locked=True))))


def errors_of(db: Session, roster: Roster, start: int) -> list[RosterFault]:
    return [RosterFault(**each) for each in _findings(db, roster, "error", start)]


def duplicates_of(db: Session, roster: Roster, start: int) -> list[RosterDuplicate]:
    return [RosterDuplicate(**each) for each in _findings(db, roster, "duplicate", start)]


def count_findings(db: Session, roster: Roster, kind: Kind) -> int:
    count = select(func.count()).select_from(RosterFinding)
    return db.scalar(count.filter_by(roster_id=roster.id, kind=kind)) or 0


def errors_csv(db: Session, roster_id: UUID) -> bytes:
    names = list(RosterFault.model_fields)
    faults = _findings(db, find_roster(db, roster_id), "error", None)
    return spreadsheet_csv([names, *([fault[name] for name in names] for fault in faults)])


def _findings(db: Session, roster: Roster, kind: Kind, start: int | None) -> Sequence[Any]:
    found = select(RosterFinding.finding).filter_by(roster_id=roster.id, kind=kind)
    if start is not None:
        found = found.where(RosterFinding.number >= start).limit(PAGE_ROWS)
    return db.scalars(found.order_by(RosterFinding.number)).all()


def _pair(duplicate: RosterDuplicate) -> tuple[object, ...]:
    return duplicate.row, duplicate.kind, duplicate.other_row, duplicate.other_subject_id


def _open_camp(db: Session, camp_id: UUID) -> Camp:
    camp = fetch(db, Camp, camp_id)
    if camp.closed_at:
        raise ConflictError(gettext("This camp is closed. Reopen it first."), field="camp_id")
    return camp


def _keep(db: Session, roster: Roster, plan: Plan) -> None:
    roster.choices = plan.interview.choices.model_dump(mode="json")
    roster.preview = plan.interview.preview.model_dump(mode="json")
    roster.revision += 1
    db.add(roster)
    db.flush()
    db.execute(delete(RosterFinding).filter_by(roster_id=roster.id))
    found: dict[Kind, Sequence[RosterFault | RosterDuplicate]] = {
        "error": plan.interview.faults,
        "duplicate": plan.duplicates,
    }
    rows = (
        {"roster_id": roster.id, "kind": kind, "number": at, "finding": each.model_dump_json()}
        for kind, findings in found.items()
        for at, each in enumerate(findings)
    )
    copy_rows(db, RosterFinding, rows)
