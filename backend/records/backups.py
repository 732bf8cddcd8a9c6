"""How the automatic backups are going, and what a restore changes in the records."""

import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.records.models.backup import BackupState
from backend.records.models.subjects import Installation
from backend.records.models.visits import Scan
from backend.records.subjects.codes import make_code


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


def note_attempt(
    db: Session, at: datetime, folder: str, interval: timedelta, *, made: bool, failure: str | None
) -> None:
    """An automatic backup may be made and still fail, in deleting the oldest."""
    state = db.get(BackupState, 1) or BackupState(id=1)
    state.folder, state.interval_s = folder, interval.total_seconds()
    state.attempted_at, state.failure = at, failure
    if made:
        state.made_at = at
    db.add(state)


# Consonants only, as in the first prefix: no word, month or digit can be read into it.
_PREFIX_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"


# There are 97 pairs of check digits, and some must be left to choose from.
_PREFIXES_TOLD_APART = 64


def start_afresh(db: Session, used_prefixes: list[str]) -> str:
    """Nothing tells how many codes were issued since the backup, so their prefix is retired."""
    installation = db.scalars(select(Installation)).one()
    installation.former_prefixes = [*installation.former_prefixes, installation.code_prefix]
    installation.code_prefix = new_prefix([*installation.former_prefixes, *used_prefixes])
    # Whoever is under the probe when its agent returns is not the subject of a scan from then.
    running = update(Scan).filter_by(ended_at=None, stop_requested_at=None)
    db.execute(running.values(stop_requested_at=now()))
    db.execute(delete(BackupState))
    return installation.code_prefix


def new_prefix(used: list[str]) -> str:
    """One that gives every serial number other check digits, as codes are typed without it too."""
    taken = {make_code(prefix, 1)[-2:] for prefix in used[-_PREFIXES_TOLD_APART:]}
    while True:
        prefix = "".join(secrets.choice(_PREFIX_LETTERS) for _ in range(6))
        if prefix not in used and make_code(prefix, 1)[-2:] not in taken:
            return prefix
