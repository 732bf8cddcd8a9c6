"""The recent past of one channel."""

import math

import numpy as np

from pulsewave.errors import InputError
from pulsewave.recording import FloatArray, Trace

# A pulse has nothing above 40 Hz. Averaging down to this rate keeps beats small, and loses neither
# contour nor timing.
MAX_RATE_HZ = 500.0
# No instrument reads this; it is an overflow or a marker for "no value", and counts as a gap.
_MAX_MAGNITUDE = 1e15
# A block that starts late leaves a gap. One later than this is on another clock.
_LONGEST_GAP_S = 600.0


class ChannelBuffer:
    """Samples at no more than `MAX_RATE_HZ`, counted from the channel's first.

    Every time derives from that count, so that no rounding depends on how the samples arrived.
    """

    def __init__(self, rate_hz: float, start_s: float) -> None:
        if not 0 < rate_hz < math.inf:
            raise InputError(f"a trace's rate_hz must be above 0, got {rate_hz}")
        self._source_rate_hz = rate_hz
        self._due_s = start_s
        self._group = max(1, math.ceil(rate_hz / MAX_RATE_HZ - 1e-3))
        self._ungrouped: FloatArray = np.empty(0)
        self._samples: FloatArray = np.empty(0)
        self._dropped = 0
        self.rate_hz = float(rate_hz / self._group)
        self.start_s = float(start_s + (self._group - 1) / (2 * rate_hz))

    @property
    def count(self) -> int:
        return self._dropped + len(self._samples)

    @property
    def end_s(self) -> float:
        return self.start_s + self.count / self.rate_hz

    def append(self, trace: Trace) -> None:
        if not math.isclose(trace.rate_hz, self._source_rate_hz, rel_tol=1e-6):
            raise InputError(
                f"a channel must keep its rate of {self._source_rate_hz:g} Hz, "
                f"got {trace.rate_hz:g} Hz"
            )
        fresh = np.concatenate([self._gap_before(trace), trace.samples], dtype=np.float64)
        self._due_s += len(fresh) / self._source_rate_hz
        fresh = np.where(np.abs(fresh) < _MAX_MAGNITUDE, fresh, np.nan)
        if self._group > 1:
            waiting = np.concatenate([self._ungrouped, fresh])
            whole = len(waiting) - len(waiting) % self._group
            fresh = waiting[:whole].reshape(-1, self._group).sum(axis=1) / self._group
            self._ungrouped = waiting[whole:].copy()
        self._samples = np.concatenate([self._samples, fresh])

    def _gap_before(self, trace: Trace) -> FloatArray:
        late_s = trace.start_s - self._due_s
        if not late_s <= _LONGEST_GAP_S:
            raise InputError(
                f"a block must start within {_LONGEST_GAP_S:g} s of the last one's end at "
                f"{self._due_s:g} s, got {trace.start_s:g} s"
            )
        return np.full(max(round(late_s * self._source_rate_hz), 0), np.nan)

    def since(self, index: int) -> FloatArray:
        return self._samples[index - self._dropped :]

    def cut(self, start_s: float, end_s: float) -> Trace:
        """A copy of what is held from `start_s` to `end_s`."""
        first = max(math.ceil((start_s - self.start_s) * self.rate_hz), self._dropped)
        last = max(math.ceil((end_s - self.start_s) * self.rate_hz), first)
        samples = self._samples[first - self._dropped : last - self._dropped].copy()
        return Trace(samples, self.rate_hz, self.start_s + first / self.rate_hz)

    def keep_last(self, duration_s: float) -> None:
        surplus = len(self._samples) - math.ceil(duration_s * self.rate_hz)
        if surplus > 0:
            self._samples = self._samples[surplus:]
            self._dropped += surplus
