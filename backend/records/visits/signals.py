"""What the rest of the server says to the sockets, and asks about them, through Postgres alone.

A signal tells a socket, in whichever process, to read the records again, and it leaves when the
caller's transaction commits.
"""

from collections.abc import Iterable
from enum import StrEnum
from uuid import UUID, uuid5

from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from wire.protocol import ProbeState

CHANNEL = "pulsecamp_live_1"

_HELD_KEYS = text(
    """
    SELECT (classid::bigint << 32) | objid::bigint FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 1 AND granted
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    """
)


class Kind(StrEnum):
    """A payload's first word. All but `CHANGED` are the hubs' own."""

    CHANGED = "changed"
    ARRIVED = "arrived"
    WANTED = "wanted"
    PREVIEW = "preview"
    GOOD_BEATS = "good_beats"


def signal_probe(db: Session, probe_id: UUID) -> None:
    """A probe's scan was ordered, stopped or ended, or its pairing was revoked."""
    _signal(db, probe_id)


def signal_scan(db: Session, scan_id: UUID) -> None:
    """A scan ended."""
    _signal(db, scan_id)


def online_probes(db: Session, probe_ids: Iterable[UUID]) -> set[UUID]:
    """Those of the probes whose agent has a socket open to any server process."""
    held = set(db.scalars(_HELD_KEYS))
    return {probe_id for probe_id in probe_ids if presence_key(probe_id) in held}


def is_online(db: Session, probe_id: UUID) -> bool:
    return bool(online_probes(db, [probe_id]))


def probe_states(db: Session, probe_ids: Iterable[UUID]) -> dict[UUID, ProbeState]:
    """What the agents say of their probes. One that is offline, or does not say, is left out."""
    held = set(db.scalars(_HELD_KEYS))
    # Two are held for a moment at a change. The later kind wins, and `READY` is the first.
    return {
        probe_id: state
        for probe_id in probe_ids
        for state in ProbeState
        if probe_key(probe_id, state) in held
    }


def probe_key(probe_id: UUID, state: ProbeState) -> int:
    """Held like `presence_key`, so that no state outlives the socket that told it."""
    return presence_key(uuid5(probe_id, state))


def presence_key(probe_id: UUID) -> int:
    """A process holds this advisory lock for each of its agents. A crash releases it at once."""
    return probe_id.int % 2**63


def payload(kind: Kind, topic: UUID, body: str = "") -> str:
    return f"{kind} {topic} {body}"


def _signal(db: Session, topic: UUID) -> None:
    db.execute(select(func.pg_notify(CHANNEL, payload(Kind.CHANGED, topic))))
