"""The marker stage as one pure function."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.beat import Beat
from pulsewave.errors import InputError, UnmeasurableError
from pulsewave.markers.contour import LANDMARKS, landmarks_s
from pulsewave.markers.cuff import DEFAULT_FORM_FACTOR, CuffPressure
from pulsewave.markers.definitions.pulse import heart_rate_bpm
from pulsewave.markers.heartbeats import SLOW_BEAT_S
from pulsewave.markers.marker import Marker, MarkerValue
from pulsewave.markers.measurements import HEIGHT_RANGE_MM, Measurements, Settings
from pulsewave.markers.ranges import marker_ranges
from pulsewave.markers.registry import MARKERS
from pulsewave.markers.result import Analysis, BeatResult
from pulsewave.markers.rhythm import Rhythm, read_rhythm
from pulsewave.markers.summary import Summary, summarise
from pulsewave.markers.transit import transit_notes
from pulsewave.markers.waves import beat_waves
from pulsewave.reasons.text import coded, reason_of
from pulsewave.recording import FloatArray, Trace

# Published factors run from 0.33 to 0.43.
_FORM_FACTOR_RANGE = (0.2, 0.6)
# A marker that most beats lack describes the exceptions, not the subject.
_LEAST_SHARE_OF_BEATS = 0.5
_FEWEST_BEATS = 3
# Long noise now and then repeats a few times. A pulse gives this many beats, or this share of all.
_BEYOND_CHANCE_BEATS = 10
_BEYOND_CHANCE_SHARE = 0.2
# An irregular rhythm changes every beat's size, so a few beats can lie far from the steady value.
# A marker is given only if its 95% interval then reaches no further than this share either way.
_WIDEST_UNEVEN_REACH = 0.1
# Where this share of the beats is steady, they vary with breathing, as in any rhythm.
_MOSTLY_STEADY_SHARE = 0.7
# Without a result to vouch for the pulse, its rate needs this many intervals.
_FEWEST_FOR_A_LONE_RATE = 8
_RATE = "heart_rate_bpm"
TOO_UNEVEN = coded("marker.too_uneven")


@dataclass(frozen=True)
class _Outcome:
    """A marker's value in each accepted beat, and its summary or the reason why it has none."""

    per_beat: Sequence[MarkerValue]
    summary: Summary | None = None
    reason: str | None = None


def compute_markers(
    beats: Iterable[Beat],
    *,
    cuff: CuffPressure | None = None,
    form_factor: float = DEFAULT_FORM_FACTOR,
    height_mm: float | None = None,
    seated: bool = False,
    min_beats: int = 3,
    excluded: Iterable[Beat] = (),
) -> Analysis:
    """The markers of one recording's beats, of which `min_beats` must be accepted.

    `form_factor` places the mean pressure where the cuff gives none. `height_mm` is the probe's
    height above the heart, and overrides a height sensor. A `seated` recording with neither is
    noted as uncorrected. Those of the beats that are `excluded` count only towards the rhythm.
    """
    _check(form_factor, height_mm, min_beats)
    given = sorted(beats, key=lambda beat: beat.onset_s)
    rhythm = read_rhythm(given)
    sound = sum(beat.accepted for beat in given)
    if min_beats <= sound < min(_BEYOND_CHANCE_BEATS, _BEYOND_CHANCE_SHARE * len(given)):
        return _rhythm_alone(coded("result.chance", good=sound, count=len(given)), given, rhythm)
    excluded_s = {beat.onset_s for beat in excluded}
    judged = [
        replace(beat, reason=coded("beat.excluded")) if beat.onset_s in excluded_s else beat
        for beat in rhythm.beats
    ]
    accepted = [beat for beat in judged if beat.accepted]
    if len(accepted) < min_beats:
        reason = _why_too_few(judged, min_beats, rhythm.irregular)
        return _rhythm_alone(reason, judged, rhythm)
    # NaN stands for a beat that lacks a value, so arithmetic that gives one is no surprise.
    with np.errstate(all="ignore"):
        measurements = Measurements(accepted, Settings(cuff, form_factor, height_mm))
        settled = rhythm.settled(accepted)
        outcomes = {
            name: _measure(marker, measurements, settled) for name, marker in MARKERS.items()
        }
        times_s, waves = landmarks_s(measurements), beat_waves(measurements)
    if rhythm.irregular:
        outcomes = {name: _in_uneven_rhythm(name, each, rhythm) for name, each in outcomes.items()}
    if rhythm.irregular or (rhythm.rate_bpm and (rhythm.from_ecg or rhythm.swings_widely)):
        outcomes[_RATE] = _rate_of_all_heartbeats(outcomes[_RATE].per_beat, rhythm)
    results = tuple(_beat_results(judged, outcomes, times_s, waves))
    notes = tuple(_notes(rhythm, measurements, seated))
    return _analysis(measurements, outcomes, results, notes, rhythm.irregular)


def unusable(reason: str, beats: Iterable[Beat] = ()) -> Analysis:
    """The analysis of a recording that gives no markers."""
    return Analysis(
        status="unusable",
        reason=reason,
        markers=dict.fromkeys(MARKERS),
        intervals={},
        variation_pct={},
        missing=dict.fromkeys(MARKERS, reason),
        beats=tuple(_unmeasured(beat) for beat in beats),
    )


def _rhythm_alone(reason: str, beats: Sequence[Beat], rhythm: Rhythm) -> Analysis:
    """No result, but what the beats still tell of the rhythm and the rate."""
    analysis = replace(unusable(reason, beats), irregular_rhythm=rhythm.irregular)
    rate = _rate_of_all_heartbeats((), rhythm).summary
    # An even wave with no good beat in it may be a machine's.
    is_heart = rhythm.irregular or rhythm.from_ecg or any(beat.accepted for beat in beats)
    is_enough = is_heart and rhythm.counted >= _FEWEST_FOR_A_LONE_RATE
    if rate is None or rate.interval is None or not is_enough:
        return analysis
    return replace(
        analysis,
        markers={**analysis.markers, _RATE: rate.value},
        intervals={_RATE: rate.interval},
        missing={name: why for name, why in analysis.missing.items() if name != _RATE},
    )


def _rate_of_all_heartbeats(per_beat: Sequence[MarkerValue], rhythm: Rhythm) -> _Outcome:
    if rhythm.rate_bpm is None:
        return _Outcome(per_beat, reason=coded("marker.hidden_beats"))
    return _if_plausible(heart_rate_bpm, per_beat, rhythm.rate_bpm)


def _check(form_factor: float, height_mm: float | None, min_beats: int) -> None:
    for name, value, (low, high) in (
        ("form_factor", form_factor, _FORM_FACTOR_RANGE),
        ("height_mm", height_mm, HEIGHT_RANGE_MM),
    ):
        if value is not None and not low <= value <= high:
            raise InputError(f"{name} must be from {low:g} to {high:g}, got {value:g}")
    if min_beats < 1:
        raise InputError(f"min_beats must be at least 1, got {min_beats}")


def _why_too_few(beats: Sequence[Beat], min_beats: int, irregular: bool) -> str:
    faults = Counter(beat.reason for beat in beats if beat.reason)
    good = len(beats) - faults.total()
    if irregular:
        return coded("result.irregular", good=good, needed=min_beats)
    if not faults:
        few = coded("result.too_few_beats", good=good, needed=min_beats)
        return few if good else coded("result.no_pulse")
    cause = faults.most_common(1)[0][0]
    if not good:
        return coded("result.no_pulse_because", cause=cause)
    return coded("result.too_few_beats_because", good=good, needed=min_beats, cause=cause)


def _measure(marker: Marker, measurements: Measurements, settled: NDArray[np.bool_]) -> _Outcome:
    count = len(measurements.grid.beats)
    try:
        values = marker.compute(measurements)
    except UnmeasurableError as error:
        return _Outcome([None] * count, reason=reason_of(error))
    low, high = marker.plausible
    per_beat = _or_none(values, (low <= values) & (values <= high))
    if marker.classify:
        per_beat = [None if value is None else marker.classify(value) for value in per_beat]
    known = values[settled & np.isfinite(values)]
    if len(known) < max(_LEAST_SHARE_OF_BEATS * settled.sum(), min(_FEWEST_BEATS, count)):
        return _Outcome(per_beat, reason=marker.when_absent)
    # Implausible beats stay in the summary: leaving them out would pull it into range.
    return _if_plausible(marker, per_beat, summarise(known))


def _or_none(values: FloatArray, given: NDArray[np.bool_]) -> list[Any]:
    shown = values.astype(object)
    shown[~given] = None
    return list(shown.tolist())


def _if_plausible(marker: Marker, per_beat: Sequence[MarkerValue], summary: Summary) -> _Outcome:
    low, high = marker.plausible
    if not low <= summary.value <= high:
        reason = coded(
            "marker.out_of_range", value=f"{summary.value:.3g}", low=f"{low:g}", high=f"{high:g}"
        )
        return _Outcome(per_beat, reason=reason)
    return _Outcome(per_beat, summary)


def _in_uneven_rhythm(name: str, steady: _Outcome, rhythm: Rhythm) -> _Outcome:
    """A marker rests on the steady beats, if those agree."""
    marker, summary = MARKERS[name], steady.summary
    if rhythm.steady_share >= _MOSTLY_STEADY_SHARE:
        return steady
    if summary is None or summary.interval is None or marker.signed:
        return steady
    is_sure = summary.interval[1] - summary.value <= _WIDEST_UNEVEN_REACH * summary.value
    return steady if is_sure else _Outcome(steady.per_beat, reason=TOO_UNEVEN)


def _analysis(
    measurements: Measurements,
    outcomes: Mapping[str, _Outcome],
    beats: tuple[BeatResult, ...],
    notes: tuple[str, ...],
    irregular: bool,
) -> Analysis:
    summaries = {name: found.summary for name, found in outcomes.items() if found.summary}
    numeric = {name: summary for name, summary in summaries.items() if not MARKERS[name].classify}
    values = {name: _shown(MARKERS[name], summary.value) for name, summary in summaries.items()}
    with np.errstate(all="ignore"):
        ranges = marker_ranges(measurements, numeric)
    return Analysis(
        status="ok",
        reason=None,
        markers={name: values.get(name) for name in MARKERS},
        intervals={name: summary.interval for name, summary in numeric.items() if summary.interval},
        variation_pct={
            name: 100 * summary.deviation / summary.value
            for name, summary in numeric.items()
            if summary.deviation is not None and not MARKERS[name].signed
        },
        missing={name: found.reason for name, found in outcomes.items() if found.reason},
        beats=beats,
        notes=notes,
        irregular_rhythm=irregular,
        ranges=ranges,
    )


def _shown(marker: Marker, value: float) -> MarkerValue:
    return marker.classify(value) if marker.classify else value


def _beat_results(
    beats: Sequence[Beat],
    outcomes: Mapping[str, _Outcome],
    landmarks_s: FloatArray,
    waves: Iterator[Mapping[str, Trace]],
) -> Iterator[BeatResult]:
    values = zip(*(outcome.per_beat for outcome in outcomes.values()), strict=True)
    times_s = iter(_or_none(landmarks_s, np.isfinite(landmarks_s)))
    for beat in beats:
        if not beat.accepted:
            yield _unmeasured(beat)
            continue
        markers = dict(zip(outcomes, next(values), strict=True))
        landmarks = dict(zip(LANDMARKS, next(times_s), strict=True))
        yield BeatResult(beat, None, markers, landmarks, next(waves))


def _unmeasured(beat: Beat) -> BeatResult:
    return BeatResult(beat, beat.reason, {}, dict.fromkeys(LANDMARKS) | {"foot": beat.onset_s})


def _notes(rhythm: Rhythm, measurements: Measurements, seated: bool) -> Iterator[str]:
    settings = measurements.settings
    accepted = measurements.grid.beats
    assumed = Counter(note for beat in accepted for note in beat.notes)
    yield from (note for note, count in assumed.items() if count >= len(accepted) / 2)
    if rhythm.irregular:
        yield coded("note.irregular")
    if not rhythm.from_ecg and np.median(measurements.grid.duration_s) > SLOW_BEAT_S:
        yield coded("note.slow_pulse")
    yield from transit_notes(measurements)
    if measurements.pressure_channel is not None:
        if settings.cuff or measurements.has_height:
            yield coded("note.measured_pressure")
    elif seated and not measurements.has_height:
        yield coded("note.seated")
    if measurements.diameter_channel and not measurements.pressure_channel and not settings.cuff:
        yield coded("note.no_cuff")
