"""Time stamps as people leave them: missing, unsorted, repeated, sparse, coarse or restarted.

- Clock times are read as seconds, across midnight or 12:59. The date is ignored.
- With no time column, an empty row is a lost sample. With several, each channel takes the nearest
  one on its left.
- Rows without a time are placed between the others, if the rows are evenly spaced. Otherwise up to
  ten such rows, or 1%, are left out, and more are refused.
- Unsorted rows are sorted, and a clock that starts again begins a new block.
- Repeated or bunched stamps are read as an even clock that was rounded or stamped a packet at a
  time. Failing that, the repeats are averaged.
- A computer's coarse stamps are read as even samples. A late stamp is no gap if the next ones catch
  up within a second.
- A sample counter is not time, and where it skips there is a gap. A timer that overflows is read as
  running on.
- A channel whose empty cells recur 20 times a second or more has its own lower rate.
- Uneven steps are resampled. A step is a gap if it is over three times the 90th percentile of the
  steps, or over 0.3 s.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pulsewave.errors import ReadError
from pulsewave.io.computer_clock import computer_clock
from pulsewave.io.timing import Clock
from pulsewave.pulse.channels import MIN_PULSE_RATE_HZ
from pulsewave.recording import FloatArray

# Fewer rows than this, out of order, are points added by hand and not a second recording.
_FEWEST_IN_RUN = 10
# Two passes over one curve agree to within this share of its swing.
_SAME_CURVE = 0.05
# An instrument's steps are nearly all alike; a digitiser's are not.
_REGULAR_SHARE = 0.8
# Among uneven points, a step is a gap if it is this many of their longer steps, or could hide an
# ejection.
_SPARSE_STEPS, _LONGEST_SPARSE_S = 3.0, 0.3
_CROWDED_STEP = 0.2
# A clock that ticks this slowly is too coarse to fit a line to.
_COARSE_TICK_S = 0.099
# Leaving out a larger share of the rows would quietly lower the rate.
_MOST_UNSTAMPED = 0.01
# A row too many or too few puts stamps half a step off their line, or more.
_ON_LINE_STEPS = 0.25
_FEWEST_ON_LINE = 3
# Stamps this share of the mean step apart came in one packet. Packets come at least this often,
# and a clock that repeats itself ticks at least this often.
_PACKET_STEP, _LONGEST_PACKET_S, _LONGEST_TICK_S = 0.2, 0.5, 1.01
# The step of the slowest pulse channel, with room for rounding.
_SLOWEST_OWN_STEP_S = 1.02 / MIN_PULSE_RATE_HZ


def filled_in(stamps: FloatArray, has_value: NDArray[np.bool_]) -> FloatArray | None:
    """With a stamp for the rows that lack one. None if none do, or if the rows are not even."""
    stamped = np.isfinite(stamps)
    rows, lacking = np.flatnonzero(stamped), np.flatnonzero(has_value & ~stamped)
    if not len(lacking) or len(rows) < _FEWEST_ON_LINE:
        return None
    since = stamps[rows] - stamps[rows[0]]
    centred = rows - rows.mean()
    step = (centred @ since) / (centred @ centred)
    if not np.abs(since - since.mean() - step * centred).max() < _ON_LINE_STEPS * step:
        return None
    # Further out than the stamps are apart, a number is more likely a total than a sample.
    reach = np.median(np.diff(rows))
    lacking = lacking[(lacking > rows[0] - reach) & (lacking < rows[-1] + reach)]
    if not len(lacking):
        return None
    whole = stamps.copy()
    whole[lacking] = stamps[rows[0]] + since.mean() + step * (lacking - rows.mean())
    return whole


def restarts(stamps: FloatArray, values: FloatArray) -> list[int]:
    """The rows at which the clock goes back, and times a second recording over the first."""
    if (stamps[1:] >= stamps[:-1]).all():
        return []
    rows = np.flatnonzero(np.isfinite(stamps) & np.isfinite(values))
    stamps, values = stamps[rows], values[rows]
    edges = [0, *(np.flatnonzero(np.diff(stamps) < 0) + 1).tolist(), len(rows)]
    runs = [slice(*run) for run in pairwise(edges) if run[1] - run[0] >= _FEWEST_IN_RUN]
    found = []
    for before, run in pairwise(runs):
        earlier = stamps[before]
        shared = (stamps[run] >= earlier[0]) & (stamps[run] <= earlier[-1])
        again, later = stamps[run][shared], values[run][shared]
        if len(again) < _FEWEST_IN_RUN:
            continue
        # Points added later fill a hole, where the earlier run has none.
        if ((earlier >= again[0]) & (earlier <= again[-1])).sum() >= _FEWEST_IN_RUN / 2:
            apart = np.abs(later - np.interp(again, earlier, values[before])).mean()
            if apart > _SAME_CURVE * np.ptp(values[before]) or np.isin(again, earlier).mean() > 0.5:
                found.append(int(rows[run.start]))
    return found


def tidy(
    name: str, stamps_s: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray, list[str]]:
    """The rows that have a stamp, in order, and notes on what that took."""
    notes = []
    stamped = np.isfinite(stamps_s)
    if not stamped.all():
        orphans = np.flatnonzero(~stamped & np.isfinite(values)) + 1
        if len(orphans) > max(_FEWEST_IN_RUN, _MOST_UNSTAMPED * len(values)):
            raise ReadError(
                f"{name} has no value for sample {orphans[0]} and {len(orphans) - 1} more; "
                "fill them in, or remove the column and give the sampling rate"
            )
        if len(orphans):
            more = f" and {len(orphans) - 1} more" if len(orphans) > 1 else ""
            notes.append(f"Left out for lack of a time: sample {orphans[0]}{more}.")
        stamps_s, values = stamps_s[stamped], values[stamped]
    if (stamps_s[1:] < stamps_s[:-1]).any():
        if cuts := restarts(stamps_s, values):
            raise ReadError(f"{name} starts again at sample {cuts[0] + 1}; split the file there")
        order = np.argsort(stamps_s, kind="stable")
        stamps_s, values = stamps_s[order], values[order]
        notes.append("Rows were sorted by time.")
    return stamps_s, values, notes


def clock_of(stamps_s: FloatArray, values: FloatArray) -> tuple[Clock, FloatArray, list[str]]:
    """The clock of two or more sorted stamps, the value at each of its times, and notes."""
    notes = []
    if stamps_s[0] < stamps_s[-1] and (stamps_s[1:] == stamps_s[:-1]).any():
        if rate_hz := _rate_between_ticks(stamps_s):
            return _taken_as_even(values, rate_hz)
        try:
            return Clock.from_stamps(stamps_s), values, []
        except ReadError:
            if rate_hz := _rate_of_bunches(stamps_s):
                return _taken_as_even(values, rate_hz)
            if placed := _by_computer(stamps_s, values):
                return placed
            stamps_s, values = _merged(stamps_s, values)
            notes.append("Values with the same time stamp were averaged.")
    clock = Clock.from_stamps(stamps_s)
    if not clock.is_even:
        if not notes and (rate_hz := _rate_of_bunches(stamps_s)):
            return _taken_as_even(values, rate_hz)
        if not notes and (placed := _by_computer(stamps_s, values)):
            return placed
        clock = _allowing_for_sparse_points(clock)
        notes.append(_placed("uneven", clock))
    return clock, values, notes


def own_rows(
    name: str, stamps_s: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray, list[str]]:
    """Without the empty rows, if those recur so fast that they must be another channel's."""
    known = np.isfinite(values)
    resumed_s = stamps_s[1:][known[1:] & ~known[:-1]]
    if len(resumed_s) < _FEWEST_IN_RUN or np.median(np.diff(resumed_s)) > _SLOWEST_OWN_STEP_S:
        return stamps_s, values, []
    return stamps_s[known], values[known], [f"{name} was read from the rows that hold it."]


def _taken_as_even(values: FloatArray, rate_hz: float) -> tuple[Clock, FloatArray, list[str]]:
    note = f"Time is coarse; samples were taken as even, at {rate_hz:.5g} Hz."
    return Clock.at_rate(len(values), rate_hz), values, [note]


def _rate_of_bunches(stamps_s: FloatArray) -> float | None:
    """The rate of even samples whose stamps come in bunches, if none is missing.

    A logger stamps each packet as it arrives, and stamps with a fixed number of digits grow coarser
    as they grow. Either way, no stamp is further from its true time than from the next bunch.
    """
    time_s, steps_s = stamps_s - stamps_s[0], np.diff(stamps_s)
    rows = np.arange(len(time_s)) - len(steps_s) / 2
    step_s = (rows @ time_s) / (rows @ rows)
    is_tick = steps_s > _PACKET_STEP * step_s
    ticks_s = steps_s[is_tick]
    repeats = np.count_nonzero(steps_s == 0) >= _FEWEST_IN_RUN
    if len(ticks_s) < _FEWEST_IN_RUN or not (repeats or is_tick.mean() < 0.5):
        return None
    if ticks_s.max() > (_LONGEST_TICK_S if repeats else _LONGEST_PACKET_S):
        return None
    reach_s = np.maximum(np.append(ticks_s[0], ticks_s), np.append(ticks_s, ticks_s[-1]))
    off_s = np.abs(time_s - time_s.mean() - step_s * rows)
    is_even = (off_s <= reach_s[np.append(0, is_tick.cumsum())]).all()
    return float(f"{1 / step_s:.9g}") if is_even else None


def _by_computer(
    stamps_s: FloatArray, values: FloatArray
) -> tuple[Clock, FloatArray, list[str]] | None:
    clock = computer_clock(stamps_s)
    if clock is None:
        return None
    if clock.is_even:
        return _taken_as_even(values, clock.rate_hz)
    return clock, values, [_placed("coarse", clock)]


def _placed(kind: str, clock: Clock) -> str:
    gaps = f", with {clock.gaps} gap{'s' * (clock.gaps > 1)}" if clock.gaps else ""
    return f"Time is {kind}{gaps}; samples were placed at {clock.rate_hz:.5g} Hz."


def _rate_between_ticks(stamps_s: FloatArray) -> float | None:
    ticks = np.flatnonzero(np.diff(stamps_s)) + 1
    if len(ticks) < 3:
        return None
    steps_s, counts = np.diff(stamps_s[ticks]), np.diff(ticks)
    if steps_s.min() < _COARSE_TICK_S or np.ptp(counts) > 1 or np.ptp(steps_s) > steps_s.min() / 2:
        return None
    return float(f"{counts.sum() / steps_s.sum():.9g}")


def _merged(stamps_s: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    unique_s, group = np.unique(stamps_s, return_inverse=True)
    known = np.isfinite(values)
    counts = np.bincount(group, known)
    return unique_s, np.bincount(group, np.where(known, values, 0)) / np.where(
        counts, counts, np.nan
    )


def _allowing_for_sparse_points(clock: Clock) -> Clock:
    steps_s = np.diff(clock.time_s)
    short_s, usual_s, long_s = np.quantile(steps_s, [0.01, 0.5, 0.9])
    if np.isclose(steps_s, usual_s, rtol=0.25, atol=0).mean() >= _REGULAR_SHARE:
        return clock
    return replace(
        clock,
        bridged_s=min(_SPARSE_STEPS * long_s, _LONGEST_SPARSE_S),
        crowded=bool(short_s < _CROWDED_STEP * usual_s),
    )
