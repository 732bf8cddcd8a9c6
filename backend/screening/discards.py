"""Discard a scan, and restore one that was discarded by mistake."""

from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.accounts.models import User
from backend.audit.log import audit
from backend.database.base import now
from backend.errors import ConflictError
from backend.imports.models import Import
from backend.inputs import Input, Line
from backend.screening.models import Recording, UndoneDiscard
from backend.screening.sessions import hold_in_session, session_to_measure
from backend.screening.standing import restate
from frontend.language import gettext, later

DISCARD_REASONS = (
    later("Moved or talked"),
    later("The probe slipped"),
    later("Wrong person"),
    later("Wrong side, posture or condition"),
)


class ScanDiscard(Input):
    reason: Line


def discard_scan(db: Session, recording_id: UUID, discard: ScanDiscard, *, by: User) -> Recording:
    """The scan is kept with its reason, and counts nowhere."""
    recording = hold_in_session(db, Recording, recording_id)
    if recording.ended_at is None:
        raise ConflictError(gettext("This scan is still running. Stop it first."))
    if recording.discarded_at:
        if recording.discard_reason != discard.reason:
            raise ConflictError(gettext("This scan was already discarded, for another reason."))
        return recording
    recording.discarded_at, recording.discarded_by_id = now(), by.id
    recording.discard_reason = discard.reason
    audit(db, by, "recording.discard", recording)
    restate(db, recording.session_id)
    return recording


def restore_scan(db: Session, recording_id: UUID, *, by: User) -> Recording:
    """The scan counts again. Its result is up to date, since it followed the cuff meanwhile."""
    recording = hold_in_session(db, Recording, recording_id)
    if recording.discarded_at is None:
        return recording
    session_to_measure(db, recording.session_id)
    if _imported_again(db, recording):
        raise ConflictError(gettext("This file has been imported again. Discard that scan first."))
    db.add(
        UndoneDiscard(
            recording_id=recording.id,
            reason=recording.discard_reason,
            discarded_at=recording.discarded_at,
            discarded_by_id=recording.discarded_by_id,
            restored_at=now(),
            restored_by_id=by.id,
        )
    )
    recording.discarded_at = recording.discarded_by_id = recording.discard_reason = None
    audit(db, by, "recording.restore", recording)
    restate(db, recording.session_id)
    return recording


def _imported_again(db: Session, recording: Recording) -> bool:
    """Whether the same beats of the same file already count in this visit."""
    own = db.scalar(select(Import).filter_by(recording_id=recording.id))
    if own is None:
        return False
    alike = {"session_id": own.session_id, "sha256": own.sha256, "edition": own.edition}
    kept = select(Import.id).filter_by(**alike).join(Recording).filter_by(discarded_at=None)
    return db.scalar(kept.limit(1)) is not None
