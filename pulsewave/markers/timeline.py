"""A recording's beats, laid end to end again."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from pulsewave.beat import Beat
from pulsewave.recording import FloatArray

# Time without any beat is cut to this, which is longer than any pause of the heart.
_LONGEST_BREAK_S = 5.0
_MARGIN_S = 1.0


class Timeline:
    """`onset_s` and `end_s` are those of beats in time order, on a clock of the timeline's own."""

    def __init__(self, beats: Sequence[Beat]) -> None:
        self._beats = beats
        onset_s = np.array([beat.onset_s for beat in beats])
        duration_s = np.array([beat.duration_s for beat in beats])
        steps_s = np.minimum(np.diff(onset_s), duration_s[:-1] + _LONGEST_BREAK_S)
        self.onset_s: FloatArray = _MARGIN_S + np.append(0, steps_s.cumsum())
        self.end_s: FloatArray = self.onset_s + duration_s
        self._length_s = float(self.end_s.max()) + _MARGIN_S

    def smoothed(
        self, channel: str, sigma_s: float, step_s: float, held_s: float = math.inf
    ) -> FloatArray:
        """The channel after Gaussian smoothing, at every `step_s`. It is NaN where not known.

        So it is where one value is repeated for longer than `held_s`.
        """
        time_s = np.arange(0, self._length_s, step_s)
        held = [
            (beat.traces[channel], onset_s - beat.onset_s)
            for beat, onset_s in zip(self._beats, self.onset_s.tolist(), strict=True)
            if channel in beat.traces
        ]
        if not held:
            return np.full_like(time_s, np.nan)
        rate_hz = held[0][0].rate_hz
        origin_s = (held[0][0].start_s + held[0][1]) % (1 / rate_hz)
        samples = np.full(math.ceil(self._length_s * rate_hz), np.nan)
        for trace, shift_s in held:
            first = round((trace.start_s + shift_s - origin_s) * rate_hz)
            if trace.rate_hz == rate_hz and 0 <= first <= len(samples) - len(trace.samples):
                samples[first : first + len(trace.samples)] = trace.samples
        runs = np.diff(np.flatnonzero(np.r_[True, samples[1:] != samples[:-1], True]))
        samples[np.repeat(runs > held_s * rate_hz, runs)] = np.nan
        samples = ndimage.gaussian_filter1d(samples, sigma_s * rate_hz, truncate=2.5)
        return np.asarray(np.interp(time_s, origin_s + np.arange(len(samples)) / rate_hz, samples))
