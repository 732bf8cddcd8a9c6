"""Wave speed from a recording's transit times, or the reason why they cannot be trusted."""

from collections.abc import Iterator

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers.measurements import Measurements, once
from pulsewave.markers.summary import summarise
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray
from pulsewave.stats.estimate import t_95
from pulsewave.transit.faults import CufflessFault
from pulsewave.transit.pairs import LONGEST_LOCAL_MM, SPEED_RANGE_M_S, Landmark, pairs_of
from pulsewave.transit.timing import Transits, time_transits

_LEAST_SHARE_TIMED = 0.5
# No pulse is this quick between two sensors, and no noise this small.
_SAME_SIGNAL_S = 2e-5
# Slower sampling folds an upstroke's own harmonics onto one another.
_SLOWEST_RATE_HZ = 35.0
# Interpolation errs by about a hundredth of a sample, and may err alike in every beat.
_SHORTEST_SAMPLES = 0.1
# As shares of the transit time: how far noise may move it, and the median beat's distance from
# it. Beyond the second, dividing by single beats' times would bias the speed.
_WIDEST_INTERVAL = 0.15
_WIDEST_SCATTER = 0.2
# Between neighbouring values of Gaussian noise.
_MEDIAN_STEP_SDS = 0.954
_WILD_SPEED = (CufflessFault.SPEED_IMPLAUSIBLE, CufflessFault.SPEED_JUMPED)


def local_speed_m_s(beats: Measurements, landmark: Landmark | None = None) -> FloatArray:
    """Each beat's speed at `landmark`, or else at the one that suits the kind of sensor."""
    transits = _best(beats, regional=False)
    landmark = landmark or transits.pair.landmark
    if doubt := _doubt(transits, landmark):
        raise UnmeasurableError(doubt)
    speed_m_s = transits.speed_m_s(landmark)
    # The live check judged the first pair, and says nothing of one that stands in for it.
    if transits is _timed(beats, regional=False)[0]:
        speed_m_s[[beat.cuffless_reason in _WILD_SPEED for beat in beats.grid.beats]] = np.nan
    return speed_m_s


def screened_speed_m_s(beats: Measurements) -> FloatArray:
    """The local speed in the beats that passed the live check."""
    speed_m_s = local_speed_m_s(beats)
    first = _timed(beats, regional=False)[0]
    if doubt := _doubt(first, first.pair.landmark):
        raise UnmeasurableError(doubt)
    reasons = [beat.cuffless_reason for beat in beats.grid.beats]
    faults = [reason for reason in reasons if reason]
    if len(faults) > len(reasons) / 2:
        commonest = max(dict.fromkeys(faults), key=faults.count)
        raise UnmeasurableError(coded("transit.mostly_rejected", cause=commonest))
    return np.where([reason is None for reason in reasons], speed_m_s, np.nan)


def regional_speed_m_s(beats: Measurements) -> FloatArray:
    transits = _best(beats, regional=True)
    return transits.speed_m_s(transits.pair.landmark)


def transit_notes(beats: Measurements) -> Iterator[str]:
    """How each transit-time speed was measured, and which sensors failed."""
    for regional in (False, True):
        doubts = []
        for transits in _timed(beats, regional=regional):
            pair = transits.pair
            if doubt := _doubt(transits, pair.landmark):
                doubts.append(coded("note.sensors_unused", sensors=pair.name, cause=doubt))
                continue
            yield from doubts
            yield (
                coded(
                    "note.transit",
                    landmark=pair.landmark,
                    sensors=pair.name,
                    value=f"{pair.distance_mm:g}",
                )
            )
            for channel in transits.inverted:
                yield coded("note.inverted_for_timing", channel=channel)
            break


@once
def _all_timed(beats: Measurements) -> list[Transits]:
    return [time_transits(beats.grid.beats, pair) for pair in pairs_of(beats.grid.beats)]


def _timed(beats: Measurements, *, regional: bool) -> list[Transits]:
    return [
        transits
        for transits in _all_timed(beats)
        if transits.pair.distance_mm and transits.pair.is_regional == regional
    ]


def _best(beats: Measurements, *, regional: bool) -> Transits:
    doubts = []
    for transits in _timed(beats, regional=regional):
        if not (doubt := _doubt(transits, transits.pair.landmark)):
            return transits
        doubts.append(doubt)
    raise UnmeasurableError(doubts[0] if doubts else _why_no_pair(beats, regional))


def _why_no_pair(beats: Measurements, regional: bool) -> str:
    pairs = [transits.pair for transits in _all_timed(beats)]
    if not pairs:
        return coded("transit.no_pair")
    if unspaced := [pair for pair in pairs if not pair.distance_mm]:
        return coded("transit.no_distance", sensors=unspaced[0].name)
    return coded(
        "transit.too_near" if regional else "transit.too_far",
        sensors=pairs[0].name,
        distance=f"{pairs[0].distance_mm:g}",
        limit=f"{LONGEST_LOCAL_MM:g}",
    )


def _noise_reach_s(time_s: FloatArray) -> float:
    """The 95% reach of the mean's noise. Steps between beats show it, and a real drift does not."""
    if len(time_s) < 2:
        return 0.0
    noise_s = np.median(np.abs(np.diff(time_s))) / _MEDIAN_STEP_SDS
    return float(t_95(len(time_s) - 1) * noise_s / np.sqrt(len(time_s)))


def _doubt(transits: Transits, landmark: Landmark) -> str | None:
    """Why these transit times give no speed, or None if they can be trusted."""
    pair, every_s = transits.pair, transits.time_s[landmark]
    time_s = every_s[np.isfinite(every_s)]
    if transits.slower_rate_hz < _SLOWEST_RATE_HZ:
        return coded("transit.slow_sampling", rate=f"{_SLOWEST_RATE_HZ:g}")
    if transits.clipped.mean() > 1 - _LEAST_SHARE_TIMED:
        return CufflessFault.CLIPPED.value
    if len(time_s) < _LEAST_SHARE_TIMED * len(every_s):
        return coded("transit.unlike", sensors=pair.name)
    if np.median(np.abs(time_s)) < _SAME_SIGNAL_S:
        return coded("transit.same_signal", sensors=pair.name)
    return _doubt_of_size(transits, time_s)


def _doubt_of_size(transits: Transits, time_s: FloatArray) -> str | None:
    """Whether the usual time is positive, long enough to measure, and right for the distance."""
    pair, summary = transits.pair, summarise(time_s)
    usual_s = abs(summary.value)
    reach_s = _noise_reach_s(time_s)
    if summary.value < 0 and usual_s > max(reach_s, _SHORTEST_SAMPLES / transits.slower_rate_hz):
        return coded("transit.backwards", sensors=pair.name)
    if usual_s * transits.slower_rate_hz < _SHORTEST_SAMPLES:
        return coded("transit.too_short", time=f"{1000 * usual_s:.2g}", sensors=pair.name)
    scatter_s = np.median(np.abs(time_s - summary.value))
    if reach_s > _WIDEST_INTERVAL * usual_s or scatter_s > _WIDEST_SCATTER * usual_s:
        return coded("transit.too_noisy", time=f"{1000 * usual_s:.2g}", sensors=pair.name)
    speed_m_s = (pair.distance_mm or np.nan) / 1000 / usual_s
    if not SPEED_RANGE_M_S[0] <= speed_m_s <= SPEED_RANGE_M_S[1]:
        return coded(
            "transit.implausible", distance=f"{pair.distance_mm:g}", time=f"{1000 * usual_s:.3g}"
        )
    return None
