"""The evidence as charts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from backend.records.review.evidence import BeatEvidence, Curve, Evidence
from frontend.charts import Axis, Chart, Series
from frontend.language import gettext
from pulsewave.markers.second_derivative import WAVES
from pulsewave.pulse.channels import DIAMETER_CHANNELS, PRESSURE_CHANNELS

# Beats are numbered on the trace only as densely as a phone can show.
_MOST_NUMBERED_BEATS = 14
# A rejected stretch may last for seconds, and would squeeze the true beats into a corner.
_LONGEST_OVERLAID_S = 2.5

_Piece = tuple[Sequence[float], Sequence[float | None]]


def evidence_charts(evidence: Evidence) -> dict[str, Chart]:
    """By name, those that the beats can give."""
    beats = [beat for beat in evidence.beats if beat.trace.time_s]
    if not beats:
        return {}
    charts = {"scan": _scan(beats, evidence.shown), "overlay": _overlay(beats, evidence.shown)}
    shown, waves = evidence.shown_beat, evidence.waves
    if shown and shown.trace.time_s:
        charts["landmarks"] = _landmarks(shown, waves)
        if "forward" in waves:
            charts["separation"] = _separation(waves)
        if "second_derivative" in waves:
            charts["curvature"] = _curvature(shown, waves["second_derivative"])
    return charts


def _scan(beats: Sequence[BeatEvidence], shown: int | None) -> Chart:
    pieces = {
        beat.sequence: ([round(beat.onset_s + t, 3) for t in beat.trace.time_s], beat.trace.values)
        for beat in beats
    }
    numbered = beats[:: -(-len(beats) // _MOST_NUMBERED_BEATS)]
    tops = [
        (*max(known), str(beat.sequence + 1))
        for beat in numbered
        if (known := [(y, x) for x, y in zip(*pieces[beat.sequence], strict=True) if y is not None])
    ]
    numbers = Series(
        kind="points",
        x=[x for _, x, _ in tops],
        y=[y for y, _, _ in tops],
        texts=[text for _, _, text in tops],
        tone="ink",
        style="small",
    )
    return Chart(
        description=gettext("The whole scan, beat by beat"),
        x=Axis(title=gettext("Time (s)")),
        y=Axis(title=_quantity(beats[0].channel)),
        series=[*_by_verdict(beats, pieces, shown, "plain"), numbers],
    )


def _overlay(beats: Sequence[BeatEvidence], shown: int | None) -> Chart:
    pieces: dict[int, _Piece] = {}
    for beat in beats:
        time_s = [t for t in beat.trace.time_s if t <= _LONGEST_OVERLAID_S]
        pieces[beat.sequence] = (time_s, beat.trace.values[: len(time_s)])
    series = _by_verdict(beats, pieces, shown, "thin")
    return _beat_chart(gettext("All beats, overlaid"), _quantity(beats[0].channel), series)


def _by_verdict(
    beats: Sequence[BeatEvidence], pieces: Mapping[int, _Piece], shown: int | None, style: str
) -> list[Series]:
    good = [pieces[beat.sequence] for beat in beats if beat.accepted]
    bad = [pieces[beat.sequence] for beat in beats if not beat.accepted]
    series = [
        _lines(good, label=gettext("Accepted"), style=style),
        _lines(bad, label=gettext("Rejected or excluded"), tone="bad", style="dashed"),
    ]
    if shown is not None and shown in pieces:
        label = gettext("Beat %(number)d") % {"number": shown + 1}
        series.append(_lines([pieces[shown]], label=label, tone="ink"))
    return [each for each in series if each.x]


def _landmarks(beat: BeatEvidence, waves: Mapping[str, Curve]) -> Chart:
    curve = waves.get("pressure", beat.trace)
    title = gettext("Local pressure (mmHg)") if "pressure" in waves else _quantity(beat.channel)
    series = [_line(curve, tone="ink")]
    if beat.accepted and None not in curve.values:
        marks: Mapping[str, dict[str, Any]] = {
            "foot": {"label": gettext("Foot"), "tone": "ink", "style": "small"},
            "shoulder": {"label": gettext("Shoulder"), "tone": "second", "style": "square"},
            "peak": {"label": gettext("Peak")},
            "notch": {"label": gettext("Notch"), "tone": "good", "style": "hollow"},
        }
        series += [
            _marks(beat, curve, [name], **look)
            for name, look in marks.items()
            if name in beat.landmarks_s
        ]
    return _beat_chart(gettext("The beat with its landmarks"), title, series)


def _separation(waves: Mapping[str, Curve]) -> Chart:
    gaussians = [(c.time_s, c.values) for name, c in waves.items() if name.startswith("gaussian_")]
    series = [
        _lines(gaussians, label=gettext("Gaussians"), tone="line-strong", style="thin"),
        _line(waves["shape"], label=gettext("Pulse"), tone="ink"),
        _line(waves["forward"], label=gettext("Forward")),
        _line(waves["backward"], label=gettext("Backward"), tone="second", style="dashed"),
    ]
    description = gettext("Gaussians, and the forward and backward waves")
    return _beat_chart(description, gettext("Share of the pulse"), series)


def _curvature(beat: BeatEvidence, curve: Curve) -> Chart:
    found = [name for name in WAVES if name in beat.landmarks_s]
    waves = _marks(beat, curve, found, texts=found, beneath=("b", "d"), tone="ink", style="small")
    series = [_line(curve), waves]
    description = gettext("The second derivative, with waves a to e")
    return _beat_chart(description, gettext("Share of the pulse per s²"), series)


def _beat_chart(description: str, y_title: str, series: Sequence[Series]) -> Chart:
    x = Axis(title=gettext("Time from the beat's foot (s)"))
    return Chart(description=description, x=x, y=Axis(title=y_title), series=series)


def _marks(beat: BeatEvidence, curve: Curve, names: Sequence[str], **look: Any) -> Series:
    times_s = [beat.landmarks_s[name] for name in names]
    return Series(kind="points", x=times_s, y=[round(curve.at(t), 4) for t in times_s], **look)


def _line(curve: Curve, **look: Any) -> Series:
    return Series(kind="line", x=curve.time_s, y=curve.values, **look)


def _lines(pieces: Iterable[_Piece], **look: Any) -> Series:
    """One series, with a gap after each piece."""
    x: list[float] = []
    y: list[float | None] = []
    for time_s, values in pieces:
        if time_s:
            x += [*time_s, time_s[-1]]
            y += [*values, None]
    return Series(kind="line", x=x, y=y, **look)


def _quantity(channel: str) -> str:
    if channel in DIAMETER_CHANNELS:
        return gettext("Diameter (mm)")
    return gettext("Pressure (mmHg)") if channel in PRESSURE_CHANNELS else gettext("Pulse")
