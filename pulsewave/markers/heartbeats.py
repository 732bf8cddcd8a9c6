"""When the heart beat, as far as the pulse shows it.

What repeats in every beat is the beat's shape. What is left is either the rise of another
heartbeat, or a disturbance, and a disturbed stretch says nothing of the heart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from pulsewave.beat import Beat
from pulsewave.markers.timeline import Timeline
from pulsewave.pulse.faults import Fault
from pulsewave.pulse.upstrokes import SHORTEST_BEAT_S
from pulsewave.recording import FloatArray

Mask = NDArray[np.bool_]

# Slopes are read on this grid. The numbers of steps below count from a beat's steepest rise.
_STEP_S = 0.01
_SIGMA_S = 0.025
_UPSTROKE_STEPS = 25
_LEAD_STEPS = 8
_SYSTOLE_STEPS = 22
_SHORTEST_STEPS = round(SHORTEST_BEAT_S / _STEP_S)
_LONGEST_STEPS = 400
# The waves of the shape come this much sooner or later from beat to beat.
_PLAY_STEPS = 4

# A rise is a heartbeat if it exceeds the shape by this share of the upstroke's slope. A weak beat
# delays the next, so less will do in a beat that is this many times as long as the shorter ones.
_CLEAR_RISE = 0.35
_FAINT_RISE = 0.08
_LONG_BEAT = 1.3
_NOISE_MULTIPLE = 5.0
# No wave of a beat's own is this steep, this long after its upstroke.
_OWN_WAVE_S = (0.36, 0.40, 0.50)
_OWN_WAVE_RISE = (2.0, 0.55, 0.3)

# These faults are what an uneven rhythm does to a sound signal, or leave its timing whole.
_TIMED = {None, Fault.OUT_OF_RHYTHM, Fault.DOUBLE, Fault.UNLIKE, Fault.SIZE_JUMPED, Fault.MOVED}
_TIMED |= {Fault.CLIPPED, Fault.NO_NEXT_BEAT}
# A beat is disturbed if its systole correlates less with the usual one, or if it rises, falls or
# bends this many times as much as is usual.
_LEAST_LIKENESS = 0.85
_STEEPEST = 2.2
_ROUGHEST = 2.5
# An artery drains through a pause, by at least this share of the upstroke's slope.
_LEAST_DRAIN = 0.003
# Noise rises as it falls. Unless a few beats were accepted, the slope has to be this skewed.
_PULSE_SKEW = 0.6
_PROVING_BEATS = 3


@dataclass(frozen=True, eq=False)
class Heartbeats:
    """`time_s` are upstrokes. `sure` says of each interval between two that the heart set it."""

    time_s: FloatArray
    sure: Mask


def pulse_heartbeats(beats: Sequence[Beat], timeline: Timeline) -> Heartbeats:
    slope = _slope(timeline, beats[0].channel)
    feet = np.rint(timeline.onset_s / _STEP_S).astype(np.intp)
    ends = np.rint(timeline.end_s / _STEP_S).astype(np.intp)
    # The finder cuts off a beat that a long pause follows.
    paused = np.array([beat.reason == Fault.NO_NEXT_BEAT for beat in beats])
    paused &= np.append(np.diff(feet) < _LONGEST_STEPS, False)
    seen_steps, ends = ends - feet, np.where(paused, np.roll(feet, -1), ends)
    starts, stops = _upstrokes(slope, feet), _upstrokes(slope, ends)
    steps = np.arange(-_LEAD_STEPS, max(seen_steps.max(), _UPSTROKE_STEPS) + 1)
    rows = slope.take(starts[:, None] + steps, mode="clip")
    within = steps < (np.minimum(ends, feet + seen_steps) - starts)[:, None]
    sure = np.array([beat.reason in _TIMED for beat in beats]) & (slope[starts] > 0)
    sure &= ~(np.isnan(rows) & within).any(axis=1) & (stops > starts)
    sure &= paused | np.array([beat.reason != Fault.NO_NEXT_BEAT for beat in beats])
    rows = np.nan_to_num(rows)
    rises = np.empty(0, np.intp)
    if sure.any() and _is_pulse(beats, rows[within & sure[:, None]]):
        sure &= _undisturbed(rows, within, sure)
    else:
        sure[:] = False
    if sure.any():
        which, lags = _other_rises(rows[sure], within[sure], (stops - starts)[sure])
        rises = starts[sure][which] + lags
    times = np.unique(np.concatenate([starts, stops, rises]))
    owner = np.searchsorted(starts, times[:-1], "right") - 1
    return Heartbeats(times * _STEP_S, sure[owner] & (times[:-1] < stops[owner]))


def _slope(timeline: Timeline, channel: str) -> FloatArray:
    level = timeline.smoothed(channel, _SIGMA_S, _STEP_S)
    return np.asarray(np.gradient(level))


def _upstrokes(slope: FloatArray, feet: NDArray[np.intp]) -> NDArray[np.intp]:
    ahead = slope.take(feet[:, None] + np.arange(_UPSTROKE_STEPS), mode="clip")
    return np.asarray(feet + np.nan_to_num(ahead, nan=-np.inf).argmax(axis=1))


def _is_pulse(beats: Sequence[Beat], slopes: FloatArray) -> bool:
    if sum(beat.accepted for beat in beats) >= max(_PROVING_BEATS, len(beats) / 5):
        return True
    slopes = slopes - slopes.mean()
    return bool((slopes**3).mean() > _PULSE_SKEW * slopes.std() ** 3)


def _undisturbed(rows: FloatArray, within: Mask, sound: Mask) -> Mask:
    systoles = rows[:, : _LEAD_STEPS + _SYSTOLE_STEPS]
    usual = np.median(systoles[sound], axis=0)
    calm = systoles @ usual > _LEAST_LIKENESS * np.sqrt((systoles**2).sum(axis=1) * (usual @ usual))
    inside = rows * within
    bends = (np.abs(np.diff(rows, 2)) * within[:, 2:]).sum(axis=1) / within.sum(axis=1).clip(1)
    for size, most in (
        (inside.max(axis=1), _STEEPEST),
        (-inside.min(axis=1), _STEEPEST),
        (bends, _ROUGHEST),
    ):
        calm &= size <= most * np.median(size[sound])
    # Where the signal is lost, the wave stays level or wanders for longer than a beat lasts.
    length = within.sum(axis=1)
    usual_length = int(np.median(length[sound]))
    overdue = (length - usual_length).clip(1)
    drains = inside[:, usual_length:].sum(axis=1) < -_LEAST_DRAIN * usual.max() * overdue
    rises = inside[:, usual_length // 2 :].max(axis=1) > _FAINT_RISE * usual.max()
    return np.asarray(calm & (drains | rises | (length < _LONG_BEAT * usual_length)))


def _other_rises(
    rows: FloatArray, within: Mask, lengths: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row and the step of each rise that the usual shape does not explain."""
    rows, within = rows[:, _LEAD_STEPS:], within[:, _LEAD_STEPS:]
    steps = np.arange(rows.shape[1])
    steepness = rows[:, :1]
    shares = np.where(within, rows / steepness, np.nan)
    shape = np.median(np.nan_to_num(shares, nan=-_FAINT_RISE / 2), axis=0)
    # Steps between neighbours are noise, where the distance from the shape is also the rhythm's.
    changes = np.abs(np.diff(rows - shape * steepness, 2))[within[:, 2:]]
    usual = np.median(steepness)
    noise = _NOISE_MULTIPLE * np.median(changes) / usual if len(changes) else np.inf
    excess = (rows - ndimage.maximum_filter1d(shape, 2 * _PLAY_STEPS + 1) * steepness) / usual
    is_long = lengths > _LONG_BEAT * np.percentile(lengths, 25)
    least = np.where(is_long, _FAINT_RISE, _CLEAR_RISE).clip(_NOISE_MULTIPLE * noise)[:, None]
    too_steep = shares > np.interp(steps * _STEP_S, _OWN_WAVE_S, _OWN_WAVE_RISE) + 2 * noise
    room = within & (steps >= _SHORTEST_STEPS) & (steps <= lengths[:, None] - _SHORTEST_STEPS)
    crests = np.zeros_like(room)
    crests[:, 1:-1] = (rows[:, 1:-1] > rows[:, :-2]) & (rows[:, 1:-1] >= rows[:, 2:])
    heights = np.where(crests & room & ((excess > least) | too_steep), excess + 1, 0)
    peaks, _ = signal.find_peaks(heights.ravel(), distance=_SHORTEST_STEPS)
    return np.divmod(peaks, len(steps))
