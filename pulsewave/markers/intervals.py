"""The times between heartbeats: which of them the heart set, and what is usual around each.

Intervals are compared as logarithms, so that a difference is a ratio and holds at any heart rate.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.beat import Beat
from pulsewave.pulse.faults import Fault
from pulsewave.recording import FloatArray

Mask = NDArray[np.bool_]

# Two intervals are alike within the first ratio, and plainly differ beyond the second.
ALIKE = math.log(1.12)
OFF_BEAT = math.log(1.2)
_TWICE = math.log(2)
# What an ectopic beat does to a sound signal. A longer run of them without a pattern, or any other
# fault, is an artefact, and its intervals say nothing of the heart.
_RHYTHM_FAULTS = (Fault.OUT_OF_RHYTHM, Fault.DOUBLE, Fault.UNLIKE, Fault.SIZE_JUMPED, Fault.MOVED)
_LONGEST_FAULTY_RUN = 8
# Ectopic beats at twice the rate bend the wave twice as much as the good beats nearby. A run that
# bends it more is a shaken sensor. Bends are read between means over this time.
_ROUGHEST_RUN = 2.2
_BEND_STEP_S = 0.02
_NEARBY_BEATS = 7
_LONGEST_PAUSE_S = 4.0
_TOUCHING_S = 0.01
# The usual interval is the median of this many.
_MEDIAN_BEATS = 31
# So many alike intervals in a row are a steady rate.
_STEADY_RUN = 3
# Half intervals are the heart's own once they recur this often, in number and as a share of all.
_FEWEST_HALVES = 2
_LEAST_SHARE_OF_HALVES = 0.05
# Filling alone does not make a beat this much smaller than the one before.
_WEAK_SHARE = 0.6
# A pattern of beats has to repeat in this share of at least so many beats.
_PATTERN_LENGTHS = (2, 3, 4)
_PATTERN_SHARE = 0.65
_PATTERN_BEATS = 8


class Intervals:
    """The beats whose durations the heart set. Every array has a value for each of them.

    `places` are their positions among the beats given. `joined` says that a beat starts where the
    one before it ends, with no artefact between, and `beside_artefact` that one precedes or follows
    it. `length` is the log of its duration, `usual` that of the usual interval around it, and
    `step` how far `length` is from the joined beat before.
    """

    def __init__(self, beats: Sequence[Beat]) -> None:
        whole = [*map(_through_its_pause, beats, beats[1:]), beats[-1]]
        self.places = _free_of_artefact(whole)
        self.beats = [whole[place] for place in self.places]
        self.onset_s: FloatArray = np.array([beat.onset_s for beat in self.beats])
        self.duration_s: FloatArray = np.array([beat.duration_s for beat in self.beats])
        gap_s = np.diff(self.onset_s) - self.duration_s[:-1]
        self.joined: Mask = np.append(False, np.abs(gap_s) < _TOUCHING_S)
        skips = np.diff(self.places, prepend=-1, append=len(beats)) > 1
        self.beside_artefact: Mask = skips[:-1] | skips[1:]
        self.length: FloatArray = np.log(self.duration_s)
        self.step: FloatArray = np.abs(np.diff(self.length, prepend=self.length[0])) * self.joined
        self.usual = self._usual()

    def after(self, chosen: Mask) -> Mask:
        """The beats that directly follow a chosen one."""
        return np.append(False, chosen[:-1] & self.joined[1:])

    def before(self, chosen: Mask) -> Mask:
        """The beats that a chosen one directly follows."""
        return np.roll(chosen & self.joined, -1)

    def weak(self, suspects: Mask) -> Mask:
        """The suspects that are far smaller than the beat before, and so are ectopic."""
        weak = np.zeros_like(suspects)
        for at in np.flatnonzero(suspects).tolist():
            weak[at] = _size(self.beats[at]) < _WEAK_SHARE * _size(self.beats[at - 1])
        return weak

    def usual_of(self, steady: Mask) -> FloatArray:
        """As `usual`, but from the steady beats alone, if there are any."""
        if not steady.any():
            return self.usual
        medians = ndimage.median_filter(self.length[steady], _MEDIAN_BEATS, mode="mirror")
        return np.asarray(np.interp(np.arange(len(steady)), np.flatnonzero(steady), medians))

    def _usual(self) -> FloatArray:
        """The running median, except where silent beats have made that two intervals long."""
        if len(self.length) <= _MEDIAN_BEATS:
            median = np.full_like(self.length, np.median(self.length))
        else:
            median = ndimage.median_filter(self.length, _MEDIAN_BEATS, mode="mirror")
        if len(self.length) < 2 * _STEADY_RUN:
            return median
        singles = self._beside_a_halving() + self._recurring_halves(median)
        if not singles:
            return median
        single = np.median(singles)
        return np.where(np.abs(median - single - _TWICE) < OFF_BEAT, single, median)

    def _beside_a_halving(self) -> list[float]:
        """The shorter length wherever one steady rate gives way at once to half or twice itself.

        No sinus rhythm does that: on the slow side, every second beat is silent.
        """
        runs = sliding_window_view(self.length, _STEADY_RUN)
        steady = np.where(np.ptp(runs, axis=1) < ALIKE, runs.mean(axis=1), np.nan)
        earlier, later = steady[:-_STEADY_RUN], steady[_STEADY_RUN:]
        halves = np.abs(np.abs(later - earlier) - _TWICE) < ALIKE
        return list(np.minimum(earlier, later)[halves])

    def _recurring_halves(self, median: FloatArray) -> list[float]:
        """Lengths of half the median that keep coming in pairs, around a beat of full size."""
        half = np.abs(median - self.length - _TWICE) < ALIKE
        whole = np.abs(median - self.length) < ALIKE
        second_of_pair = np.append(False, half[:-2] & half[1:-1] & whole[2:])
        found = list(self.length[:-1][second_of_pair & ~self.weak(second_of_pair)])
        recurs = len(found) >= max(_FEWEST_HALVES, _LEAST_SHARE_OF_HALVES * len(self.length))
        return found if recurs else []


def repeats_a_pattern(beats: Sequence[Beat]) -> bool:
    """Whether beats that are unlike their neighbours recur in twos, threes or fours."""
    out_of_rhythm = sum(beat.reason in _RHYTHM_FAULTS for beat in beats)
    if len(beats) < _PATTERN_BEATS or out_of_rhythm < len(beats) / 2:
        return False
    length = np.log([beat.duration_s for beat in beats])
    return bool(np.median(np.abs(np.diff(length))) > OFF_BEAT) and any(
        np.mean(np.abs(length[lag:] - length[:-lag]) < ALIKE) >= _PATTERN_SHARE
        for lag in _PATTERN_LENGTHS
    )


def _through_its_pause(beat: Beat, following: Beat) -> Beat:
    """The beat finder gives up on a long pause, and cuts the beat off before its end."""
    interval_s = following.onset_s - beat.onset_s
    if beat.reason != Fault.NO_NEXT_BEAT or interval_s > _LONGEST_PAUSE_S:
        return beat
    return replace(beat, duration_s=interval_s, reason=Fault.OUT_OF_RHYTHM)


def _free_of_artefact(beats: Sequence[Beat]) -> list[int]:
    """The places of the accepted beats, and of the runs that were rejected for their rhythm."""
    places: list[int] = []
    for accepted, group in groupby(range(len(beats)), lambda place: beats[place].accepted):
        run = list(group)
        members = beats[run[0] : run[-1] + 1]
        if accepted or (
            all(beat.reason in _RHYTHM_FAULTS for beat in members)
            and (len(run) <= _LONGEST_FAULTY_RUN or repeats_a_pattern(members))
            and not _is_shaken(members, beats[max(run[0] - _NEARBY_BEATS, 0) :])
        ):
            places += run
    return places


def _is_shaken(run: Sequence[Beat], around: Sequence[Beat]) -> bool:
    good = islice((beat for beat in around if beat.accepted), _NEARBY_BEATS)
    usual = [_roughness([beat]) for beat in good]
    return bool(usual) and _roughness(run) > _ROUGHEST_RUN * float(np.median(usual))


def _roughness(beats: Sequence[Beat]) -> float:
    """How much the wave bends in a second."""
    bends = 0.0
    for beat in beats:
        trace = beat.traces[beat.channel].between(beat.onset_s, beat.end_s)
        step = math.ceil(_BEND_STEP_S * trace.rate_hz)
        means = np.diff(trace.samples.cumsum()[::step]) / step
        bends += float(np.abs(np.diff(means, 2)).sum())
    return bends / sum(beat.duration_s for beat in beats)


def _size(beat: Beat) -> float:
    samples = beat.traces[beat.channel].between(beat.onset_s, beat.end_s).samples
    return float(samples.max() - samples[0]) if len(samples) else math.nan
