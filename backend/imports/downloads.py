"""The files that a physician can take from a recording."""

from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.audit.log import audit
from backend.database.base import fetch
from backend.errors import ConflictError, NotFoundError
from backend.imports.models import Import
from backend.imports.waveforms import analyze_options, waveform_csv
from backend.screening.models import Recording, ScreeningSession
from backend.screening.results import current_result, stored_beats
from frontend.language import gettext
from pulsewave.beat import Beat


@dataclass(frozen=True)
class RecordingFiles:
    """`command` reads `name` back, and is None without beats. It knows of no `excluded_beats`."""

    recording: Recording
    name: str
    command: str | None
    excluded_beats: int
    upload: Import | None
    beats: list[Beat]

    def csv(self) -> str:
        made_up = self.recording.is_made_up
        simulated = self.upload.preview["simulated"] if self.upload else made_up
        return waveform_csv(self.beats, simulated=simulated)


def view_files(db: Session, recording_id: UUID, *, by: User) -> RecordingFiles:
    files = _files(db, recording_id)
    audit(db, by, "session.view", files.recording.session)
    return files


def take_waveforms(db: Session, recording_id: UUID, *, by: User) -> RecordingFiles:
    files = _files(db, recording_id)
    if not files.beats:
        raise ConflictError(gettext("This scan found no beats."))
    audit(db, by, "recording.export", files.recording)
    return files


def take_original(db: Session, import_id: UUID, number: int, *, by: User) -> Import:
    """`number` counts the import's files from 1."""
    upload = fetch(db, Import, import_id)
    require_consent(upload.session)
    if not 1 <= number <= len(upload.files):
        raise NotFoundError(gettext("There is no such file."))
    audit(db, by, "import.export", upload)
    return upload


def _files(db: Session, recording_id: UUID) -> RecordingFiles:
    recording = fetch(db, Recording, recording_id)
    require_consent(recording.session)
    result = current_result(db, recording_id)
    if result is None:
        raise ConflictError(gettext("This scan is still running. Look again in a minute."))
    stored = stored_beats(db, recording_id)
    beats = [stored[sequence] for sequence in result.inputs["beat_sequences"]]
    name = f"{recording.source}-{recording.id.hex[:8]}.csv"
    command = " ".join(["pulsecamp analyze", name, *analyze_options(beats, result.inputs)])
    return RecordingFiles(
        recording,
        name,
        command if beats else None,
        len(result.inputs["excluded_sequences"]),
        db.scalar(select(Import).filter_by(recording_id=recording_id)),
        beats,
    )


def require_consent(session: ScreeningSession) -> None:
    if session.subject.consent_withdrawn_at:
        raise ConflictError(gettext("This person has withdrawn consent, so nothing is exported."))
