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


def signal_device(db: Session, device_id: UUID) -> None:
    """A device's scan was ordered, stopped or ended, or its pairing was revoked."""
    _signal(db, device_id)


def signal_recording(db: Session, recording_id: UUID) -> None:
    """A recording ended."""
    _signal(db, recording_id)


def online_devices(db: Session, device_ids: Iterable[UUID]) -> set[UUID]:
    """Those of the devices whose agent has a socket open to any server process."""
    held = set(db.scalars(_HELD_KEYS))
    return {device_id for device_id in device_ids if presence_key(device_id) in held}


def is_online(db: Session, device_id: UUID) -> bool:
    return bool(online_devices(db, [device_id]))


def probe_states(db: Session, device_ids: Iterable[UUID]) -> dict[UUID, ProbeState]:
    """What the agents say of their probes. One that is offline, or does not say, is left out."""
    held = set(db.scalars(_HELD_KEYS))
    # Two are held for a moment at a change. The later kind wins, and `READY` is the first.
    return {
        device_id: state
        for device_id in device_ids
        for state in ProbeState
        if probe_key(device_id, state) in held
    }


def probe_key(device_id: UUID, state: ProbeState) -> int:
    """Held like `presence_key`, so that no state outlives the socket that told it."""
    return presence_key(uuid5(device_id, state))


def presence_key(device_id: UUID) -> int:
    """A process holds this advisory lock for each of its agents. A crash releases it at once."""
    return device_id.int % 2**63


def payload(kind: Kind, topic: UUID, body: str = "") -> str:
    return f"{kind} {topic} {body}"


def _signal(db: Session, topic: UUID) -> None:
    db.execute(select(func.pg_notify(CHANNEL, payload(Kind.CHANGED, topic))))
