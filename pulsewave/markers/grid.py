"""All beats of a recording on one time grid, so that each method is one array operation."""

import math
from collections.abc import Sequence
from copy import copy
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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
# Positions this close, in samples, are the same.
_SAME_POSITION = 1e-3
# Beats are lined up on their steepest rise, which noise moves far less than it moves the foot.
# Gauss-Newton steps then match all of systole to the neighbours', lest jitter blunt the ensemble.
_ALIGNMENT_SIGMA_S = 0.03
_ALIGNMENT_STEPS = 2
_ALIGNED_SHARE_OF_BEAT = 0.5
_ALIGNMENT_MARGIN_S = 0.12
_UPSTROKE_S = 0.2
_UPSTROKE_SHARE_OF_BEAT = 0.4
# Enough neighbours to cut noise fourfold, and few enough to follow a changing pulse.
_ENSEMBLE_BEATS = 15
_BLOCK_BEATS = 16
_ENSEMBLE_WEIGHTS = np.mean(
    [np.eye(_BLOCK_BEATS, _BLOCK_BEATS + _ENSEMBLE_BEATS - 1, k) for k in range(_ENSEMBLE_BEATS)], 0
)
_BESIDE = np.array([[-1], [0], [1]])


class BeatGrid:
    """Rows are beats. Columns are `time_s` from each beat's `origin_s`, which lies at its foot."""

    def __init__(self, beats: Sequence[Beat]) -> None:
        self.beats = beats
        self.duration_s: FloatArray = np.array([beat.duration_s for beat in beats])
        needed = math.ceil(self.duration_s.max() * GRID_HZ) + 2 * _LEAD_COLUMNS
        columns = fft.next_fast_len(needed, real=True)
        self.time_s: FloatArray = (np.arange(columns) - _LEAD_COLUMNS) / GRID_HZ
        self._columns = np.arange(columns, dtype=np.int16)
        self._channels = set().union(*(beat.traces for beat in beats))
        self._dense: dict[str, _Dense] = {}
        self.origin_s: FloatArray = np.array([beat.onset_s for beat in beats])
        self.origin_s = self.origin_s + self._misalignment_s()
        self._inside = (self.duration_s * GRID_HZ)[:, None] - self.time_s * GRID_HZ
        self._inside.clip(0, 1, out=self._inside)
        self._inside[:, :_LEAD_COLUMNS] = 0

    def has(self, channel: str) -> bool:
        return channel in self._channels

    def waves(self, channel: str) -> FloatArray:
        """The channel, interpolated within its band. A beat with a gap in it is a row of NaN."""
        if channel not in self._dense:
            self._dense[channel] = _Dense(self.beats, channel)
        return self._dense[channel].on_grid(self.origin_s + self.time_s[0], len(self.time_s))

    def until(self, end_s: float) -> "BeatGrid":
        """The first columns alone, for times and crests in waves that `cut` has shortened."""
        needed = math.ceil(end_s * GRID_HZ) + _LEAD_COLUMNS
        columns = fft.next_fast_len(needed, real=True)
        early = copy(self)
        early.time_s, early._columns = self.time_s[:columns], self._columns[:columns]
        return early

    def cut(self, waves: FloatArray | NDArray[np.bool_]) -> FloatArray:
        """This grid's columns, in single precision: half the work, for the same times."""
        return cast(FloatArray, waves[:, : len(self.time_s)].astype(np.float32))

    def mean(self, waves: FloatArray) -> FloatArray:
        """Each beat's mean from foot to foot."""
        means: FloatArray = np.vecdot(waves, self._inside) / (self.duration_s * GRID_HZ)
        return means

    def at(self, waves: FloatArray, time_s: FloatArray) -> FloatArray:
        """Each beat's value at its own row of times; NaN where the time is NaN."""
        positions = np.reshape(time_s * GRID_HZ + _LEAD_COLUMNS, (len(waves), -1))
        return _interpolate(waves, positions).reshape(time_s.shape)

    def window(self, start_s: FloatArray | float, end_s: FloatArray | float) -> NDArray[np.bool_]:
        """Which columns lie between each beat's two times."""
        first = self.time_s.searchsorted(start_s)
        # NaN sorts last, which would make it an end after every column.
        stop = self.time_s.searchsorted(np.fmax(end_s, -np.inf), "right")
        after = self._columns >= first.astype(np.int16).reshape(-1, 1)
        return after & (self._columns < stop.astype(np.int16).reshape(-1, 1))

    def time_of_max(self, waves: FloatArray, window: NDArray[np.bool_]) -> FloatArray:
        """When each beat is highest within `window`, between columns; NaN if it is empty."""
        return self.crest(waves, window)[0]

    def crest(self, waves: FloatArray, window: NDArray[np.bool_]) -> tuple[FloatArray, FloatArray]:
        """The time and the value of each beat's highest point, on a parabola through it."""
        used = np.asarray(window.any(axis=0))
        first, stop = used.argmax(), len(used) - used[::-1].argmax()
        masked = np.where(window[:, first:stop], waves[:, first:stop], -np.inf)
        highest, rows = masked.argmax(axis=1), np.arange(len(waves))
        column = np.minimum(np.maximum(highest + first, 1), waves.shape[1] - 2)
        before, top, after = waves[rows, column + _BESIDE].astype(np.float64)
        bend, tilt = before - 2 * top + after, (after - before) / 2
        vertex = np.minimum(np.maximum(-tilt / np.where(bend < 0, bend, -np.inf), -0.5), 0.5)
        vertex[~np.isfinite(masked[rows, highest])] = np.nan
        return self.time_s[column] + vertex / GRID_HZ, top + vertex * (tilt + vertex * bend / 2)

    def _misalignment_s(self) -> FloatArray:
        aligned_s = _ALIGNED_SHARE_OF_BEAT * self.duration_s
        early = self.until(aligned_s.max() + _ALIGNMENT_MARGIN_S)
        waves = early.waves(self.beats[0].channel)
        slope = smooth(early.cut(waves - waves[:, :1]), _ALIGNMENT_SIGMA_S, derivative=1)
        until_s = np.minimum(_UPSTROKE_S, _UPSTROKE_SHARE_OF_BEAT * self.duration_s)
        steepest_s = np.nan_to_num(early.time_of_max(slope, early.window(0, until_s)))
        usual_s: FloatArray = ndimage.median_filter(steepest_s, _ENSEMBLE_BEATS, mode="mirror")
        shift_s = steepest_s - usual_s
        systole = early.window(self.time_s[0], aligned_s)
        for _ in range(_ALIGNMENT_STEPS):
            shifted = _resample(slope, shift_s * GRID_HZ, 1, slope.shape[1])
            usual = ensemble(shifted)
            change = differences(usual) * systole
            early_s = np.vecdot(shifted - usual, change) / np.vecdot(change, change)
            shift_s -= np.nan_to_num(early_s).clip(-_ALIGNMENT_SIGMA_S, _ALIGNMENT_SIGMA_S)
        return shift_s


def ensemble(waves: FloatArray) -> FloatArray:
    """For each beat, the mean of the beats around it. Rows of NaN stay so, and are left out."""
    whole = np.isfinite(waves[:, 0])
    if not whole.all():
        means = np.full_like(waves, np.nan)
        if whole.any():
            means[whole] = ensemble(waves[whole])
        return means
    if len(waves) <= _ENSEMBLE_BEATS:
        return np.full_like(waves, waves.mean(axis=0))
    # A block of beats at a time, as one product: a filter down the columns is far slower.
    side = _ENSEMBLE_BEATS // 2
    padded = np.concatenate([waves[side - 1 :: -1], waves, waves[: -side - 1 : -1]])
    means, weights = np.empty_like(waves), _ENSEMBLE_WEIGHTS.astype(waves.dtype)
    for first in range(0, len(waves), len(weights)):
        block = padded[first : first + weights.shape[1]]
        count = len(block) - 2 * side
        np.matmul(weights[:count, : len(block)], block, out=means[first : first + count])
    return means


def differences(waves: FloatArray) -> FloatArray:
    """Each wave's slope per second, by central differences."""
    slope = np.empty(waves.shape, waves.dtype)
    flat = waves.ravel()
    np.subtract(flat[2:], flat[:-2], out=slope.ravel()[1:-1])
    slope[:, 0], slope[:, -1] = 2 * (waves[:, 1] - waves[:, 0]), 2 * (waves[:, -1] - waves[:, -2])
    slope *= GRID_HZ / 2
    return slope


def ensemble_size(waves: FloatArray) -> int:
    return max(min(len(waves), _ENSEMBLE_BEATS), 1)


def smooth(waves: FloatArray, sigma_s: float, derivative: int = 0) -> FloatArray:
    """Gaussian smoothing, which cannot ring and so invents no wave; or its derivative."""
    frequency_hz = cosine_frequencies_hz(waves.shape[1], GRID_HZ)
    smoothed = filter_rows(waves, np.exp(-2 * (np.pi * sigma_s * frequency_hz) ** 2))
    for _ in range(derivative):
        smoothed = differences(smoothed)
    return smoothed


def low_pass(waves: FloatArray, pass_band_hz: FloatArray) -> FloatArray:
    """Each beat with everything below its own `pass_band_hz` untouched."""
    frequency_hz = cosine_frequencies_hz(waves.shape[1], GRID_HZ)
    relative = np.divide(frequency_hz, pass_band_hz[:, None], dtype=waves.dtype)
    return filter_rows(waves, _flat_gain(relative))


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
        # Single precision is ample for what is left once each beat's level is set aside.
        self._level = samples[:, :1]
        swings = cast(FloatArray, (samples - self._level).astype(np.float32))
        self._values = filter_rows(swings, gain * factor, length * factor)
        self._rate_hz = rate_hz * factor
        starts_s = [beat.traces[channel].start_s if channel in beat.traces else 0 for beat in beats]
        self._start_s = np.array(starts_s) - (factor - 1) / (2 * self._rate_hz)

    def on_grid(self, start_s: FloatArray, columns: int) -> FloatArray:
        first = (start_s - self._start_s) * self._rate_hz
        return self._level + _resample(self._values, first, self._rate_hz / GRID_HZ, columns)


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
    return 1 - beyond * beyond * (3 - 2 * beyond)


def filter_rows(rows: FloatArray, gain: FloatArray, length: int | None = None) -> FloatArray:
    """Each row with a zero-phase `gain` at its `cosine_frequencies_hz`, resampled to `length`."""
    spectra = fft.dct(rows)
    spectra *= gain.astype(spectra.dtype, copy=False)
    filtered: FloatArray = fft.idct(spectra, n=length, overwrite_x=True)
    return filtered


def _resample(rows: FloatArray, first: FloatArray, step: float, count: int) -> FloatArray:
    """Each row at `count` positions `step` apart from its own `first`, held at its ends."""
    stride = round(step)
    if abs(step - stride) * count > _SAME_POSITION:
        return _interpolate(rows, first[:, None] + step * np.arange(count))
    # A whole step gives every column the same fraction, so rows can be copied in one piece.
    span = stride * (count - 1) + 2
    first = first.clip(-span, rows.shape[1])
    left = np.floor(first).astype(np.intp)
    before, after = max(-left.min(), 0), max(left.max() + span - rows.shape[1], 0)
    if before or after:
        ends = rows[:, :1].repeat(before, axis=1), rows[:, -1:].repeat(after, axis=1)
        rows = np.concatenate([ends[0], rows, ends[1]], axis=1)
    spans, each = sliding_window_view(rows, span, axis=1), (np.arange(len(rows)), left + before)
    low = spans[:, :, ::stride][each][:, :count]
    values: FloatArray = spans[:, :, 1::stride][each] - low
    values *= (first - left).astype(rows.dtype)[:, None]
    values += low
    return values


def _interpolate(rows: FloatArray, positions: FloatArray) -> FloatArray:
    """Each row at its own fractional positions, held at its ends."""
    positions = positions.clip(0, rows.shape[1] - 1)
    # fmin also turns a NaN into an index. The value there still comes out as NaN.
    left = np.fmin(positions, rows.shape[1] - 2).astype(np.intp)
    flat = left + rows.shape[1] * np.arange(len(rows))[:, None]
    low: FloatArray = rows.take(flat)
    values: FloatArray = low + (positions - left) * (rows.take(flat + 1) - low)
    return values
