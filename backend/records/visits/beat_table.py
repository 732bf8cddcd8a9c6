"""Each beat's values, stored with a result so that a later algorithm cannot change them."""

import json
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

from pulsewave.markers import Analysis
from pulsewave.reasons.text import from_stored, to_stored

BEAT_TABLE_VERSION = 2
# Far finer than any probe, and under half the size of a float's every digit.
SIGNIFICANT_DIGITS = 7


def pack_beats(analysis: Analysis, inputs: Mapping[str, Any]) -> bytes:
    """Compressed JSON, by column. Times count from the first beat, and so tell no time of day."""
    start_s = analysis.beats[0].onset_s if analysis.beats else 0
    rows = [
        {
            "sequence": sequence,
            "onset_s": beat.onset_s - start_s,
            "duration_s": beat.beat.duration_s,
            "quality": beat.beat.quality,
            "accepted": beat.accepted,
            "excluded": sequence in inputs["excluded_sequences"],
            "reason": beat.reason and to_stored(beat.reason),
            **{f"{k}_s": at - start_s for k, at in beat.landmarks_s.items() if at is not None},
            **beat.markers,
        }
        for sequence, beat in zip(inputs["beat_sequences"], analysis.beats, strict=True)
    ]
    names = sorted({name for row in rows for name, value in row.items() if value is not None})
    columns = {name: [_short(row.get(name)) for row in rows] for name in names}
    table = {"version": BEAT_TABLE_VERSION, "columns": columns}
    return zlib.compress(json.dumps(table, separators=(",", ":")).encode())


def unpack_beats(packed: bytes) -> Iterator[dict[str, Any]]:
    """The beats in time order. A value that no beat has is not among the keys."""
    columns = json.loads(zlib.decompress(packed))["columns"]
    if "reason" in columns:
        columns["reason"] = [stored and from_stored(stored) for stored in columns["reason"]]
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _short(value: object) -> object:
    return float(f"{value:.{SIGNIFICANT_DIGITS}g}") if isinstance(value, float) else value
