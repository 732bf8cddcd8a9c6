"""An analysis in words, the same for the terminal, the plot and `print`."""

from collections import Counter, defaultdict
from typing import NamedTuple

from pulsewave.markers.registry import FAMILIES
from pulsewave.markers.result import Analysis

_MOST_LABELS_LISTED = 3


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
