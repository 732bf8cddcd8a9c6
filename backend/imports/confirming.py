"""A draft becomes a recording, whose result is computed as a live scan's is."""

from collections.abc import Mapping, Sequence
from typing import Any
from uuid import UUID

from pydantic import Field
from sqlalchemy import insert
from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.audit.log import audit
from backend.database.base import fetch, now
from backend.errors import ConflictError
from backend.imports.drafts import STANDING
from backend.imports.models import Import
from backend.imports.preview import FilePreview
from backend.imports.reading import unpacked
from backend.screening.models import Posture, Recording, RecordingSource, Side, StoredBeat
from backend.screening.recordings import ScanSetup
from backend.screening.results import compute_result
from backend.screening.sessions import session_to_measure
from frontend.language import gettext


class ImportSetup(ScanSetup):
    """No file says how it was taken, so side and posture have no default."""

    side: Side
    posture: Posture
    edition: str | None = Field(
        default=None, description="The preview's, to be refused if it has changed since."
    )


def confirm(db: Session, import_id: UUID, given: ImportSetup, *, by: User) -> Recording:
    """The same beats of the same file make one recording in a visit, however often they come."""
    session = session_to_measure(db, fetch(db, Import, import_id).session_id)
    draft = fetch(db, Import, import_id, lock=True)
    given.check_height()
    if given.edition not in (None, draft.edition):
        raise ConflictError(gettext("Someone has changed how this file is read. Check it again."))
    found = FilePreview.model_validate(draft.preview).found
    if found is None:
        raise ConflictError(gettext("Settle how this file is read before you import it."))
    setup = given.model_dump(exclude={"edition"})
    same = STANDING.where(Import.session_id == session.id, Import.sha256 == draft.sha256)
    same = same.where(Import.edition == draft.edition, Import.recording_id.is_not(None))
    made = draft if draft.recording_id else db.scalar(same)
    if made and made.recording_id:
        recording = fetch(db, Recording, made.recording_id)
        if any(getattr(recording, name) != value for name, value in setup.items()):
            raise ConflictError(gettext("This file has already been imported."))
        return recording
    at = now()
    recording = Recording(
        session=session,
        operator_id=by.id,
        source=RecordingSource.IMPORTED,
        started_at=at,
        ended_at=at,
        end_reason=found.reason,
        note=found.note,
        **setup,
    )
    db.add(recording)
    audit(db, by, "recording.import", recording)
    store_beats(db, recording.id, unpacked(draft.beats or b""))
    draft.recording_id, draft.beats = recording.id, None
    compute_result(db, recording, at=at)
    return recording


def store_beats(db: Session, recording_id: UUID, beats: Sequence[Mapping[str, Any]]) -> None:
    rows = [
        {
            "recording_id": recording_id,
            "sequence": sequence,
            "accepted": beat["reason"] is None,
            "format_version": beat["version"],
            "payload": beat,
        }
        for sequence, beat in enumerate(beats)
    ]
    if rows:
        db.execute(insert(StoredBeat), rows)
