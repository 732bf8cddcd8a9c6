"""A whole recording through both stages, by the same code as a live scan."""

import math
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from pulsewave.beat import Beat
from pulsewave.bmode.measuring import FEWEST_CLIP_BEATS, measure_clip
from pulsewave.errors import InputError, UnmeasurableError
from pulsewave.markers import Analysis, CuffPressure, compute_markers
from pulsewave.markers.compute import unusable
from pulsewave.markers.cuff import DEFAULT_FORM_FACTOR
from pulsewave.markers.one_beat import on_clock, repeated, the_beat
from pulsewave.pulse.channels import BLOOD_CHANNELS, CHANNELS, PULSE_CHANNELS, UNCALIBRATED_CHANNELS
from pulsewave.pulse.faults import Fault
from pulsewave.reasons.text import coded, reason_of
from pulsewave.recording import Recording, Trace
from pulsewave.stage import SignalStage

# Any size gives the same beats. This one keeps the stages' working memory small.
_BLOCK_S = 20.0
_ONLY_ONE_BEAT = coded("result.only_one_beat")
_ONE_BEAT_NOTE = coded("note.one_beat")


def analyze(
    recording: Recording,
    *,
    bp: CuffPressure | tuple[float, float] | str | None = None,
    map_mmhg: float | None = None,
    height_mm: float | None = None,
    distance_mm: float | None = None,
    form_factor: float = DEFAULT_FORM_FACTOR,
    seated: bool = False,
    one_beat: bool = False,
    mm_per_px: float | None = None,
) -> Analysis:
    """The markers of a recording, or the reason why it has none.

    `bp` is the cuff reading, as in `(120, 80)` or `"120/80"`, and `map_mmhg` the cuff's own mean.
    `height_mm` is the probe's height above the heart, and `distance_mm` parts the proximal and
    distal sensors. `form_factor` and `seated` are as in `compute_markers`. With `one_beat`, the
    recording is one averaged beat, whose markers have no intervals. `mm_per_px` is the size of a
    clip's pixel, and overrides what its file states.
    """
    _check(recording)
    cuff = CuffPressure.parse(bp, map_mmhg)
    if distance_mm is not None:
        if not 0 < distance_mm < math.inf:
            raise InputError(f"distance_mm must be above 0, got {distance_mm:g}")
        recording = recording.with_distance(distance_mm)
    settings = {"cuff": cuff, "form_factor": form_factor, "height_mm": height_mm, "seated": seated}
    if mm_per_px is not None:
        recording = recording.with_scale(mm_per_px)
    if recording.clip is None:
        analysis = (_of_one_beat if one_beat else _of_many_beats)(recording, settings)
    elif one_beat:
        raise InputError("one_beat is for an averaged waveform, not for a clip")
    else:
        beats, obstacle = find_beats(recording)
        analysis = analyze_beats(beats, obstacle, min_beats=FEWEST_CLIP_BEATS, **settings)
    return replace(analysis, notes=recording.notes + analysis.notes)


def _of_many_beats(recording: Recording, settings: dict[str, Any]) -> Analysis:
    beats, obstacle, notes = upright_beats(recording)
    analysis = analyze_beats(beats, obstacle, **settings)
    if analysis.status == "unusable" and _of_one_beat(recording, settings).status == "ok":
        analysis = unusable(_ONLY_ONE_BEAT, beats)
    return replace(analysis, notes=notes + analysis.notes)


def _of_one_beat(recording: Recording, settings: dict[str, Any]) -> Analysis:
    try:
        recording, notes = _without_level_channels(recording)
        repeats, length_s = repeated(recording)
        beats, obstacle, turned = upright_beats(repeats)
        beat = the_beat(beats, length_s)
    except UnmeasurableError as error:
        return analyze_beats([], reason_of(error), **settings)
    beat = on_clock(beat, recording.traces[beat.channel].start_s)
    analysis = analyze_beats([beat], obstacle, min_beats=1, **settings)
    return replace(analysis, notes=(*notes, *turned, _ONE_BEAT_NOTE, *analysis.notes))


def upright_beats(recording: Recording) -> tuple[list[Beat], str | None, tuple[str, ...]]:
    """As `find_beats`, with notes if a channel had to be passed over, or a pulse turned over."""
    recording, notes = _without_level_channels(recording)
    beats, obstacle = find_beats(recording)
    if _is_upside_down(beats) and beats[0].channel in UNCALIBRATED_CHANNELS:
        channel = beats[0].channel
        trace = recording.traces[channel]
        traces = {**recording.traces, channel: replace(trace, samples=-trace.samples)}
        upright, _ = find_beats(replace(recording, traces=traces))
        if _good(upright) > _good(beats):
            beats = upright
            notes += (coded("note.inverted", channel=channel),)
    return beats, obstacle, notes


def analyze_beats(beats: list[Beat], obstacle: str | None, **settings: Any) -> Analysis:
    """`compute_markers` with `settings`, and the signal stage's own reason for no result."""
    analysis = compute_markers(beats, **settings)
    if _is_upside_down(beats):
        analysis = unusable(coded("result.no_pulse_because", cause=Fault.UPSIDE_DOWN), beats)
    elif analysis.status == "unusable" and obstacle:
        analysis = replace(unusable(obstacle, beats), irregular_rhythm=analysis.irregular_rhythm)
    return analysis


def find_beats(recording: Recording) -> tuple[list[Beat], str | None]:
    """The beats, accepted or not, and what stood in the way of finding them."""
    if recording.clip is not None:
        measured = measure_clip(recording.clip)
        return list(measured.beats), measured.obstacle and measured.obstacle.value
    if not recording.echo and recording.traces and set(recording.traces) <= set(BLOOD_CHANNELS):
        return [], coded("result.flow_alone")
    stage = SignalStage()
    beats = [beat for block in recording.blocks(_BLOCK_S) for beat in stage.push(block)]
    return beats + stage.finish(), stage.obstacle


def _check(recording: Recording) -> None:
    """What can be wrong with a recording that was put together by hand."""
    if not isinstance(recording, Recording):
        raise InputError(
            f"analyze takes a Recording, as from read or from_arrays, got {recording!r:.40}"
        )
    for name, trace in recording.traces.items():
        if name not in CHANNELS:
            raise InputError(f"channels must be among {', '.join(CHANNELS)}, got {name}")
        if not isinstance(trace, Trace) or np.ndim(trace.samples) != 1:
            raise InputError(f"{name} must be a Trace of samples in one dimension")
        if not (0 < trace.rate_hz < math.inf and math.isfinite(trace.start_s)):
            raise InputError(
                f"{name} needs a rate_hz above 0 and a finite start_s, "
                f"got {trace.rate_hz:g} and {trace.start_s:g}"
            )


def _without_level_channels(recording: Recording) -> tuple[Recording, tuple[str, ...]]:
    """An unplugged sensor gives one value throughout, and must not hide the pulse in another."""
    pulses = {name: recording.traces[name] for name in PULSE_CHANNELS if name in recording.traces}
    # The first of these is the one in which beats are sought.
    level = list(takewhile(lambda name: _is_level(pulses[name]), pulses))
    if len(level) == len(pulses):
        return recording, ()
    traces = {name: trace for name, trace in recording.traces.items() if name not in level}
    notes = tuple(coded("note.level_channel", channel=name) for name in level)
    return replace(recording, traces=traces), notes


def _is_level(trace: Trace) -> bool:
    samples = trace.samples
    return bool(len(samples) and np.fmin.reduce(samples) == np.fmax.reduce(samples))


def _good(beats: list[Beat]) -> int:
    return sum(beat.accepted for beat in beats)


def _is_upside_down(beats: list[Beat]) -> bool:
    return sum(beat.reason == Fault.UPSIDE_DOWN for beat in beats) > _good(beats)
