"""The pulse's smoothed slope, whose peaks are the rises that may be upstrokes."""

import math
from dataclasses import dataclass

import numpy as np

from pulsewave.recording import FloatArray

# Gaussian widths. The coarse one matches an upstroke, which lifts it furthest out of the noise.
# The fine one keeps the foot in place and still removes mains hum.
COARSE_SIGMA_S = 0.030
FINE_SIGMA_S = 0.012
_KERNEL_SIGMAS = 3.5

# The foot is sought backwards, from where the coarse slope has fallen to the first share of its
# peak, until the fine slope falls to the second. Unlike the minimum, this stays put when diastole
# ends flat.
_UPSTROKE_SHARE = 0.6
_FOOT_SHARE = 0.08
_LONGEST_LEAD_S = 0.3
# A carotid pulse often has a small wave just before ejection. The search stops at its ledge.
_LEDGE_SHARE = 0.35


@dataclass(frozen=True, slots=True)
class Rise:
    """A peak of the slope. `steepness` is in the channel's unit per second."""

    time_s: float
    steepness: float


class Slope:
    """Filters samples as they come. A gap has no slope, so a step across one is no rise."""

    def __init__(self, rate_hz: float, start_s: float) -> None:
        self.rate_hz = rate_hz
        self._reach = math.ceil(_KERNEL_SIGMAS * COARSE_SIGMA_S * rate_hz)
        self._coarse_kernel = self._gaussian(COARSE_SIGMA_S)
        self._fine_kernel = self._gaussian(FINE_SIGMA_S)
        self._last_sample = math.nan
        self._steps: FloatArray = np.zeros(2 * self._reach)
        self._coarse: FloatArray = np.zeros(2)
        self._fine: FloatArray = np.zeros(2)
        self._dropped = 0
        self._origin_s = start_s - (self._reach + 2.5) / rate_hz

    @property
    def known_s(self) -> float:
        """Every rise before this time has been reported."""
        return self._time_s(self._dropped + len(self._coarse) - 2)

    def extend(self, samples: FloatArray) -> list[Rise]:
        """The rises that these further samples reveal."""
        if not len(samples):
            return []
        steps = samples - np.concatenate([[self._last_sample], samples[:-1]])
        steps[np.isnan(steps)] = 0
        self._last_sample = samples[-1]
        steps = np.concatenate([self._steps, steps])
        self._steps = steps[len(samples) :]
        examined = len(self._coarse) - 2
        coarse = np.correlate(steps, self._coarse_kernel)
        self._coarse = np.concatenate([self._coarse, coarse])
        self._fine = np.concatenate([self._fine, np.correlate(steps, self._fine_kernel)])
        return self._peaks_from(examined)

    def finish(self) -> list[Rise]:
        """The rises that the filter's delay still hides."""
        return self.extend(np.full(2 * self._reach + 2, np.nan))

    def foot_s(self, rise: Rise) -> float:
        """Where `rise` leaves the diastolic decay."""
        peak = self._index(rise.time_s)
        first = max(self._index(rise.time_s - _LONGEST_LEAD_S), self._dropped)
        span = slice(first - self._dropped, peak + 1 - self._dropped)
        coarse, fine = self._coarse[span].tolist(), self._fine[span].tolist()
        at = len(coarse) - 1
        while at > 0 and coarse[at - 1] > _UPSTROKE_SHARE * rise.steepness:
            at -= 1
        level = _FOOT_SHARE * rise.steepness
        while at > 0 and fine[at - 1] > level:
            if fine[at] < min(fine[at - 1], _LEDGE_SHARE * rise.steepness):
                return self._time_s(first + at)
            at -= 1
        if at > 0 and fine[at] > level:
            return self._time_s(first + at - (fine[at] - level) / (fine[at] - fine[at - 1]))
        return self._time_s(first + at)

    def between(self, start_s: float, end_s: float) -> tuple[FloatArray, float]:
        """The coarse slope from `start_s` to `end_s`, and the time of its first value."""
        first, last = max(self._index(start_s), self._dropped), self._index(end_s) + 1
        return self._coarse[first - self._dropped : last - self._dropped], self._time_s(first)

    def keep_last(self, duration_s: float) -> None:
        surplus = len(self._coarse) - math.ceil(duration_s * self.rate_hz)
        if surplus > 0:
            self._coarse, self._fine = self._coarse[surplus:], self._fine[surplus:]
            self._dropped += surplus

    def _peaks_from(self, first: int) -> list[Rise]:
        slope = self._coarse[first:]
        middle = slope[1:-1]
        at = ((middle > slope[:-2]) & (middle >= slope[2:]) & (middle > 0)).nonzero()[0]
        if not len(at):
            return []
        before, top, after = slope[at], slope[at + 1], slope[at + 2]
        vertex = 0.5 * (before - after) / ((before - top) + (after - top))
        time_s = self._origin_s + (self._dropped + first + at + 1 + vertex) / self.rate_hz
        steepness = top - 0.25 * (before - after) * vertex
        return list(map(Rise, time_s.tolist(), steepness.tolist()))

    def _gaussian(self, sigma_s: float) -> FloatArray:
        time_s = np.arange(-self._reach, self._reach + 1) / self.rate_hz
        weights = np.exp(-0.5 * (time_s / sigma_s) ** 2)
        return weights * (self.rate_hz / float(weights.sum()))

    def _time_s(self, index: float) -> float:
        return self._origin_s + index / self.rate_hz

    def _index(self, time_s: float) -> int:
        return round((time_s - self._origin_s) * self.rate_hz)
