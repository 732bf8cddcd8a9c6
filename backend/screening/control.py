"""Start and stop scans on connected devices."""

from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.accounts.devices import paired_devices, revoke_device
from backend.accounts.models import Device, User
from backend.camps.models import Camp
from backend.database.base import fetch, now
from backend.errors import ConflictError
from backend.live.signals import (
    is_online,
    online_devices,
    probe_states,
    signal_device,
    signal_recording,
)
from backend.screening import recordings
from backend.screening.models import Recording, ScreeningSession
from backend.screening.sessions import hold_in_session, is_current
from frontend.language import gettext, later
from wire.protocol import ProbeState, Source

# A second Stop within this time is a double tap; a later one means that the agent is not answering.
STOP_PATIENCE = timedelta(seconds=3)


class StationState(StrEnum):
    """`connected` is an agent of the first release, which does not say if its probe is there."""

    OFFLINE = "offline"
    SCANNING = "scanning"
    UNPLUGGED = "unplugged"
    FAULTY = "faulty"
    CONNECTED = "connected"
    READY = "ready"


@dataclass(frozen=True)
class Station:
    """A paired device as it is right now."""

    device: Device
    online: bool
    running: Recording | None
    probe: ProbeState | None

    @property
    def state(self) -> StationState:
        if not self.online:
            return StationState.OFFLINE
        if self.busy:
            return StationState.SCANNING
        if self.probe:
            return StationState(self.probe)
        return StationState.CONNECTED if self.device.source is Source.PROBE else StationState.READY

    @property
    def busy(self) -> bool:
        return self.running is not None

    def serves(self, camp: Camp) -> bool:
        return camp.training or self.device.source is Source.PROBE


def stations(db: Session) -> list[Station]:
    devices = paired_devices(db)
    online = online_devices(db, (device.id for device in devices))
    running = {r.device_id: r for r in db.scalars(select(Recording).filter_by(ended_at=None))}
    probes = probe_states(db, online)
    return [
        Station(device, device.id in online, running.get(device.id), probes.get(device.id))
        for device in devices
    ]


def start_scan(
    db: Session, session_id: UUID, new: recordings.NewRecording, *, by: User
) -> Recording:
    """The device hears of it when the caller commits."""
    if not is_current(fetch(db, ScreeningSession, session_id)):
        raise ConflictError(gettext("This visit was on another day. Start a new one to scan."))
    recording = recordings.start_recording(db, session_id, new, by=by)
    if not is_online(db, new.device_id):
        raise ConflictError(
            gettext("This probe is not connected. Start its agent."), field="device_id"
        )
    # A faulty probe is tried, since the failed scan brings its cause and cure to the tablet.
    if probe_states(db, [new.device_id]).get(new.device_id) is ProbeState.UNPLUGGED:
        raise ConflictError(gettext("This probe is unplugged. Plug it in."), field="device_id")
    signal_device(db, new.device_id)
    return recording


def stop_scan(db: Session, recording_id: UUID, *, by: User) -> Recording:
    """Ask the device to stop. If it is gone, or was asked before, end the scan without it."""
    asked_at = hold_in_session(db, Recording, recording_id).stop_requested_at
    recording = recordings.request_stop(db, recording_id, by=by)
    if recording.device_id is None:
        return recording
    unanswered = asked_at is not None and now() - asked_at > STOP_PATIENCE
    if unanswered or not is_online(db, recording.device_id):
        _cut_short(db, recording, later("The scan was interrupted: the probe stopped answering."))
    signal_device(db, recording.device_id)
    return recording


def retire_device(db: Session, device_id: UUID, *, by: User) -> Device:
    """Revoke a device, close its socket and end the scan that it was running."""
    if running := recordings.running_recording(db, device_id):
        _cut_short(db, running, later("The scan was interrupted: the admin removed the probe."))
    device = revoke_device(db, device_id, by=by)
    signal_device(db, device_id)
    return device


def _cut_short(db: Session, recording: Recording, reason: str) -> None:
    assert recording.device_id
    recordings.end_recording(db, recording.id, device_id=recording.device_id, reason=reason)
    signal_recording(db, recording.id)
