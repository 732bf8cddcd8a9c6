"""What the marker stage returns, and its words for the terminal, the plot and `print`."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pulsewave.beat import Beat
from pulsewave.markers.marker import MarkerValue
from pulsewave.markers.registry import FAMILIES
from pulsewave.reasons.text import plain
from pulsewave.recording import Trace

# Rises whenever the same beats and cuff reading would give other numbers.
ALGORITHM_VERSION = "2"

_MOST_LABELS_LISTED = 3


@dataclass(frozen=True, eq=False)
class BeatResult:
    """One beat's markers, landmarks and waves. A rejected beat has a reason, and only its foot.

    `waves` run from foot to foot on the recording's clock, all at the same times, and are left out
    of `to_dict`. One that the beat cannot give is not among them.

    - `pressure`: local pressure in mmHg, measured or calibrated by the cuff.
    - `shape`: that wave, or the pulse's own without it, from 0 in diastole to 1 at the peak.
    - `filtered`, `second_derivative`: `shape` below 14 Hz, and the curve of waves a to e, per s².
    - `gaussian_1`, `gaussian_2`, …: the Gaussians fitted to `shape`, in time order and on its
      scale. How many there are depends on the recording's wave type.
    - `forward`, `backward`: the waves behind `rm`, estimated without flow. They add up to the sum
      of the Gaussians. Times `local_pp_mmhg`, they are in mmHg above diastolic pressure.
    """

    beat: Beat = field(repr=False)
    reason: str | None
    markers: Mapping[str, MarkerValue]
    landmarks_s: Mapping[str, float | None]
    waves: Mapping[str, Trace] = field(default_factory=dict, repr=False)

    @property
    def onset_s(self) -> float:
        return self.beat.onset_s

    @property
    def accepted(self) -> bool:
        return self.reason is None

    def to_dict(self) -> dict[str, Any]:
        return {
            "onset_s": self.onset_s,
            "duration_s": self.beat.duration_s,
            "accepted": self.accepted,
            "reason": plain(self.reason),
            "cuffless_reason": plain(self.beat.cuffless_reason),
            "quality": self.beat.quality,
            "markers": dict(self.markers),
            "landmarks_s": dict(self.landmarks_s),
        }


@dataclass(frozen=True, eq=False)
class Analysis:
    """A recording's markers.

    `markers` has every name of the registry. Each absent one is None, with its reason in `missing`.
    `intervals` are 95% intervals over the beats, and `variation_pct` beat-to-beat coefficients of
    variation. `ranges` are 95% ranges from all that is known to be unsure: the beats, the walls'
    places, the scale, the cuff and the method. An unusable recording has a `reason` and no marker
    values, but for a heart rate that can be trusted.
    """

    status: Literal["ok", "unusable"]
    reason: str | None
    markers: Mapping[str, MarkerValue]
    intervals: Mapping[str, tuple[float, float]]
    variation_pct: Mapping[str, float]
    missing: Mapping[str, str]
    beats: tuple[BeatResult, ...] = field(repr=False)
    notes: tuple[str, ...] = ()
    irregular_rhythm: bool = False
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def accepted_beats(self) -> int:
        return sum(beat.accepted for beat in self.beats)

    def __repr__(self) -> str:
        measured = sum(value is not None for value in self.markers.values())
        counted = f"{self.accepted_beats} of {len(self.beats)} beats accepted, {measured} markers"
        return f"<Analysis {self.status}: {self.reason or counted}>"

    def __str__(self) -> str:
        return as_text(self)

    def beat_records(self) -> list[dict[str, Any]]:
        """A flat record for each beat, all with the same keys, as `pandas.DataFrame` takes them."""
        records = [beat.to_dict() for beat in self.beats]
        for record in records:
            record |= dict.fromkeys(self.markers) | record.pop("markers")
            record |= {f"{name}_s": at_s for name, at_s in record.pop("landmarks_s").items()}
        return records

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, free of NaN."""
        return {
            "status": self.status,
            "reason": plain(self.reason),
            "algorithm_version": ALGORITHM_VERSION,
            "markers": dict(self.markers),
            "intervals": {name: list(interval) for name, interval in self.intervals.items()},
            "ranges": {name: list(ends) for name, ends in self.ranges.items()},
            "variation_pct": dict(self.variation_pct),
            "missing": {name: str(reason) for name, reason in self.missing.items()},
            "notes": [str(note) for note in self.notes],
            "irregular_rhythm": self.irregular_rhythm,
            "beats": [beat.to_dict() for beat in self.beats],
        }


class MarkerLine(NamedTuple):
    label: str
    value: str
    unit: str
    range: str
    interval: str
    variation: str
    for_operators: bool


def headline(analysis: Analysis) -> str:
    counted = f"{analysis.accepted_beats} of {len(analysis.beats)} beats accepted"
    return counted if analysis.status == "ok" else f"No result: {analysis.reason}"


def marker_lines(analysis: Analysis) -> dict[str, list[MarkerLine]]:
    """The measured markers by family. A family with none is left out."""
    lines = defaultdict(list)
    for family, markers in FAMILIES.items():
        for marker in markers:
            if (value := analysis.markers[marker.name]) is not None:
                variation_pct = analysis.variation_pct.get(marker.name)
                line = MarkerLine(
                    marker.label,
                    marker.format(value),
                    marker.unit,
                    " to ".join(marker.format_ends(analysis.ranges.get(marker.name))),
                    " to ".join(marker.format_ends(analysis.intervals.get(marker.name))),
                    "" if variation_pct is None else f"{variation_pct:.1f}%",
                    marker.for_operators,
                )
                lines[family].append(line)
    return dict(lines)


def remarks(analysis: Analysis) -> dict[str, list[str]]:
    """Under their headings: why markers are absent, why beats were rejected, and the notes."""
    rejections = Counter(beat.reason for beat in analysis.beats if beat.reason).most_common()
    sections = {
        "Not measured": _absences(analysis) if analysis.status == "ok" else [],
        "Rejected beats": [f"{count}: {reason}" for reason, count in rejections],
        "Notes": list(analysis.notes),
    }
    return {heading: lines for heading, lines in sections.items() if lines}


def as_text(analysis: Analysis) -> str:
    families, text = marker_lines(analysis), [headline(analysis)]
    width = max((len(line.label) for lines in families.values() for line in lines), default=0)
    for family, lines in families.items():
        text.append(family)
        for label, value, unit, ends, *_ in lines:
            spread = ends and f"(95% range: {ends})"
            text.append(f"  {label:{width}} {value:>7} {unit:9} {spread}".rstrip())
    for heading, said in remarks(analysis).items():
        text += [heading, *(f"  {remark}" for remark in said)]
    return "\n".join(text)


def _absences(analysis: Analysis) -> list[str]:
    """A family that is wholly absent is folded into its name, under its commonest reason."""
    families, labels = defaultdict(list), defaultdict(list)
    for family, markers in FAMILIES.items():
        reasons = {m.label: analysis.missing[m.name] for m in markers if m.name in analysis.missing}
        if markers and all(marker.name in analysis.missing for marker in markers):
            families[Counter(reasons.values()).most_common(1)[0][0]].append(f"{family} (all)")
        else:
            for label, reason in reasons.items():
                labels[reason].append(label)
    return [
        f"{'; '.join(families[reason] + _few(labels[reason]))}: {reason}"
        for reason in dict.fromkeys([*families, *labels])
    ]


def _few(labels: list[str]) -> list[str]:
    more = len(labels) - _MOST_LABELS_LISTED
    return labels if more <= 1 else [*labels[:_MOST_LABELS_LISTED], f"{more} more"]
