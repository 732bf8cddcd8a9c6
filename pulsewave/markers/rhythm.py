"""Which beats an uneven rhythm spoils, and the heart's mean rate through it.

An early beat is weak, the one before it is cut short, and the one after a pause is strong. So a
beat counts only if its own interval and the one before it are both the usual one. A beat lasts
from its own foot to the next, so it is the beat *before* an early one that is short:

    feet       |       |    |           |       |
    interval     usual  short   pause     usual
    beat         kept   cut     early    follows
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pulsewave.beat import Beat
from pulsewave.markers.ecg import ecg_heartbeats
from pulsewave.markers.heartbeats import Mask, pulse_heartbeats
from pulsewave.markers.intervals import Intervals
from pulsewave.markers.summary import Summary
from pulsewave.markers.timeline import Timeline
from pulsewave.pulse.channels import ECG_CHANNEL
from pulsewave.reasons.text import CodedChoice

_FEWEST_BEATS = 3
# The arteries drain in a pause, and beats are a few per cent too large until they have refilled.
_RECOVERY_S = 1.5
_FEWEST_SETTLED = 5
# A heartbeat that the ECG times may fall this far before its pulse's foot.
_SLACK_S = 0.06


class LeftOut(CodedChoice):
    """Why the rhythm spoils a beat that is sound in itself, as the user reads it."""

    EARLY = "rhythm.early"
    BEFORE_EARLY = "rhythm.before_early"
    AFTER_EARLY = "rhythm.after_early"
    HOLDS_EARLY = "rhythm.holds_early"
    BEFORE_PAUSE = "rhythm.before_pause"
    AFTER_PAUSE = "rhythm.after_pause"


@dataclass(frozen=True, eq=False)
class Rhythm:
    """`beats` are those given, with the spoilt ones rejected.

    `rate_bpm` counts every heartbeat, and is None where too many would be guesses. It rests on
    `counted` intervals, which may be taken `from_ecg`. `recovering_s` are the onsets of beats that
    come soon after a pause.
    """

    beats: list[Beat]
    irregular: bool
    rate_bpm: Summary | None = None
    recovering_s: frozenset[float] = frozenset()
    counted: int = 0
    from_ecg: bool = False
    swings_widely: bool = False

    @cached_property
    def steady_share(self) -> float:
        return sum(beat.accepted for beat in self.beats) / len(self.beats)

    def settled(self, beats: Sequence[Beat]) -> Mask:
        """Which of these beats to summarise: those clear of any pause, if there are enough."""
        clear = np.array([beat.onset_s not in self.recovering_s for beat in beats])
        return clear if clear.sum() >= _FEWEST_SETTLED else np.ones_like(clear)


def read_rhythm(beats: Sequence[Beat]) -> Rhythm:
    """The rhythm of beats in time order."""
    # Frames far apart time a foot so roughly that any rhythm would look uneven.
    is_rough = any(beat.placement and beat.placement.has_few_frames for beat in beats)
    if len(beats) < _FEWEST_BEATS or is_rough:
        return Rhythm(list(beats), irregular=False)
    timeline = Timeline(beats)
    pulse = pulse_heartbeats(beats, timeline)
    has_ecg = any(ECG_CHANNEL in beat.traces for beat in beats)
    ecg = ecg_heartbeats(timeline, pulse) if has_ecg else None
    heartbeats = ecg or pulse
    if not heartbeats.sure.any():
        return Rhythm(list(beats), irregular=False)
    intervals = Intervals(heartbeats)
    # Each beat's first interval, and the first of the beat after it.
    first, following = np.searchsorted(
        heartbeats.time_s, np.array([timeline.onset_s, timeline.end_s]) - _SLACK_S
    )
    first = first.clip(max=len(heartbeats.sure) - 1)
    holding = (following - first > 1) & heartbeats.sure[first]
    resumed_s = np.where(intervals.after(intervals.pause), heartbeats.time_s[:-1], -np.inf)
    recovering = (heartbeats.time_s[:-1] < np.maximum.accumulate(resumed_s) + _RECOVERY_S)[first]
    # Where no interval is the usual one, short ones make up for the pauses.
    recovering &= intervals.has_usual
    return Rhythm(
        beats=_with_spoilt_rejected(beats, intervals, first, holding),
        irregular=intervals.irregular,
        rate_bpm=intervals.rate_bpm(complete=ecg is not None),
        recovering_s=frozenset(beats[at].onset_s for at in np.flatnonzero(recovering).tolist()),
        counted=int(intervals.clear.sum()),
        from_ecg=ecg is not None,
        swings_widely=intervals.swings_widely,
    )


def _with_spoilt_rejected(
    beats: Sequence[Beat], intervals: Intervals, first: NDArray[np.intp], holding: Mask
) -> list[Beat]:
    """A beat keeps the first reason that it is given."""
    after = intervals.after
    early = after(intervals.short & intervals.clear)
    spoilt = {
        LeftOut.EARLY: early[first],
        LeftOut.HOLDS_EARLY: holding,
        LeftOut.AFTER_EARLY: after(early)[first] | after(holding),
        LeftOut.BEFORE_EARLY: intervals.short[first],
        LeftOut.AFTER_PAUSE: after(intervals.pause)[first],
        LeftOut.BEFORE_PAUSE: intervals.pause[first],
    }
    judged = list(beats)
    for reason, chosen in spoilt.items():
        for place in np.flatnonzero(chosen).tolist():
            if judged[place].accepted:
                judged[place] = replace(judged[place], reason=reason.value)
    return judged
