"""Which beats an uneven rhythm spoils, and the heart's mean rate through it.

An early beat is weak, the one before it is cut short, and the one after a pause is strong. So a
beat counts only if its own interval and the one before it are both the usual one. A beat lasts
from its own foot to the next, so it is the beat *before* an early one that is short:

    feet       |       |    |           |       |
    interval     usual  short   pause     usual
    beat         kept   cut     early    follows
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from pulsewave.beat import Beat
from pulsewave.markers.hidden_beats import holds_a_weak_beat
from pulsewave.markers.intervals import ALIKE, OFF_BEAT, Intervals, Mask, repeats_a_pattern
from pulsewave.markers.summary import Summary, mean_rate
from pulsewave.pulse.faults import Fault

_FEWEST_SOUND_BEATS = 3
# Breathing may take an interval beyond `OFF_BEAT`, but by small steps, and never this far.
_FAR_OFF_BEAT = math.log(1.4)
# An ectopic beat that ejects nothing leaves a pause of about two intervals.
_SILENT_BEAT = math.log(1.75)
# Such a pause may also hide no beat at all. A rate may rest on this share of guessed beats.
_MOST_GUESSED_SHARE = 0.28
# The arteries drain in a pause, and beats are a few per cent too large until they have refilled.
_RECOVERY_S = 1.5
_FEWEST_SETTLED = 5
# A rhythm is irregular with this many early beats or pauses, in all and in a minute.
_FEWEST_EVENTS = 2
_EVENTS_A_MINUTE = 2.0
# It is also irregular with this median step between intervals, which breathing seldom gives.
_RESTLESS_STEP = 0.12
_FEWEST_STEPS = 5


class LeftOut(StrEnum):
    """Why the rhythm spoils a beat that is sound in itself, as the user reads it."""

    EARLY = "the beat came early"
    BEFORE_EARLY = "an early beat cut this one short"
    AFTER_EARLY = "the beat follows an early one"
    HOLDS_EARLY = "a weak early beat lies within this one"
    BEFORE_PAUSE = "a pause follows the beat"
    AFTER_PAUSE = "the beat follows a pause"


@dataclass(frozen=True, eq=False)
class Rhythm:
    """`beats` are those given, with the spoilt ones rejected.

    `rate_bpm` counts every heartbeat, and is None where too many would be guesses. `recovering_s`
    are the onsets of beats that come soon after a pause.
    """

    beats: list[Beat]
    irregular: bool
    rate_bpm: Summary | None = None
    recovering_s: frozenset[float] = frozenset()

    @cached_property
    def steady_share(self) -> float:
        return sum(beat.accepted for beat in self.beats) / len(self.beats)

    def settled(self, beats: Sequence[Beat]) -> Mask:
        """Which of these beats to summarise: those clear of any pause, if there are enough."""
        clear = np.array([beat.onset_s not in self.recovering_s for beat in beats])
        return clear if clear.sum() >= _FEWEST_SETTLED else np.ones_like(clear)


@dataclass(frozen=True, eq=False)
class _Upsets:
    """The odd intervals. One that is `holding` a weak beat counts as a `pause` too.

    One that is `doubtful` may begin or end with an artefact's jolt instead of a heartbeat.
    """

    short: Mask
    pause: Mask
    holding: Mask
    doubtful: Mask


def read_rhythm(beats: Sequence[Beat]) -> Rhythm:
    """The rhythm of beats in time order."""
    patterned = repeats_a_pattern(beats)
    if sum(beat.accepted for beat in beats) < _FEWEST_SOUND_BEATS:
        return Rhythm(list(beats), patterned)
    intervals = Intervals(beats)
    upsets = _find_upsets(intervals)
    judged = _with_spoilt_rejected(beats, intervals, upsets)
    steady = np.array([judged[place].accepted for place in intervals.places])
    restless = _is_restless(intervals)
    return Rhythm(
        beats=judged,
        irregular=patterned or restless or _is_often_upset(intervals, upsets),
        rate_bpm=_rate_bpm(intervals, upsets, steady),
        # Where no interval is the usual one, short ones make up for the pauses.
        recovering_s=frozenset() if restless else _recovering_s(intervals, upsets),
    )


def _find_upsets(intervals: Intervals) -> _Upsets:
    excess = intervals.length - intervals.usual
    abrupt = np.maximum(intervals.step, np.roll(intervals.step, -1)) > OFF_BEAT
    odd = np.abs(excess) > np.where(abrupt, OFF_BEAT, _FAR_OFF_BEAT)
    short, long = odd & (excess < 0), odd & (excess > 0)

    holding = holds_a_weak_beat(intervals.beats, np.exp(intervals.usual))
    holding |= np.array([beat.reason == Fault.DOUBLE for beat in intervals.beats])
    # An early beat and its pause fill two intervals, which leaves no room for a third beat.
    mean_of_two = np.log((intervals.duration_s + np.roll(intervals.duration_s, 1)) / 2)
    makes_up = intervals.after(short) & (np.abs(mean_of_two - intervals.usual) < ALIKE / 2)
    holding &= ~short & ~makes_up
    return _Upsets(short, long | holding, holding, odd & intervals.beside_artefact)


def _with_spoilt_rejected(
    beats: Sequence[Beat], intervals: Intervals, upsets: _Upsets
) -> list[Beat]:
    """A beat keeps the first reason that it is given."""
    after = intervals.after
    # Where couplets abound, the usual interval is theirs, and only size gives them away.
    early = after(upsets.short) | intervals.weak(after(after(upsets.pause)))
    spoilt = {
        LeftOut.EARLY: early,
        LeftOut.HOLDS_EARLY: upsets.holding,
        LeftOut.AFTER_EARLY: after(early | upsets.holding),
        LeftOut.BEFORE_EARLY: upsets.short,
        LeftOut.AFTER_PAUSE: after(upsets.pause),
        LeftOut.BEFORE_PAUSE: upsets.pause,
    }
    judged = list(beats)
    for reason, chosen in spoilt.items():
        for place in np.compress(chosen, intervals.places).tolist():
            if judged[place].accepted:
                judged[place] = replace(judged[place], reason=reason.value)
    return judged


def _is_restless(intervals: Intervals) -> bool:
    """Whether most intervals differ from the one before, as in fibrillation."""
    steps = intervals.step[intervals.joined]
    return len(steps) >= _FEWEST_STEPS and bool(np.median(steps) > _RESTLESS_STEP)


def _is_often_upset(intervals: Intervals, upsets: _Upsets) -> bool:
    # A run of short intervals, and the pause that ends it, are one event.
    last_short = upsets.short & ~intervals.before(upsets.short | upsets.pause)
    events = np.count_nonzero((upsets.pause | last_short) & ~upsets.doubtful)
    return bool(events >= max(_FEWEST_EVENTS, _EVENTS_A_MINUTE * intervals.duration_s.sum() / 60))


def _rate_bpm(intervals: Intervals, upsets: _Upsets, steady: Mask) -> Summary | None:
    """The rate of all heartbeats: those found, the weak ones within them, and silent ones."""
    # Within a stretch of bigeminy, the median of all is no interval of the heart's own pacemaker.
    excess = intervals.length - intervals.usual_of(steady)
    # The pause after a beat that was seen to be early makes up for it, and hides no other.
    excess += np.where(intervals.after(excess < -OFF_BEAT), np.roll(excess, 1), 0)
    silent = (excess > _SILENT_BEAT) & ~upsets.holding
    heartbeats = np.where(silent | upsets.holding, np.maximum(np.round(np.exp(excess)), 2), 1)
    sure = ~upsets.doubtful
    if sure.sum() < _FEWEST_SOUND_BEATS or silent.sum() > _MOST_GUESSED_SHARE * heartbeats.sum():
        return None
    return mean_rate(intervals.duration_s[sure], heartbeats[sure])


def _recovering_s(intervals: Intervals, upsets: _Upsets) -> frozenset[float]:
    onset_s = intervals.onset_s
    resumed_s = np.maximum.accumulate(np.where(intervals.after(upsets.pause), onset_s, -np.inf))
    return frozenset(onset_s[onset_s < resumed_s + _RECOVERY_S].tolist())
