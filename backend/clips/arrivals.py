"""Clips that a station has sent. They are no one's until an operator confirms them."""

from sqlalchemy.orm import Session

from backend.accounts.models import Device
from backend.audit.log import audit
from backend.clips.files import store_file
from backend.clips.models import STANDING, ScannerClip
from backend.database.base import now, take_turns
from backend.web.uploads import SentFile
from wire.protocol import Source


def store_arrival(db: Session, device: Device, file: SentFile, *, sender: str) -> ScannerClip:
    """Keep a clip for the operator. The same bytes from the same device give the same clip.

    Once its scan is discarded, as when it was taken for the wrong person, it can be sent anew.
    `sender` names the scanner, such as by its AE title, and never a person. A clip from a
    simulated or replaying device can enter only a training camp.
    """
    take_turns(db, f"clip {file.sha256}")
    same = STANDING.where(ScannerClip.device_id == device.id, ScannerClip.sha256 == file.sha256)
    if earlier := db.scalar(same):
        return earlier
    clip = ScannerClip(
        device_id=device.id,
        sender=sender,
        received_at=now(),
        file_name=file.path.name,
        size_bytes=file.size_bytes,
        sha256=file.sha256,
        simulated=device.source in (Source.SIMULATOR, Source.REPLAY),
    )
    db.add(clip)
    audit(db, None, "clip.arrive", clip, device_id=str(device.id))
    store_file(db, clip.id, file.path)
    return clip
