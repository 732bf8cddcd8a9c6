"""Scales set by two taps. A remembered one is only ever offered: a person must choose it.

A video does not state its depth. The ruler's marks move when the depth changes, so a scale is
offered only for a picture with its marks in the same places. Twice the depth may draw the same
marks with other numbers, which is why even then the operator is asked.
"""

import hashlib

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import lock_name, now
from backend.ground.errors import ConflictError, InvalidError
from backend.records.audit.log import audit
from backend.records.clips import ruler
from backend.records.models.accounts import User
from backend.records.models.clip_findings import RulerTaps
from backend.records.models.clips import ClipPicture, RememberedScale, ScannerClip
from backend.records.models.visits import Visit
from frontend.language import gettext
from pulsewave.recording import MM_PER_PX_RANGE

# Of the picture's shorter side. Over less, a pixel's error is more than about 1% of the scale.
_SHORTEST_SHARE = 0.15


def checked_taps(db: Session, clip: ScannerClip, taps: RulerTaps) -> RulerTaps:
    """The taps as they will be used, on the ruler's marks."""
    if clip.found.states_scale:
        raise ConflictError(gettext("This clip states its own scale."))
    picture = _still(db, clip)
    rows, columns = picture.shape
    if max(taps.x1, taps.x2) > columns - 1 or max(taps.y1, taps.y2) > rows - 1:
        raise InvalidError(gettext("Tap two marks on the picture's ruler."))
    taps = ruler.snapped(picture, taps)
    if taps.length_px < _SHORTEST_SHARE * min(rows, columns):
        raise InvalidError(gettext("These marks are too close. Tap two that are far apart."))
    low, high = MM_PER_PX_RANGE
    too_deep = taps.depth_cm and taps.distance_mm > 10 * taps.depth_cm and ruler.is_upright(taps)
    if too_deep or not low <= taps.mm_per_px <= high:
        message = gettext("This distance does not fit the picture. Give it in mm: 1 cm is 10 mm.")
        raise InvalidError(message, field="distance_mm")
    return taps


def remember_scale(
    db: Session, visit: Visit, clip: ScannerClip, taps: RulerTaps, *, by: User
) -> None:
    """It replaces those for the same marks, unless both are labelled, and with other depths."""
    scanner, picture = _scanner(visit, clip), _still(db, clip)
    lock_name(db, f"scale {scanner}")
    for scale, earlier in _matching(db, scanner, picture):
        if earlier == taps:
            return
        if None in (earlier.depth_cm, taps.depth_cm) or earlier.depth_cm == taps.depth_cm:
            db.delete(scale)
    scale = RememberedScale(
        scanner=scanner,
        taps=taps.model_dump(),
        ruler=ruler.pattern(picture, taps),
        set_by_id=by.id,
        set_at=now(),
    )
    db.add(scale)
    audit(db, by, "clip.scale", scale)


def offered_scales(db: Session, visit: Visit, clip: ScannerClip) -> list[RulerTaps]:
    """For a clip that lacks a scale, those set before on this scanner's ruler, newest first."""
    if not clip.found.needs_scale:
        return []
    return [taps for _, taps in _matching(db, _scanner(visit, clip), _still(db, clip))]


def _matching(
    db: Session, scanner: str, picture: ruler.Picture
) -> list[tuple[RememberedScale, RulerTaps]]:
    known = select(RememberedScale).filter_by(scanner=scanner)
    scales = db.scalars(known.order_by(RememberedScale.set_at.desc()))
    pairs = [(scale, RulerTaps.model_validate(scale.taps)) for scale in scales]
    return [(s, taps) for s, taps in pairs if ruler.alike(s.ruler, ruler.pattern(picture, taps))]


def _scanner(visit: Visit, clip: ScannerClip) -> str:
    """A trainee's taps are not offered at a real camp."""
    film = clip.found.film
    assert film
    marks = clip.probe_id, clip.sender, clip.found.scanner, film.rows, film.columns
    return hashlib.sha256(repr((*marks, visit.camp.training)).encode()).hexdigest()


def _still(db: Session, clip: ScannerClip) -> ruler.Picture:
    still = db.get(ClipPicture, (clip.id, 0))
    if still is None:
        raise ConflictError(gettext("This clip has no picture yet. Have it measured first."))
    return ruler.decoded(still.data)
