"""Ectopic beats too weak for the beat finder, which lie in the diastole of the beat before.

Such a beat shows as a crest in the pulse's slope. So does the diastolic wave, which every pulse may
have. A crest is therefore a beat only if it comes too late to be that wave, comes after it, or is a
steep one exactly halfway.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from pulsewave.beat import Beat
from pulsewave.markers.intervals import Mask
from pulsewave.recording import FloatArray

# Few hearts beat as slowly as this, so such a beat may well be two.
SLOW_BEAT_S = 60 / 45
# A shorter beat has no room for two, unless it is this many usual intervals long.
_SHORTEST_PAIR_S = 0.75
_LONG_INTERVALS = 1.2
# If this share of the beats holds a second, the others are as long for the same reason.
_TELLING_SHARE = 0.25

# Slopes are read on this grid, in time from the steepest rise and as shares of it.
_STEP_S = 0.01
_SIGMA_STEPS = 2.5
_UPSTROKE_STEPS = 25
# A crest's size is how far the slope falls within this reach.
_REACH_STEPS = 15

# The diastolic wave rises between these times. In a long beat it has also risen by this share of
# the usual interval.
_DIASTOLIC_WAVE_S = (0.2, 0.5)
_DIASTOLIC_WAVE_INTERVALS = 0.6
# Before this, the ventricle has not refilled for another beat.
_REFILLED_S = 0.36
# A pause follows an ectopic beat. The atrium's small wave comes later than this share of the beat.
_LATEST_SHARE = 0.65

# Sizes of crests. Late ripples of real pulses reach 0.1, so a faint one is no beat by itself.
_CLEAR_SIZE = 0.15
_FAINT_SIZE = 0.07
# Slopes at which the pulse only levels off, and at which it climbs.
_LEVEL = 0.01
_CLIMBING = 0.13
# Where strong and weak beats alternate, the weak one is steep, and comes on time: this close to
# halfway through the pair.
_ALTERNATING = 0.5
_HALFWAY_SHARE = 0.025

# Noise makes crests of several times its SD, as each is measured from trough to top.
_NOISE_MULTIPLE = 7.0
# The median of so many beats keeps this share of their noise.
_NEIGHBOURS = 7
_MEDIAN_NOISE_SHARE = 0.55
# For white noise: its SD over the median step between beats, and the smoothed slope's SD over the
# median of the raw slope's steps.
_SD_PER_BEAT_STEP = 1.05
_SD_PER_SLOPE_STEP = 0.058


def holds_a_weak_beat(beats: Sequence[Beat], usual_s: FloatArray) -> Mask:
    """For each beat, whether a second one lies in it. `usual_s` is the usual interval there."""
    duration_s = np.array([beat.duration_s for beat in beats])
    is_long = duration_s > _LONG_INTERVALS * usual_s
    roomy = is_long | (duration_s >= _SHORTEST_PAIR_S)
    holds = np.zeros(len(beats), dtype=np.bool_)
    if roomy.any():
        searched = [beats[place] for place in np.flatnonzero(roomy).tolist()]
        holds[roomy] = _has_second_beat(searched, usual_s[roomy, None], is_long[roomy, None])
    ordinary = roomy & ~is_long
    if holds[ordinary].sum() >= _TELLING_SHARE * len(beats):
        holds |= ordinary
    return holds


def _has_second_beat(beats: Sequence[Beat], usual_s: FloatArray, is_long: Mask) -> Mask:
    """Arrays here and below have a row for each beat, and a column for each time or just one."""
    duration_s = np.array([[beat.duration_s] for beat in beats])
    time_s = np.arange(0, _LATEST_SHARE * duration_s.max() + _REACH_STEPS * _STEP_S, _STEP_S)
    diastole = (time_s > _DIASTOLIC_WAVE_S[0]) & (time_s < _LATEST_SHARE * duration_s)
    slopes, noise = _clearest_slopes(beats, diastole, is_long)
    sizes = _crest_sizes(slopes) * diastole
    sizes *= sizes > _NOISE_MULTIPLE * noise

    risen_s = np.where(is_long, _DIASTOLIC_WAVE_INTERVALS * usual_s, np.inf)
    too_late = time_s > np.minimum(risen_s, _DIASTOLIC_WAVE_S[1])
    is_slow = (duration_s > SLOW_BEAT_S) & ~is_long
    after_wave = _after_diastolic_wave(slopes, sizes, is_slow) & (time_s > _REFILLED_S)
    clear = (sizes > _CLEAR_SIZE) & (too_late | after_wave)
    faint = sizes > _FAINT_SIZE
    faint_but_telling = faint & _from_second(faint) & too_late & is_slow
    halfway = np.abs(time_s / usual_s - 0.5) < _HALFWAY_SHARE
    alternates = halfway & ~is_long & (sizes > _CLEAR_SIZE) & (slopes > _ALTERNATING)
    return np.asarray((clear | faint_but_telling | alternates).any(axis=1))


def _after_diastolic_wave(slopes: FloatArray, sizes: FloatArray, is_slow: Mask) -> Mask:
    """Where an earlier crest has already shown the diastolic wave."""
    # A slow heart ejects for long, so a faint first crest may be the late systolic wave.
    waves = sizes > np.where(is_slow, _CLEAR_SIZE, _FAINT_SIZE)
    # A still fainter one counts if the pulse only levels off there, and later climbs.
    ledges = (sizes > _FAINT_SIZE / 2) & (slopes < _LEVEL)
    return _from_second(waves) | ((ledges.cumsum(axis=1) > 0) & (slopes > _CLIMBING))


def _from_second(crests: Mask) -> Mask:
    """The times from each beat's second crest on."""
    return crests.cumsum(axis=1) > 1


def _clearest_slopes(
    beats: Sequence[Beat], diastole: Mask, is_long: Mask
) -> tuple[FloatArray, FloatArray]:
    """The slope to judge each beat by, and the SD of its noise.

    A long beat stands alone, and is judged by its own. In bigeminy every beat is as long as the
    next, and the median of the neighbours shows the crest through the noise.
    """
    own, own_noise = _slopes(beats, diastole.shape[1])
    steps = np.abs(np.diff(own, axis=0))[diastole[1:]]
    noise = _MEDIAN_NOISE_SHARE * _SD_PER_BEAT_STEP * np.median(steps) if len(steps) else np.inf
    return np.where(is_long, own, _median_of_neighbours(own)), np.where(is_long, own_noise, noise)


def _slopes(beats: Sequence[Beat], columns: int) -> tuple[FloatArray, FloatArray]:
    """Each beat's smoothed slope, and the SD of the noise in it."""
    raw = np.nan_to_num(np.diff(_levels(beats, columns + _UPSTROKE_STEPS + 1)))
    noise = _SD_PER_SLOPE_STEP * np.median(np.abs(np.diff(raw[:, : 2 * _UPSTROKE_STEPS])), axis=1)
    slopes = ndimage.gaussian_filter1d(raw, _SIGMA_STEPS)
    steepest = slopes[:, :_UPSTROKE_STEPS].argmax(axis=1)
    slopes = np.take_along_axis(slopes, steepest[:, None] + np.arange(columns), axis=1)
    steepness = np.where(slopes[:, :1] > 0, slopes[:, :1], np.inf)
    return slopes / steepness, noise[:, None] / steepness


def _levels(beats: Sequence[Beat], columns: int) -> FloatArray:
    """Each beat's level from its foot on. It is averaged over each step, lest hum fold down."""
    edges_s = (np.arange(columns + 1) - 1) * _STEP_S
    levels = np.zeros((len(beats), columns))
    for row, beat in zip(levels, beats, strict=True):
        trace = beat.traces[beat.channel]
        if len(trace.samples):
            at = (edges_s + (beat.onset_s - trace.start_s)) * trace.rate_hz - 0.5
            sums = (trace.samples - trace.samples[0]).cumsum()
            row[:] = np.diff(np.interp(at, np.arange(len(sums)), sums))
    return levels


def _median_of_neighbours(rows: FloatArray) -> FloatArray:
    if len(rows) <= _NEIGHBOURS:
        return np.broadcast_to(np.median(rows, axis=0), rows.shape)
    # scipy's median is several times faster along a single axis. Each column is padded for itself.
    reach = _NEIGHBOURS // 2
    columns = np.pad(rows.T, ((0, 0), (reach, reach)), mode="wrap")
    medians: FloatArray = ndimage.median_filter(columns.ravel(), _NEIGHBOURS)
    return medians.reshape(columns.shape)[:, reach:-reach].T


def _crest_sizes(slopes: FloatArray) -> FloatArray:
    """At each crest, the lesser of the falls on its two sides; elsewhere zero.

    A fall ends at higher ground, so that a ripple on a wave does not make it two.
    """
    rows, columns = np.nonzero(slopes == ndimage.maximum_filter1d(slopes, _REACH_STEPS // 2))
    steps = np.outer((-1, 1), np.arange(_REACH_STEPS))
    sides = (columns[:, None, None] + steps).clip(0, slopes.shape[1] - 1)
    falls = slopes[rows, columns, None, None] - slopes[rows[:, None, None], sides]
    sizes = np.zeros_like(slopes)
    sizes[rows, columns] = (falls * (np.minimum.accumulate(falls, axis=2) >= 0)).max(2).min(1)
    return sizes
