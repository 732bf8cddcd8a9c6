"""The result of record: the core's marker stage, run on stored beats and cuff readings."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.screening.beat_table import pack_beats
from backend.screening.cuff_mean import average_cuff, readings_in_force
from backend.screening.models import BeatExclusion, Posture, Recording, Result, StoredBeat
from backend.screening.signal_origin import note_signal
from backend.screening.standing import restate
from frontend.language import later
from pulsewave.beat import Beat
from pulsewave.bmode.measuring import FEWEST_CLIP_BEATS
from pulsewave.markers import ALGORITHM_VERSION, Analysis, CuffPressure, compute_markers
from pulsewave.markers.compute import unusable
from pulsewave.markers.cuff import DEFAULT_FORM_FACTOR
from pulsewave.scan import BEATS_NEEDED

INPUTS_VERSION = 1
# Most of a scan's ten beats, and about one breath's worth. See docs/records.md.
FEWEST_REVIEWED_BEATS = 6
# A file cannot be made to run longer, so it needs what `pulsecamp analyze` needs.
FEWEST_FILE_BEATS = 3
_KEPT = (
    "status",
    "reason",
    "markers",
    "intervals",
    "ranges",
    "missing",
    "notes",
    "irregular_rhythm",
)

FAILED = later("The markers could not be computed. Scan again, and tell the admin.")
_TOO_FEW_LEFT = later("Too few good beats are left after those excluded on review.")
_EXCLUDED = later("Some beats were excluded on review.")
_FEWER = later("Beats were excluded on review, so this result stands on fewer than the usual ten.")

_log = logging.getLogger(__name__)


def current_result(db: Session, recording_id: UUID) -> Result | None:
    """None while the recording runs."""
    return db.scalar(select(Result).filter_by(recording_id=recording_id, superseded_at=None))


def all_results(db: Session, recording_id: UUID) -> Sequence[Result]:
    """Newest first."""
    query = select(Result).filter_by(recording_id=recording_id)
    return db.scalars(query.order_by(Result.revision.desc())).all()


def exclusions_in_force(db: Session, recording_id: UUID) -> Sequence[BeatExclusion]:
    query = select(BeatExclusion).filter_by(recording_id=recording_id, restored_at=None)
    return db.scalars(query.order_by(BeatExclusion.sequence)).all()


def stored_beats(db: Session, recording_id: UUID) -> dict[int, Beat]:
    """By sequence number, in the time order that an analysis gives them."""
    rows = db.scalars(
        select(StoredBeat).filter_by(recording_id=recording_id).order_by(StoredBeat.sequence)
    )
    beats = [(row.sequence, Beat.from_dict(row.payload)) for row in rows]
    return dict(sorted(beats, key=lambda numbered: numbered[1].onset_s))


def compute_result(db: Session, recording: Recording, *, at: datetime) -> Result:
    """Add a result and keep the earlier ones. The caller holds the lock on the session."""
    readings = [
        reading
        for reading in readings_in_force(db, [recording.session_id])
        if reading.condition is recording.condition
    ]
    cuff = average_cuff(readings)
    beats = stored_beats(db, recording.id)
    note_signal(recording, beats.values())
    exclusions = exclusions_in_force(db, recording.id)
    inputs = {
        "version": INPUTS_VERSION,
        "cuff": asdict(cuff) if cuff else None,
        "cuff_reading_ids": [str(reading.id) for reading in readings],
        "beat_sequences": list(beats),
        "excluded_sequences": [exclusion.sequence for exclusion in exclusions],
        "exclusion_ids": [str(exclusion.id) for exclusion in exclusions],
        "form_factor": DEFAULT_FORM_FACTOR,
        "height_mm": recording.height_mm,
        "seated": recording.posture is Posture.SEATED,
        "min_beats": _beats_needed(recording, len(exclusions)),
    }
    result = add_result(db, recording, inputs, findings_of(recording, beats, inputs), at=at)
    restate(db, recording.session_id)
    return result


def _beats_needed(recording: Recording, excluded: int) -> int:
    if recording.is_clip:
        return FEWEST_CLIP_BEATS
    if recording.is_imported:
        return FEWEST_FILE_BEATS
    return max(BEATS_NEEDED - excluded, FEWEST_REVIEWED_BEATS)


def add_result(
    db: Session,
    recording: Recording,
    inputs: Mapping[str, Any],
    findings: Mapping[str, Any],
    *,
    at: datetime,
) -> Result:
    """It supersedes the current one. The caller then restates the session."""
    if earlier := current_result(db, recording.id):
        earlier.superseded_at = at
        db.flush()
    result = Result(
        recording_id=recording.id,
        revision=earlier.revision + 1 if earlier else 1,
        algorithm_version=ALGORITHM_VERSION,
        inputs=inputs,
        computed_at=at,
        **findings,
    )
    db.add(result)
    return result


def fewest_beats(inputs: Mapping[str, Any]) -> int:
    """How few good beats a review may leave to a result with these inputs."""
    return min(int(inputs["min_beats"]), FEWEST_REVIEWED_BEATS)


def analyse(recording: Recording, beats: Mapping[int, Beat], inputs: Mapping[str, Any]) -> Analysis:
    """What today's marker stage makes of a result's `inputs`. Its beats are in their order."""
    # An old beat does not state its kind, on which its ranges depend.
    used = [
        replace(beats[sequence], signal_kind=recording.signal_kind)
        for sequence in inputs["beat_sequences"]
    ]
    try:
        analysis = compute_markers(
            used,
            cuff=CuffPressure(**inputs["cuff"]) if inputs["cuff"] else None,
            excluded=[beats[sequence] for sequence in inputs["excluded_sequences"]],
            **{name: inputs[name] for name in ("form_factor", "height_mm", "seated", "min_beats")},
        )
    except Exception:
        # Raising would lose the cuff reading being saved, or have the agent resend for ever.
        _log.exception("The marker stage failed on recording %s", recording.id)
        return unusable(recording.end_reason or FAILED, used)
    if recording.end_reason:
        # An irregular pulse is often the very reason why a scan ran out of time.
        cut_short = unusable(recording.end_reason, used)
        return replace(cut_short, irregular_rhythm=analysis.irregular_rhythm)
    return analysis


def findings_of(
    recording: Recording, beats: Mapping[int, Beat], inputs: Mapping[str, Any]
) -> dict[str, Any]:
    analysis = analyse(recording, beats, inputs)
    found = analysis.to_dict()
    if analysis.status != "ok":
        found |= {"markers": {}, "missing": {}}
    if recording.note:
        found["notes"].insert(0, recording.note)
    if inputs["excluded_sequences"]:
        if analysis.accepted_beats < fewest_beats(inputs):
            found["reason"] = _TOO_FEW_LEFT
        elif analysis.status == "ok":
            is_short = recording.device_id and analysis.accepted_beats < BEATS_NEEDED
            found["notes"].append(_FEWER if is_short else _EXCLUDED)
    beatwise = {"good_beats": analysis.accepted_beats, "beat_table": pack_beats(analysis, inputs)}
    return beatwise | {key: found[key] for key in _KEPT}
