"""The contour of a recording's beats, where the waveform is fine enough to show it."""

from contextlib import suppress

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers.derivatives import Derivatives, take_derivatives
from pulsewave.markers.landmarks import Contour, find_contour, find_peak_s
from pulsewave.markers.measurements import Measurements, once, typical
from pulsewave.markers.second_derivative import WAVES, Acceleration, find_waves
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray

LANDMARKS = ("foot", "peak", "notch", "shoulder", *WAVES)

# A shoulder is a few per cent of the pulse high and a tenth of the beat long.
_CONTOUR_NOISE_SHARE = 0.025
_TYPE_A_AIX_PCT = 12.0
_CONTOUR_SAMPLES_PER_BEAT = 24


@once
def derivatives(beats: Measurements) -> Derivatives:
    return take_derivatives(beats.grid.cut(beats.shape))


@once
def peak_s(beats: Measurements) -> FloatArray:
    return find_peak_s(beats.grid, derivatives(beats).filtered)


@once
def contour(beats: Measurements) -> Contour:
    if any(beat.placement and beat.placement.has_few_frames for beat in beats.grid.beats):
        raise UnmeasurableError(coded("marker.few_frames"))
    channel = beats.pressure_channel or beats.channel
    rate_hz = next(b.traces[channel].rate_hz for b in beats.grid.beats if channel in b.traces)
    # A clip's waveform is finer than the frames that it was drawn through.
    placements = [beat.placement for beat in beats.grid.beats if beat.placement]
    rate_hz = min([rate_hz, *(each.frame_rate_hz for each in placements if each.frame_rate_hz)])
    if rate_hz * np.median(beats.grid.duration_s) < _CONTOUR_SAMPLES_PER_BEAT:
        raise UnmeasurableError(coded("contour.few_samples"))
    if not typical(beats.swing(channel).noise_share) <= _CONTOUR_NOISE_SHARE:
        raise UnmeasurableError(coded("contour.noisy"))
    return find_contour(beats.grid, beats.shape, derivatives(beats), peak_s(beats))


@once
def acceleration(beats: Measurements) -> Acceleration:
    return find_waves(beats.grid, derivatives(beats).second, contour(beats))


def contour_waves(beats: Measurements) -> dict[str, FloatArray]:
    """The curves behind the contour markers, only where those can be read."""
    contour(beats)
    return {"filtered": derivatives(beats).filtered, "second_derivative": derivatives(beats).second}


def landmarks_s(beats: Measurements) -> FloatArray:
    """A row for each accepted beat, in the order of `LANDMARKS`, on the recording's clock."""
    grid = beats.grid
    found_s = {"peak": peak_s(beats)}
    with suppress(UnmeasurableError):
        bends = contour(beats)
        found_s |= {"foot": bends.foot_s, "notch": bends.notch_s, "shoulder": bends.shoulder_s}
        found_s |= acceleration(beats).times_s
    absent = np.full(len(grid.beats), np.nan)
    times_s = grid.origin_s + np.stack([found_s.get(name, absent) for name in LANDMARKS])
    times_s[0] = np.where(np.isnan(times_s[0]), [beat.onset_s for beat in grid.beats], times_s[0])
    return np.asarray(times_s.T)


def augmentation_index_pct(beats: Measurements) -> FloatArray:
    shoulder_s, top_s = contour(beats).shoulder_s, peak_s(beats)
    early = beats.grid.at(beats.shape, np.minimum(shoulder_s, top_s))
    late = beats.grid.at(beats.shape, np.maximum(shoulder_s, top_s))
    return 100 * (late - early)


def type_of_wave(augmentation_pct: float) -> str:
    if augmentation_pct > _TYPE_A_AIX_PCT:
        return "A"
    return "B" if augmentation_pct >= 0 else "C"
