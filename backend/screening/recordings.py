"""A recording's life: started, filled with beats, ended. These do not talk to the device."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any
from uuid import UUID

from pydantic import Field
from sqlalchemy import bindparam, func, select, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Session

from backend.accounts.models import Device, User
from backend.audit.log import audit
from backend.database.base import fetch, now
from backend.errors import ConflictError, ForbiddenError, InvalidError, NotSignedInError
from backend.inputs import Input
from backend.operations.metrics import BEATS, SCANS, count_on_commit
from backend.screening.models import (
    Condition,
    Posture,
    Recording,
    RecordingSource,
    Result,
    ScreeningSession,
    Side,
    StoredBeat,
)
from backend.screening.results import compute_result, current_result
from backend.screening.sessions import running_in, session_to_measure
from frontend.language import gettext
from pulsewave.beat import BEAT_FORMAT_VERSION, Beat
from pulsewave.errors import InputError
from wire.protocol import Source

# Built once: for every beat, building a statement would cost more than running it.
_RUNNING = select(Recording).filter_by(device_id=bindparam("id"), ended_at=None)
# The count cannot see the row that its own statement adds.
_ADD_BEAT = text(
    """
    INSERT INTO beats (recording_id, sequence, accepted, format_version, payload, received_at)
    SELECT recordings.id, :sequence, :accepted, :format_version, :payload, :received_at
    FROM recordings JOIN devices ON devices.id = device_id
    WHERE recordings.id = :id AND device_id = :device_id AND revoked_at IS NULL
        AND recordings.source = :source AND (ended_at IS NULL OR end_reason IS NOT NULL)
    ON CONFLICT DO NOTHING
    RETURNING accepted::int + (SELECT count(*) FROM beats WHERE recording_id = :id AND accepted)
    """
).bindparams(bindparam("payload", type_=JSONB))
_GOOD_BEATS = select(func.count()).where(
    StoredBeat.recording_id == bindparam("id"), StoredBeat.accepted
)


class ScanSetup(Input):
    side: Side = Side.LEFT
    posture: Posture = Posture.SUPINE
    condition: Condition = Condition.REST
    # The lower bound catches centimetres typed for millimetres.
    height_mm: float | None = Field(
        default=None, ge=60, le=600, description="Seated only: the probe's height above the heart."
    )

    def check_height(self) -> None:
        if self.height_mm is not None and self.posture is not Posture.SEATED:
            raise InvalidError(gettext("A height is for seated scans only."), field="height_mm")


class NewRecording(ScanSetup):
    device_id: UUID


def start_recording(
    db: Session, session_id: UUID, new: NewRecording, *, by: User, at: datetime | None = None
) -> Recording:
    """Give the device a recording to run, from the device's source. `at` is for past records."""
    session = session_to_measure(db, session_id)
    device = fetch(db, Device, new.device_id, lock=True)
    if device.approved_at is None or device.revoked_at is not None:
        raise ConflictError(gettext("This probe is not paired."), field="device_id")
    if device.scanner:
        raise ConflictError(
            gettext("This station is a scanner. Add a clip from it instead."), field="device_id"
        )
    if device.source is not Source.PROBE and not session.camp.training:
        raise ConflictError(
            gettext("A simulated or replayed signal can be recorded only in a training camp."),
            field="device_id",
        )
    new.check_height()
    if running := running_recording(db, device.id):
        asked = new.model_dump() | {"session_id": session_id, "stop_requested_at": None}
        if all(getattr(running, name) == value for name, value in asked.items()):
            return running
        raise ConflictError(gettext("This probe is busy with another scan."), field="device_id")
    if running_in(db, session_id):
        raise ConflictError(gettext("This subject is already being scanned."))
    session.finished_at = None
    recording = Recording(
        session=session,
        operator_id=by.id,
        source=RecordingSource(device.source),
        started_at=at or now(),
        **new.model_dump(),
    )
    db.add(recording)
    audit(db, by, "recording.start", recording)
    return recording


def running_recording(db: Session, device_id: UUID) -> Recording | None:
    """What the device should be running or, if it has `stop_requested_at`, be ending."""
    return db.scalar(_RUNNING, {"id": device_id})


def store_beat(
    db: Session,
    recording_id: UUID,
    sequence: int,
    beat: Mapping[str, Any],
    *,
    device_id: UUID,
    source: Source,
) -> int | None:
    """Store `Beat.to_dict()` once. Gives the scan's good beats, or None if it had this beat before.

    A beat that comes after its scan was cut short is kept, and changes no result.
    """
    checked = _sound_beat(beat)
    row = {
        "id": recording_id,
        "device_id": device_id,
        "source": str(source),
        "sequence": sequence,
        "accepted": checked.accepted,
        "format_version": BEAT_FORMAT_VERSION,
        "payload": checked.to_dict(),
        "received_at": now(),
    }
    db.flush()
    good_beats: int | None = db.scalar(_ADD_BEAT, row)
    if good_beats is None:
        _refuse_unless_resent(db, _owned(db, recording_id, device_id), sequence, source)
    else:
        count_on_commit(db, BEATS)
    return good_beats


def _sound_beat(data: Mapping[str, Any]) -> Beat:
    try:
        beat = Beat.from_dict(data)
    except InputError as error:
        raise InvalidError(f"The beat is damaged: {error}.") from error
    texts = (beat.reason, beat.cuffless_reason, *beat.notes, *beat.traces)
    if any("\0" in each for each in texts if each):
        raise InvalidError("The beat is damaged: it holds a NUL character.")
    return beat


def _refuse_unless_resent(db: Session, recording: Recording, sequence: int, source: Source) -> None:
    """Says which condition of `_ADD_BEAT` failed."""
    if str(source) != recording.source:
        raise ForbiddenError(f"This scan takes beats from a {recording.source}, not a {source}.")
    if db.get(StoredBeat, (recording.id, sequence)):
        return
    if recording.ended_at and not recording.end_reason:
        raise ConflictError("This scan is complete, and takes no more beats.")
    raise NotSignedInError("This device's pairing was revoked.")


def count_good_beats(db: Session, recording_id: UUID) -> int:
    return db.execute(_GOOD_BEATS, {"id": recording_id}).scalar_one()


def request_stop(db: Session, recording_id: UUID, *, by: User) -> Recording:
    """Note the operator's wish. The recording runs on until `end_recording`."""
    recording = fetch(db, Recording, recording_id, lock=True)
    if recording.ended_at is None and recording.stop_requested_at is None:
        recording.stop_requested_at = now()
        audit(db, by, "recording.stop", recording)
    return recording


def end_recording(
    db: Session,
    recording_id: UUID,
    *,
    device_id: UUID,
    reason: str | None = None,
    at: datetime | None = None,
) -> Result:
    """End a recording and compute its result; ending it again changes nothing.

    `reason` says why the scan is not complete, and makes the result unusable.
    """
    fetch(db, ScreeningSession, _owned(db, recording_id, device_id).session_id, lock=True)
    recording = fetch(db, Recording, recording_id, lock=True)
    if result := current_result(db, recording_id):
        return result
    recording.ended_at = at = at or now()
    recording.end_reason = reason
    audit(db, None, "recording.end", recording, complete=reason is None)
    result = compute_result(db, recording, at=at)
    count_on_commit(db, SCANS.labels("incomplete" if reason else result.status))
    return result


def _owned(db: Session, recording_id: UUID, device_id: UUID) -> Recording:
    recording = fetch(db, Recording, recording_id)
    if recording.device_id != device_id:
        raise ForbiddenError("This scan was not given to this device.")
    return recording
