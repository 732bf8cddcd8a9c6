"""The times between heartbeats: which of them are odd, and what they say of rhythm and rate.

Intervals are compared as logarithms, so that a difference is a ratio and holds at any heart rate.
"""

import math

import numpy as np
from scipy import ndimage

from pulsewave.markers.heartbeats import Heartbeats, Mask
from pulsewave.markers.summary import Summary, mean_rate
from pulsewave.recording import FloatArray

# Two intervals are alike within the first ratio, and plainly differ beyond the second. Breathing
# may take one further, but never as far as the third.
_ALIKE = math.log(1.1)
_OFF_BEAT = math.log(1.2)
_FAR_OFF_BEAT = math.log(1.4)
_TWICE = math.log(2)
# The usual interval is the median of this many.
_MEDIAN_BEATS = 31
# If this share of the intervals are pairs of half the median, the median hides a silent beat.
_SHARE_OF_HALVES = 0.1

# Breathing swings the interval like a sine, of at least 3.2 beats a cycle, so that the sum of its
# neighbours is a fixed multiple of each. It leaves at most this share of the variance.
_LEAST_MULTIPLE = 2 * math.cos(2 * math.pi / 3.2)
_UNEXPLAINED_SHARE = 0.25
# A rhythm is irregular with this many early beats or pauses, in all and in a minute.
_FEWEST_EVENTS = 2
_EVENTS_A_MINUTE = 2.0
# It is also irregular with this median step between intervals.
_RESTLESS_STEP = 0.1
_FEWEST_STEPS = 6

# Between these lengths, in usual intervals, a pause goes from hiding no beat to surely hiding one.
# A rate may rest on the first share of such beats, and leave the second in doubt.
_HIDING_LENGTHS = (1.35, 1.9)
_MOST_GUESSED_SHARE = 0.28
_MOST_DOUBTFUL_SHARE = 0.04
# Where no interval is the usual one, a pause is a poorer guide.
_MOST_GUESSED_RESTLESS_SHARE = 0.09
_FEWEST_INTERVALS = 3


class Intervals:
    """Every array has a value for each interval between the heartbeats.

    A `short` interval or a `pause` spoils the beats around it. It tells of the rhythm only if it
    is `clear` of any disturbance, whose jolt may pass for an upstroke.
    """

    def __init__(self, heartbeats: Heartbeats) -> None:
        self.duration_s: FloatArray = np.diff(heartbeats.time_s)
        self._sure = sure = heartbeats.sure
        length = np.log(self.duration_s)
        self._excess = length - _usual(length, sure)
        self._joined = sure & np.append(False, sure[:-1])
        self._step = np.abs(np.diff(length, prepend=length[0])) * self._joined
        self.clear: Mask = sure & np.append(True, sure[:-1]) & np.append(sure[1:], True)
        self._weak = heartbeats.weak
        self._breathes = self._swings_with_breathing()
        abrupt = np.maximum(self._step, np.roll(self._step, -1)) > _OFF_BEAT
        limit = np.where(abrupt & (not self._breathes), _OFF_BEAT, _FAR_OFF_BEAT)
        self.short: Mask = sure & (self._excess < -limit)
        self.pause: Mask = sure & (self._excess > limit)

    def after(self, chosen: Mask) -> Mask:
        """The intervals that directly follow a chosen one."""
        return np.append(False, chosen[:-1])

    @property
    def swings_widely(self) -> bool:
        """Whether breathing moves the rate so far that a mean of the beats' own would be high."""
        return self._breathes and bool(self._excess[self._sure].std() > _ALIKE / 2)

    @property
    def has_usual(self) -> bool:
        """Whether the heart keeps returning to one interval, as it does between ectopic beats."""
        is_usual = np.abs(self._excess[self._sure]) < _ALIKE / 2
        return not self.restless or bool(is_usual.mean() > 1 / 2)

    @property
    def restless(self) -> bool:
        """Whether most intervals differ from the one before, as in fibrillation."""
        steps = self._step[self.clear & self.after(self.clear)]
        is_restless = len(steps) >= _FEWEST_STEPS and np.median(steps) > _RESTLESS_STEP
        return bool(is_restless and not self._breathes)

    @property
    def irregular(self) -> bool:
        # A run of early or weak beats, and the pause that ends it, are one event.
        early = self.short | self._weak
        last = self.pause | (early & ~np.roll(early | self.pause, -1))
        events = np.count_nonzero(last & self.clear)
        minutes = self.duration_s[self._sure].sum() / 60
        return self.restless or bool(events >= max(_FEWEST_EVENTS, _EVENTS_A_MINUTE * minutes))

    def rate_bpm(self, *, complete: bool) -> Summary | None:
        """All heartbeats over their time. Unless they are `complete`, a pause may hide one."""
        counted = self._sure & (self.clear | ~(self.short | self.pause))
        if counted.sum() < _FEWEST_INTERVALS:
            return None
        hidden = np.zeros(counted.sum()) if complete else self._hidden_beats()[counted]
        total = len(hidden) + hidden.sum()
        doubt = np.abs(hidden - np.rint(hidden)).sum()
        most = _MOST_GUESSED_SHARE if self.has_usual else _MOST_GUESSED_RESTLESS_SHARE
        if hidden.sum() > most * total or doubt > _MOST_DOUBTFUL_SHARE * total:
            return None
        return mean_rate(self.duration_s[counted], 1 + hidden)

    def _hidden_beats(self) -> FloatArray:
        """How many beats that ejected nothing are to be expected in each interval."""
        # The pause after an early or weak beat makes up for it, and hides no other.
        before = np.roll(self._excess, 1)
        owed = np.where(self._weak, before.clip(max=-_OFF_BEAT), before * self.after(self.short))
        length = np.exp(self._excess + owed)
        return np.asarray(np.interp(length, _HIDING_LENGTHS, (0, 1)) + np.rint(length - 2).clip(0))

    def _swings_with_breathing(self) -> bool:
        usable = self._sure & (np.abs(self._excess) < _FAR_OFF_BEAT)
        threes = usable[:-2] & usable[1:-1] & usable[2:]
        if threes.sum() < _FEWEST_STEPS:
            return False
        swing = self._excess - self._excess[usable].mean()
        middle, sides = swing[1:-1][threes], (swing[:-2] + swing[2:])[threes]
        if not (power := middle @ middle):
            return False
        multiple = max(sides @ middle / power, _LEAST_MULTIPLE)
        left = sides - multiple * middle
        return bool(left @ left / (2 + multiple**2) < _UNEXPLAINED_SHARE * power)


def _usual(length: FloatArray, sure: Mask) -> FloatArray:
    """The running median of the sure intervals, or half of it where silent beats doubled it."""
    known = length[sure]
    if len(known) <= _MEDIAN_BEATS:
        median = np.full_like(length, np.median(known) if len(known) else 0)
    else:
        medians = ndimage.median_filter(known, _MEDIAN_BEATS, mode="mirror")
        median = np.interp(np.arange(len(length)), np.flatnonzero(sure), medians)
    half = sure & (np.abs(median - length - _TWICE) < _ALIKE)
    pairs = half & np.roll(half, 1)
    if pairs.sum() < max(_FEWEST_EVENTS, _SHARE_OF_HALVES * len(known)):
        return median
    single = np.median(length[pairs])
    return np.where(np.abs(median - single - _TWICE) < _OFF_BEAT, single, median)
