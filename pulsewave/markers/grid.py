"""All beats of a recording on one time grid, so that each method is one array operation."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from pulsewave.beat import Beat
from pulsewave.recording import FloatArray

GRID_HZ = 250.0
_LEAD_COLUMNS = 25
# Everything below this passes untouched, so that no peak is shaved. Mains hum does not pass.
_PASS_BAND_HZ = 30.0
_ROLL_OFF = 0.4
# Straight lines between samples this close miss a pulse by less than 0.05%.
_DENSE_HZ = 500.0
# Beats are lined up on their steepest rise, which noise moves far less than it moves the foot.
# Gauss-Newton steps then match all of systole to the neighbours', lest jitter blunt the ensemble.
_ALIGNMENT_SIGMA_S = 0.03
_ALIGNMENT_STEPS = 2
_ALIGNED_SHARE_OF_BEAT = 0.5
_UPSTROKE_S = 0.2
_UPSTROKE_SHARE_OF_BEAT = 0.4
# Enough neighbours to cut noise fourfold, and few enough to follow a changing pulse.
_ENSEMBLE_BEATS = 15


class BeatGrid:
    """Rows are beats. Columns are `time_s` from each beat's `origin_s`, which lies at its foot."""

    def __init__(self, beats: Sequence[Beat]) -> None:
        self.beats = beats
        self.duration_s: FloatArray = np.array([beat.duration_s for beat in beats])
        needed = math.ceil(self.duration_s.max() * GRID_HZ) + 2 * _LEAD_COLUMNS
        columns = fft.next_fast_len(needed, real=True)
        self.time_s: FloatArray = (np.arange(columns) - _LEAD_COLUMNS) / GRID_HZ
        self._dense: dict[str, _Dense] = {}
        self.origin_s: FloatArray = np.array([beat.onset_s for beat in beats])
        self.origin_s = self.origin_s + self._misalignment_s()
        inside = np.clip((self.duration_s[:, None] - self.time_s) * GRID_HZ, 0, 1)
        inside *= self.time_s >= 0
        self._weights: FloatArray = inside / inside.sum(axis=1, keepdims=True)

    def has(self, channel: str) -> bool:
        return any(channel in beat.traces for beat in self.beats)

    def waves(self, channel: str) -> FloatArray:
        """The channel, interpolated within its band. A beat with a gap in it is a row of NaN."""
        if channel not in self._dense:
            self._dense[channel] = _Dense(self.beats, channel)
        return self._dense[channel].at(self.origin_s[:, None] + self.time_s)

    def mean(self, waves: FloatArray) -> FloatArray:
        """Each beat's mean from foot to foot."""
        means: FloatArray = np.einsum("ij,ij->i", waves, self._weights)
        return means

    def at(self, waves: FloatArray, time_s: FloatArray) -> FloatArray:
        """Each beat's value at its own row of times; NaN where the time is NaN."""
        positions = np.reshape(time_s * GRID_HZ + _LEAD_COLUMNS, (len(waves), -1))
        return _interpolate(waves, positions).reshape(time_s.shape)

    def window(self, start_s: FloatArray | float, end_s: FloatArray | float) -> NDArray[np.bool_]:
        """Which columns lie between each beat's two times."""
        after = self.time_s >= np.reshape(start_s, (-1, 1))
        return after & (self.time_s <= np.reshape(end_s, (-1, 1)))

    def time_of_max(self, waves: FloatArray, window: NDArray[np.bool_]) -> FloatArray:
        """When each beat is highest within `window`, between columns; NaN if it is empty."""
        return self.crest(waves, window)[0]

    def crest(self, waves: FloatArray, window: NDArray[np.bool_]) -> tuple[FloatArray, FloatArray]:
        """The time and the value of each beat's highest point, on a parabola through it."""
        masked = np.where(window, waves, -np.inf)
        column = masked.argmax(axis=1).clip(1, waves.shape[1] - 2)
        rows = np.arange(len(waves))
        before, top, after = (waves[rows, column + step] for step in (-1, 0, 1))
        bend = before - 2 * top + after
        vertex = np.divide(before - after, 2 * bend, out=np.zeros(len(waves)), where=bend < 0)
        vertex = np.where(np.isfinite(masked[rows, column]), vertex.clip(-0.5, 0.5), np.nan)
        value = top + vertex * (after - before) / 2 + vertex**2 * bend / 2
        return self.time_s[column] + vertex / GRID_HZ, value

    def _misalignment_s(self) -> FloatArray:
        slope = smooth(self.waves(self.beats[0].channel), _ALIGNMENT_SIGMA_S, derivative=1)
        until_s = np.minimum(_UPSTROKE_S, _UPSTROKE_SHARE_OF_BEAT * self.duration_s)
        steepest_s = np.nan_to_num(self.time_of_max(slope, self.window(0, until_s)))
        usual_s: FloatArray = ndimage.median_filter(steepest_s, _ENSEMBLE_BEATS, mode="mirror")
        shift_s = steepest_s - usual_s
        systole = self.window(self.time_s[0], _ALIGNED_SHARE_OF_BEAT * self.duration_s)
        for _ in range(_ALIGNMENT_STEPS):
            shifted = self.at(slope, self.time_s + shift_s[:, None])
            usual = ensemble(shifted)
            change = np.gradient(usual, 1 / GRID_HZ, axis=1) * systole
            early_s = ((shifted - usual) * change).sum(axis=1) / (change**2).sum(axis=1)
            shift_s -= np.nan_to_num(early_s).clip(-_ALIGNMENT_SIGMA_S, _ALIGNMENT_SIGMA_S)
        return shift_s


def ensemble(waves: FloatArray) -> FloatArray:
    """For each beat, the mean of the beats around it. Rows of NaN stay so, and are left out."""
    whole = np.isfinite(waves[:, 0])
    means = np.full_like(waves, np.nan)
    if whole.sum() > _ENSEMBLE_BEATS:
        means[whole] = ndimage.uniform_filter1d(waves[whole], _ENSEMBLE_BEATS, axis=0)
    elif whole.any():
        means[whole] = waves[whole].mean(axis=0)
    return means


def ensemble_size(waves: FloatArray) -> int:
    return max(min(len(waves), _ENSEMBLE_BEATS), 1)


def smooth(waves: FloatArray, sigma_s: float, derivative: int = 0) -> FloatArray:
    """Gaussian smoothing, which cannot ring and so invents no wave; or its derivative."""
    frequency_hz = cosine_frequencies_hz(waves.shape[1], GRID_HZ)
    smoothed = filter_rows(waves, np.exp(-2 * (np.pi * sigma_s * frequency_hz) ** 2))
    for _ in range(derivative):
        smoothed = np.gradient(smoothed, 1 / GRID_HZ, axis=1)
    return smoothed


def low_pass(waves: FloatArray, pass_band_hz: FloatArray) -> FloatArray:
    """Each beat with everything below its own `pass_band_hz` untouched."""
    frequency_hz = cosine_frequencies_hz(waves.shape[1], GRID_HZ)
    return filter_rows(waves, _flat_gain(frequency_hz / pass_band_hz[:, None]))


class _Dense:
    """One channel of every beat, upsampled through the cosine transform."""

    def __init__(self, beats: Sequence[Beat], channel: str) -> None:
        rate_hz = next(beat.traces[channel].rate_hz for beat in beats if channel in beat.traces)
        rows = [_whole_samples(beat, channel, rate_hz) for beat in beats]
        length = fft.next_fast_len(max(max(len(row) for row in rows), 2), real=True)
        samples = np.empty((len(rows), length))
        for padded, row in zip(samples, rows, strict=True):
            padded[: len(row)] = row
            padded[len(row) :] = row[-1]
        factor = math.ceil(_DENSE_HZ / max(rate_hz, 1) - 1e-3)
        gain = _flat_gain(cosine_frequencies_hz(length, rate_hz) / _PASS_BAND_HZ)
        self._values = filter_rows(samples, gain * factor, length * factor)
        self._rate_hz = rate_hz * factor
        starts_s = [beat.traces[channel].start_s if channel in beat.traces else 0 for beat in beats]
        self._start_s = np.array(starts_s) - (factor - 1) / (2 * self._rate_hz)

    def at(self, time_s: FloatArray) -> FloatArray:
        return _interpolate(self._values, (time_s - self._start_s[:, None]) * self._rate_hz)


def _whole_samples(beat: Beat, channel: str, rate_hz: float) -> FloatArray:
    """The beat's samples with gaps in the margins filled; one NaN if the beat itself has a gap."""
    trace = beat.traces.get(channel)
    if trace is None or not math.isclose(trace.rate_hz, rate_hz, rel_tol=1e-6):
        return np.full(1, np.nan)
    covered = (
        trace.start_s - 1 / rate_hz <= beat.onset_s and beat.end_s <= trace.end_s + 1 / rate_hz
    )
    if not covered or not len(trace.samples):
        return np.full(1, np.nan)
    if not math.isnan(trace.samples.sum()):
        return trace.samples
    within = trace.between(beat.onset_s, beat.end_s).samples
    if not len(within) or np.isnan(within).any():
        return np.full(1, np.nan)
    known = np.flatnonzero(np.isfinite(trace.samples))
    filled: FloatArray = np.interp(np.arange(len(trace.samples)), known, trace.samples[known])
    return filled


def cosine_frequencies_hz(length: int, rate_hz: float) -> FloatArray:
    return np.arange(length, dtype=np.float64) * (rate_hz / (2 * length))


def _flat_gain(relative_frequency: FloatArray) -> FloatArray:
    beyond = np.clip((relative_frequency - 1) / _ROLL_OFF, 0, 1)
    return 1 - beyond**2 * (3 - 2 * beyond)


def filter_rows(rows: FloatArray, gain: FloatArray, length: int | None = None) -> FloatArray:
    """Each row with a zero-phase `gain` at its `cosine_frequencies_hz`, resampled to `length`."""
    filtered: FloatArray = fft.idct(fft.dct(rows) * gain, n=length)
    return filtered


def _interpolate(rows: FloatArray, positions: FloatArray) -> FloatArray:
    """Each row at its own fractional positions, held at its ends."""
    positions = positions.clip(0, rows.shape[1] - 1)
    # fmin also turns a NaN into an index. The value there still comes out as NaN.
    left = np.fmin(positions, rows.shape[1] - 2).astype(np.intp)
    flat = left + rows.shape[1] * np.arange(len(rows))[:, None]
    low: FloatArray = rows.take(flat)
    values: FloatArray = low + (positions - left) * (rows.take(flat + 1) - low)
    return values
