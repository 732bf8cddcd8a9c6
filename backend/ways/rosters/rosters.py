"""Upload a roster, check it under the admin's choices, and import it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, lock_name
from backend.ground.errors import ConflictError
from backend.records.models.accounts import User
from backend.records.models.camps import Camp
from backend.records.models.rosters import Roster, RosterFinding
from backend.records.rosters.drafts import (
    add_roster,
    find_roster,
    save_check,
)
from backend.records.rosters.importing import CheckedRoster, import_roster
from backend.ways.rosters.matching import unsaved
from backend.ways.rosters.plan import Plan, make_plan
from backend.ways.rosters.preview import RosterChoices, RosterDuplicate, RosterFault, RosterPreview
from frontend.language import gettext
from pulsewave.io.spreadsheet import spreadsheet_csv

PAGE_ROWS = 50

Kind = Literal["error", "duplicate"]


def upload(db: Session, camp_id: UUID, path: Path, by_id: UUID) -> UUID:
    camp, content = _open_camp(db, camp_id), path.read_bytes()
    plan = make_plan(db, camp, content, RosterChoices())
    roster = add_roster(db, camp, content, by=fetch(db, User, by_id))
    _keep(db, roster, plan)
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
    checked = CheckedRoster(
        new=(unsaved(who, training=camp.training, key=key) for key, who in plan.new.items()),
        known={subject_id for *_, subject_id in plan.entries} - plan.new.keys(),
        entries=plan.entries,
        blanks=plan.blanks,
        attested=plan.attested,
        pressures=plan.visits,
        preview=RosterPreview(counts=plan.interview.preview.counts).model_dump(mode="json"),
    )
    import_roster(db, roster, checked, by=by)
    return True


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
    return spreadsheet_csv(
        [names, *([fault.get(name) or "" for name in names] for fault in faults)]
    )


def _findings(db: Session, roster: Roster, kind: Kind, start: int | None) -> Sequence[Any]:
    found = select(RosterFinding.finding).filter_by(roster_id=roster.id, kind=kind)
    if start is not None:
        found = found.where(RosterFinding.number >= start).limit(PAGE_ROWS)
    return db.scalars(found.order_by(RosterFinding.number)).all()


def _pair(duplicate: RosterDuplicate) -> tuple[object, ...]:
    return duplicate.row, duplicate.kind, *(each.key for each in duplicate.candidates)


def _open_camp(db: Session, camp_id: UUID) -> Camp:
    camp = fetch(db, Camp, camp_id)
    if camp.closed_at:
        raise ConflictError(gettext("This camp is closed. Reopen it first."), field="camp_id")
    return camp


def _keep(db: Session, roster: Roster, plan: Plan) -> None:
    asked = plan.interview
    save_check(
        db, roster, asked.choices, asked.preview, error=asked.faults, duplicate=plan.duplicates
    )
