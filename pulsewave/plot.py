"""A one-page picture of an analysis."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from pulsewave.markers import Analysis, BeatResult
from pulsewave.markers.result import MarkerLine, headline, marker_lines
from pulsewave.markers.second_derivative import WAVES
from pulsewave.plot_style import AMBER, BLUE, FAINT, INK, MUTED, PURPLE, RUST, TEAL, page, style
from pulsewave.plot_walls import draw_clip, draw_walls, picture_of
from pulsewave.pulse.channels import DIAMETER_CHANNELS, PRESSURE_CHANNELS, primary_channel
from pulsewave.recording import Recording

_LANDMARK_STYLES = {
    "foot": ("^", INK),
    "shoulder": ("D", AMBER),
    "peak": ("o", PURPLE),
    "notch": ("v", BLUE),
}
# More than this overprint one another.
_MOST_OVERLAID_BEATS = 40
_LEAD_S = 0.08
_FROM_ONSET = "Time from the beat's onset (s)"
_WIDTH_IN, _TRACE_IN, _BEATS_IN, _LINE_IN = 13.0, 2.6, 3.6, 0.21
_WALLS_IN = 3.4
_HEADING_LINE_IN = 0.26


def plot_analysis(recording: Recording, analysis: Analysis, title: str = "") -> Figure:
    """The waveform with its beats, their landmarks, one beat's waves, and the markers."""
    # The notes say if a scan is simulated or uncorrected, and a picture travels without its text.
    said = (title, headline(analysis), *analysis.notes)
    heading = "\n".join(textwrap.fill(line, 130) for line in said if line)
    heading_in = _HEADING_LINE_IN * len(heading.splitlines())
    walls_in = _WALLS_IN if recording.echo or recording.clip else 0
    if analysis.status != "ok":
        figure = page(heading, _WIDTH_IN, heading_in + _BEATS_IN + walls_in)
        _draw_recording(figure, recording, analysis.beats)
        return figure
    columns = _two_columns(marker_lines(analysis))
    depth = max(map(len, columns))
    heights_in = [_TRACE_IN + walls_in, _BEATS_IN, _LINE_IN * (depth + 1)]
    figure = page(heading, _WIDTH_IN, heading_in + sum(heights_in))
    bands = figure.add_gridspec(3, 1, height_ratios=heights_in)
    top, middle, bottom = (figure.add_subfigure(bands[place]) for place in range(3))
    _draw_recording(top, recording, analysis.beats)
    accepted = [beat for beat in analysis.beats if beat.accepted]
    details = [
        (draw, _typical(having))
        for wave, draw in (("forward", _draw_separation), ("second_derivative", _draw_acceleration))
        if (having := [beat for beat in accepted if wave in beat.waves])
    ]
    overlay, *panels = middle.subplots(1, 1 + len(details), squeeze=False)[0]
    _draw_overlay(overlay, accepted)
    for axes, (draw, beat) in zip(panels, details, strict=True):
        draw(axes, beat)
    for axes, column in zip(bottom.subplots(1, 2), columns, strict=True):
        _draw_markers(axes, column, depth)
    return figure


def _draw_recording(
    figure: Figure | SubFigure, recording: Recording, beats: Sequence[BeatResult]
) -> None:
    """An echo's picture stands above the trace that was made from it. So does a clip's."""
    if recording.clip:
        bands = figure.add_gridspec(2, 1, height_ratios=(_WALLS_IN, _TRACE_IN))
        draw_clip(figure.add_subfigure(bands[0]), recording.clip, [each.beat for each in beats])
        _draw_trace(figure.add_subfigure(bands[1]).subplots(), recording, beats)
        return
    picture = picture_of(recording, [result.beat for result in beats])
    if picture is None:
        _draw_trace(figure.subplots(), recording, beats)
        return
    above, below = figure.subplots(2, sharex=True, height_ratios=(_WALLS_IN, _TRACE_IN))
    draw_walls(above, picture, recording.end_s)
    _draw_trace(below, recording, beats)


def _draw_trace(axes: Axes, recording: Recording, beats: Sequence[BeatResult]) -> None:
    channel = beats[0].beat.channel if beats else primary_channel(recording.traces)
    if channel is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "There is no pulse waveform to draw.", ha="center", color=MUTED)
        return
    style(axes, "Time (s)", _quantity(channel))
    if recording.echo is None and (trace := recording.traces.get(channel)):
        upright = -1 if _was_inverted(recording, beats) else 1
        axes.plot(trace.time_s, upright * trace.samples, color=FAINT, linewidth=0.7)
    width = 1.4 if len(beats) <= _MOST_OVERLAID_BEATS else 0.6
    for accepted, colour, dashes in ((True, TEAL, "-"), (False, RUST, "--")):
        time_s, samples = [], []
        for beat in (result.beat for result in beats if result.accepted == accepted):
            whole = beat.traces[channel]
            cut = whole.between(beat.onset_s, beat.end_s + 1 / whole.rate_hz)
            time_s += [*cut.time_s, np.nan]
            samples += [*cut.samples, np.nan]
        if time_s:
            label = "accepted" if accepted else "rejected"
            axes.plot(time_s, samples, dashes, color=colour, linewidth=width, label=label)
    if recording.end_s > 0:
        axes.set_xlim(0, recording.end_s)
    if beats:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)


def _was_inverted(recording: Recording, beats: Sequence[BeatResult]) -> bool:
    beat = next((result.beat for result in beats if result.accepted), None)
    if beat is None:
        return False
    analysed = beat.traces[beat.channel].between(beat.onset_s, beat.end_s)
    recorded = recording.traces[beat.channel]
    same_times = np.interp(analysed.time_s, recorded.time_s, recorded.samples)
    return bool(np.cov(analysed.samples, same_times)[0, 1] < 0)


def _draw_overlay(axes: Axes, accepted: Sequence[BeatResult]) -> None:
    shown = accepted[:: -(-len(accepted) // _MOST_OVERLAID_BEATS)]
    channel = shown[0].beat.channel
    style(axes, _FROM_ONSET, _quantity(channel), f"{len(shown)} accepted beats")
    found = set()
    for result in shown:
        beat = result.beat
        trace = beat.traces[channel].between(beat.onset_s - _LEAD_S, beat.end_s)
        axes.plot(trace.time_s - beat.onset_s, trace.samples, color=TEAL, alpha=0.45, lw=0.9)
        for name, (symbol, colour) in _LANDMARK_STYLES.items():
            if (time_s := result.landmarks_s[name]) is not None:
                level = np.interp(time_s, trace.time_s, trace.samples)
                axes.plot(time_s - beat.onset_s, level, symbol, color=colour, ms=4.5, zorder=3)
                found.add(name)
    handles = [
        Line2D([], [], marker=symbol, color=colour, linestyle="", label=name)
        for name, (symbol, colour) in _LANDMARK_STYLES.items()
        if name in found
    ]
    axes.legend(handles=handles, loc="upper right", frameon=False)


def _typical(beats: Sequence[BeatResult]) -> BeatResult:
    """The beat whose shape lies nearest to the median shape."""
    shapes = [beat.waves["shape"].samples for beat in beats]
    shortest = min(map(len, shapes))
    aligned = np.nan_to_num([shape[:shortest] for shape in shapes])
    return beats[int(np.abs(aligned - np.median(aligned, axis=0)).sum(axis=1).argmin())]


def _draw_separation(axes: Axes, beat: BeatResult) -> None:
    style(axes, _FROM_ONSET, "Share of the pulse", f"Estimated waves, beat at {beat.onset_s:.1f} s")
    time_s = beat.waves["shape"].time_s - beat.onset_s
    for name, colour in (("shape", INK), ("forward", TEAL), ("backward", RUST)):
        label = "pulse" if name == "shape" else name
        # Late in the beat the two waves are one, and dashes let both show.
        dashes = "--" if name == "backward" else "-"
        axes.plot(time_s, beat.waves[name].samples, dashes, color=colour, lw=1.6, label=label)
    for name, wave in beat.waves.items():
        if name.startswith("gaussian_"):
            label = "Gaussians" if name == "gaussian_1" else ""
            axes.fill_between(time_s, wave.samples, color=FAINT, alpha=0.3, label=label)
    axes.legend(loc="upper right", frameon=False)


def _draw_acceleration(axes: Axes, beat: BeatResult) -> None:
    style(
        axes,
        _FROM_ONSET,
        "Share of the pulse per s²",
        f"Second derivative, beat at {beat.onset_s:.1f} s",
    )
    wave = beat.waves["second_derivative"]
    axes.axhline(0, color=FAINT, lw=0.8)
    axes.plot(wave.time_s - beat.onset_s, wave.samples, color=TEAL, lw=1.6)
    for place, name in enumerate(WAVES):
        if (time_s := beat.landmarks_s[name]) is not None:
            at = (time_s - beat.onset_s, float(np.interp(time_s, wave.time_s, wave.samples)))
            axes.plot(*at, "o", color=INK, ms=4)
            beside = (0, -13 if place % 2 else 6)
            axes.annotate(name, at, beside, textcoords="offset points", ha="center", weight="bold")
    axes.margins(y=0.12)


def _two_columns(families: dict[str, list[MarkerLine]]) -> list[list[str | MarkerLine]]:
    """Families' names and lines, parted between two families as evenly as can be."""
    entries: list[str | MarkerLine] = []
    for family, lines in families.items():
        entries += [family, *lines]
    starts = [at for at, entry in enumerate(entries) if at and isinstance(entry, str)]
    cut = min(starts, key=lambda at: abs(2 * at - len(entries)), default=len(entries))
    return [entries[:cut], entries[cut:]]


def _draw_markers(axes: Axes, entries: Sequence[str | MarkerLine], depth: int) -> None:
    axes.set_axis_off()
    axes.set_ylim(depth, -0.5)
    if entries:
        axes.text(0.96, 0, "95% range", ha="right", color=MUTED, fontsize=9)
    for y, entry in enumerate(entries):
        if isinstance(entry, str):
            axes.text(0, y, entry.upper(), color=TEAL, weight="bold", fontsize=9)
            continue
        weight = "bold" if entry.for_operators else "normal"
        axes.text(0.02, y, entry.label, color=INK, weight=weight)
        axes.text(0.67, y, entry.value, ha="right", color=INK, weight=weight)
        axes.text(0.68, y, entry.unit, color=MUTED, fontsize=9)
        axes.text(0.96, y, entry.range, ha="right", color=MUTED, fontsize=9)


def _quantity(channel: str) -> str:
    if channel in DIAMETER_CHANNELS:
        return "Diameter (mm)"
    return "Pressure (mmHg)" if channel in PRESSURE_CHANNELS else "Pulse (no unit)"
