"""One recording from channels that were recorded one after another (Manoj et al.).

One recording leads, and its samples stay as they are. Each of its good beats is given one beat of
every other recording. No beat is used twice or averaged, so the markers scatter from beat to beat
as the recordings did.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy  # Loads its heavy parts on use, which keeps every start quick.

from pulsewave.analysis import find_beats
from pulsewave.beat import Beat
from pulsewave.errors import InputError, UnmeasurableError
from pulsewave.markers.grid import BeatGrid
from pulsewave.markers.mean_beat import find_timing
from pulsewave.pulse.channels import BLOOD_CHANNELS, primary_channel
from pulsewave.pulse.stream import MARGIN_S
from pulsewave.recording import FloatArray, Recording, Trace

_PULSE = "pulse_au"
# Only these are moved in time. A moved `proximal_*` or `distal_*` would give a false transit time.
_MOVABLE = ("diameter_mm", "pressure_mmHg", _PULSE, *BLOOD_CHANNELS)
# A resting heart wanders by a few per cent. Beyond these shares, the circulation has changed.
_HEART_RATE_SHARE = 0.10
_EJECTION_SHARE = 0.12
_FEWEST_BEATS = 3
# Systole is moved as one piece, from this long before the foot to this long after the notch.
_BEFORE_FOOT_S = 0.08
_AFTER_NOTCH_S = 0.06
# A two-element Windkessel with this time constant, plus this share of the flow itself, turns flow
# into a wave that is shaped like pressure and rises at the same moment.
_WINDKESSEL_S = 0.4
_DIRECT_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class _Piece:
    """One recording's good beats, with their feet on its own clock."""

    recording: Recording
    channels: tuple[str, ...]
    beats: Sequence[Beat]
    feet_s: FloatArray
    ejection_s: float

    @property
    def name(self) -> str:
        return " and ".join(self.channels)

    @property
    def heart_rate_bpm(self) -> float:
        return 60 / float(np.median([beat.duration_s for beat in self.beats]))


def combine(recordings: Iterable[Recording]) -> Recording:
    """Recordings of one artery, made one after another, as one that `analyze` takes.

    Each may have its own channels, rates and length. Beats are aligned at the dicrotic notch, and
    a note says what was done. Raises `InputError`, with the reason, if the heart rates differ by
    more than 10%, if a recording shows no notch or too few beats, or if two hold the same channel.
    """
    given = list(recordings)
    if len(given) < 2:
        raise InputError(f"combining needs at least 2 recordings, got {len(given)}")
    names = [_channels(recording) for recording in given]
    first = _leading(given)
    recording, held = given.pop(first), names.pop(first)
    moved = [tuple(name for name in others if name in _MOVABLE) for others in names]
    _check_channels(held, names, moved)

    leader = _piece(recording, held)
    followers = [_piece(*pair) for pair in zip(given, moved, strict=True)]
    _check_alike([leader, *followers])
    count = min(len(piece.beats) for piece in (leader, *followers))
    combined = recording.between(-math.inf, leader.beats[count - 1].end_s + 2 * MARGIN_S)
    traces = dict(combined.traces)
    for piece in followers:
        traces |= {name: _moved(piece, name, leader, count) for name in piece.channels}
    notes = [note for piece in (leader, *followers) for note in piece.recording.notes]
    notes.append(_note(leader, followers, count))
    if left_out := sorted({name for others in names for name in others} - set(_MOVABLE)):
        notes.append(f"Left out, as they cannot be moved in time: {', '.join(left_out)}.")
    return replace(combined, traces=traces, notes=tuple(dict.fromkeys(notes)))


def _channels(recording: Recording) -> tuple[str, ...]:
    from_echo = ["diameter_mm"] if recording.echo is not None else []
    return tuple(dict.fromkeys([*from_echo, *recording.traces]))


def _leading(recordings: Sequence[Recording]) -> int:
    """Which recording keeps its clock: an echo or a pair of sensors cannot be moved."""
    best = primary_channel(name for recording in recordings for name in _channels(recording))
    if best is None:
        raise InputError("combining needs a diameter, a pressure or a pulse in some recording")

    def claim(recording: Recording) -> tuple[bool, bool, bool]:
        sites = {name.partition("_")[0] for name in recording.traces}
        return recording.echo is not None, sites >= {"proximal", "distal"}, best in recording.traces

    return recordings.index(max(recordings, key=claim))


def _check_channels(
    leading: tuple[str, ...], given: list[tuple[str, ...]], moved: list[tuple[str, ...]]
) -> None:
    for held, kept in zip(given, moved, strict=True):
        if not kept:
            raise InputError(
                f"a recording to combine must hold one of {', '.join(_MOVABLE)}, got "
                f"{', '.join(held) or 'no channel'}; a transit time needs both sensors at once"
            )
    name, times = Counter(name for held in (leading, *moved) for name in held).most_common(1)[0]
    if times > 1:
        raise InputError(f"each channel may be in one recording only, but {name} is in {times}")


def _piece(recording: Recording, channels: tuple[str, ...]) -> _Piece:
    channel = primary_channel(channels) or next(name for name in BLOOD_CHANNELS if name in channels)
    kept = {name: trace for name, trace in recording.traces.items() if name in channels}
    if channel in BLOOD_CHANNELS:
        kept[_PULSE] = _as_pulse(kept[channel])
    found, obstacle = find_beats(replace(recording, traces=kept))
    beats = [beat for beat in found if beat.accepted]
    if len(beats) < _FEWEST_BEATS:
        faults = Counter(beat.reason for beat in found if beat.reason).most_common(1)
        cause = obstacle or (faults[0][0] if faults else None)
        raise InputError(
            f"{channel} has {len(beats)} of the {_FEWEST_BEATS} good beats that combining needs"
            + (f": {cause}" if cause else "")
        )
    try:
        with np.errstate(all="ignore"):
            grid = BeatGrid(beats)
            timing = find_timing(grid, grid.waves(channel), channel)
    except UnmeasurableError as error:
        raise InputError(f"{channel} cannot be aligned: {error}") from None
    if math.isnan(timing.notch_s):
        raise InputError(f"{channel} shows no dicrotic notch, so it cannot be aligned")
    return _Piece(recording, channels, beats, grid.origin_s + timing.foot_s, timing.ejection_s)


def _as_pulse(flow: Trace) -> Trace:
    """A wave in which the beat finder can find the beats of a velocity or flow."""
    known = np.isfinite(flow.samples)
    if not known.any():
        return flow
    swing = np.where(known, flow.samples - flow.samples[known].mean(), 0)
    kept = math.exp(-1 / (_WINDKESSEL_S * flow.rate_hz))
    stored = scipy.signal.lfilter([1 - kept], [1, -kept], swing)
    return replace(flow, samples=np.where(known, stored + _DIRECT_SHARE * swing, np.nan))


def _check_alike(pieces: Sequence[_Piece]) -> None:
    for what, unit, share, values in (
        ("heart rates", "beats/min", _HEART_RATE_SHARE, [p.heart_rate_bpm for p in pieces]),
        ("times from foot to notch", "ms", _EJECTION_SHARE, [1000 * p.ejection_s for p in pieces]),
    ):
        low, high = int(np.argmin(values)), int(np.argmax(values))
        if values[high] > (1 + share) * values[low]:
            raise InputError(
                f"the {what} may differ by {share:.0%}, but {pieces[low].name} has "
                f"{values[low]:.0f} {unit} and {pieces[high].name} has {values[high]:.0f}"
            )


def _moved(piece: _Piece, channel: str, leader: _Piece, count: int) -> Trace:
    """A channel's first `count` beats on the leader's clock, with gaps where it has no good beat.

    Notch falls on notch. Systole is stretched about it until the feet meet too, since a loop
    cannot bear the few ms by which ejection varies. Diastole takes up the rest.
    """
    traces = [beat.traces.get(channel) for beat in piece.beats[:count]]
    rate_hz = next(filter(None, traces), piece.recording.traces[channel]).rate_hz
    samples = np.full(math.ceil((leader.beats[count - 1].end_s + MARGIN_S) * rate_hz), np.nan)
    for at, trace in enumerate(traces):
        if trace is None or np.isfinite(trace.samples).sum() < 2:
            continue
        to_s, from_s = _knots_s(leader, at, leader), _knots_s(piece, at, leader)
        first, last = np.ceil(to_s[[0, -1]] * rate_hz).astype(int).clip(0, len(samples))
        samples[first:last] = _at(trace, np.interp(np.arange(first, last) / rate_hz, to_s, from_s))
    return Trace(samples, rate_hz)


def _knots_s(piece: _Piece, at: int, leader: _Piece) -> FloatArray:
    """The start and end of a beat's systole, then the start of the next one and a moment in it."""
    foot_s, beat = piece.feet_s[at], piece.beats[at]
    followed = at + 1 < len(piece.beats) and math.isclose(piece.beats[at + 1].onset_s, beat.end_s)
    next_s = piece.feet_s[at + 1] if followed else foot_s + beat.duration_s
    stretch = piece.ejection_s / leader.ejection_s
    before_s = stretch * _BEFORE_FOOT_S
    closed_s = foot_s + piece.ejection_s + stretch * _AFTER_NOTCH_S
    # A fast rhythm has next to no diastole.
    closed_s = min(closed_s, (foot_s + piece.ejection_s + next_s - before_s) / 2)
    return np.array([foot_s - before_s, closed_s, next_s - before_s, next_s + 2 * before_s])


def _at(trace: Trace, time_s: FloatArray) -> FloatArray:
    """Cubic interpolation, which leaves gaps as gaps."""
    known = np.isfinite(trace.samples)
    values = scipy.interpolate.CubicSpline(trace.time_s[known], trace.samples[known])(time_s)
    is_known = np.interp(time_s, trace.time_s, known, left=0, right=0) == 1
    return np.where(is_known, values, np.nan)


def _note(leader: _Piece, followers: Sequence[_Piece], count: int) -> str:
    pieces = "; ".join(
        f"{piece.name} ({len(piece.beats)} good beats at {piece.heart_rate_bpm:.0f} beats/min)"
        for piece in (leader, *followers)
    )
    return (
        f"Combined from recordings made one after another: {pieces}. The first {count} beats of "
        "each were aligned at the dicrotic notch and stretched to the timing of the first named. "
        "The intervals do not cover a change in the subject between the recordings."
    )
