"""Clips that a station has sent. They are no one's until an operator confirms them."""

from datetime import timedelta

from sqlalchemy.orm import Session

from backend.ground.database.base import lock_name, now
from backend.ground.scratch import SentFile
from backend.records.audit.log import audit
from backend.records.clips.files import store_file
from backend.records.imports.drafts import DRAFT_LIFETIME
from backend.records.models.accounts import Probe
from backend.records.models.clips import STANDING, ScannerClip
from wire.protocol import Source


def store_arrival(
    db: Session,
    probe: Probe,
    file: SentFile,
    *,
    sender: str,
    waited_s: float = 0,
    made_up: bool = False,
) -> ScannerClip:
    """Keep a clip for the operator. The same bytes from the same probe give the same clip.

    Once its scan is discarded, as when it was taken for the wrong person, it can be sent anew.
    `sender` names the scanner, such as by its AE title, and never a person. A clip from a
    simulated or replaying probe can enter only a training camp.
    """
    lock_name(db, f"clip {file.sha256}")
    same = STANDING.where(ScannerClip.probe_id == probe.id, ScannerClip.sha256 == file.sha256)
    if earlier := db.scalar(same):
        return earlier
    clip = ScannerClip(
        probe_id=probe.id,
        sender=sender,
        # One that waited out an outage must not pass for the clip of whoever is on the couch now.
        # Nor may it expire before anyone has seen it.
        received_at=now() - min(timedelta(seconds=waited_s), DRAFT_LIFETIME / 2),
        file_name=file.path.name,
        size_bytes=file.size_bytes,
        sha256=file.sha256,
        # The agent may have been restarted as a real scanner since it made this one up.
        simulated=made_up or probe.source in (Source.SIMULATOR, Source.REPLAY),
    )
    db.add(clip)
    audit(db, None, "clip.arrive", clip, device_id=str(probe.id))
    store_file(db, clip.id, file.path)
    return clip
