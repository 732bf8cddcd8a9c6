"""Raw echo samples to band-limited analytic lines, at about two samples a cycle."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from pulsewave.recording import EchoFormat, FloatArray

Lines = NDArray[np.complex64]

# Corners of the zero-phase pass band, as multiples of the probe's frequency. It leans low because
# tissue takes the high frequencies out of a deep echo.
_BAND_CORNERS = (0.2, 0.55, 1.35, 1.8)

# Samples computed and dropped at each end of a gate, where the transform wraps round.
_GUARD = 8

_ONE_THREAD_BYTES = 500_000


class AnalyticFilter:
    """Band-passes any range of depths on its own, so that tracking pays only for the walls."""

    def __init__(self, echo_format: EchoFormat) -> None:
        self._format = echo_format
        cycle_samples = echo_format.fs_hz / echo_format.center_frequency_hz
        self._decimation = max(1, int(cycle_samples / 2))
        self.step_mm = self._decimation * echo_format.mm_per_sample
        self.cycle_mm = echo_format.mm_per_cycle

    @property
    def carrier_rad(self) -> float:
        """The nominal phase advance from one sample of a line to the next."""
        return 2 * math.pi * self.step_mm / self.cycle_mm

    def advance_rad(self, products: Any) -> Any:
        """That advance at an echo's own frequency, from samples times their forerunners' conjugate.

        Tissue lowers the frequency, and a probe's label may be wrong.
        """
        surplus_rad = np.angle(products * np.exp(-1j * self.carrier_rad))
        return np.maximum(self.carrier_rad + surplus_rad, _BAND_CORNERS[0] * self.carrier_rad)

    def steps(self, distance_mm: float) -> int:
        return round(distance_mm / self.step_mm)

    def depth_mm(self, position: Any) -> Any:
        """The depth of a position on a line, or of an array of them."""
        return self._format.start_depth_mm + position * self.step_mm

    def whole(self, rf: NDArray[Any]) -> Lines:
        count = rf.shape[1] // self._decimation
        size = fft.next_fast_len(count + 2 * _GUARD, real=True)
        samples = np.empty((len(rf), size * self._decimation), np.float32)
        first, end = _GUARD * self._decimation, _GUARD * self._decimation + rf.shape[1]
        samples[:, :first], samples[:, end:] = rf[:, :1], rf[:, -1:]
        samples[:, first:end] = rf
        return _analytic(samples, self._decimation, self._format)[:, _GUARD : _GUARD + count]

    def gate(self, rf: NDArray[Any], first: int, count: int) -> Lines:
        """Positions `first` to `first + count` of each frame's line; silent outside the frame."""
        matrix = _gate_matrix(count, self._decimation, self._format)
        samples = columns(rf, (first - _GUARD) * self._decimation, len(matrix))
        return product(samples.astype(np.float32), matrix).view(np.complex64)

    def resample(self, lines: Lines, starts: FloatArray, count: int) -> Lines:
        """`count` steps of each line from its own fractional start."""
        whole_steps = np.floor(starts).astype(int)
        size = fft.next_fast_len(count + 2 * _GUARD)
        index = np.clip(whole_steps[:, None] - _GUARD + np.arange(size), 0, lines.shape[1] - 1)
        spectrum = fft.fft(np.take_along_axis(lines, index, axis=1))
        # An analytic line has no negative frequencies: its bins run upwards from zero.
        turn_rad = np.outer(starts - whole_steps, 2 * np.pi * np.arange(size) / size)
        turn_rad = turn_rad.astype(np.float32)
        spectrum *= np.cos(turn_rad) + 1j * np.sin(turn_rad)
        shifted: Lines = fft.ifft(spectrum)
        return shifted[:, _GUARD : _GUARD + count]


def columns(rows: NDArray[Any], first: int, count: int) -> NDArray[Any]:
    """`count` columns from `first`, repeating the outermost where they run off the array."""
    if first >= 0 and first + count <= rows.shape[1]:
        return rows[:, first : first + count]
    return rows.take(np.arange(first, first + count), axis=1, mode="clip")


def product(rows: NDArray[Any], matrix: NDArray[Any]) -> NDArray[Any]:
    """In pieces too small for BLAS to start threads, which stall for long on a busy laptop."""
    product = np.empty((len(rows), matrix.shape[1]), matrix.dtype)
    step = max(_ONE_THREAD_BYTES // matrix.nbytes, 1)
    for first in range(0, len(rows), step):
        np.matmul(rows[first : first + step], matrix, out=product[first : first + step])
    return product


def _analytic(samples: NDArray[np.float32], decimation: int, echo_format: EchoFormat) -> Lines:
    size = samples.shape[1] // decimation
    gain = _pass_band(size, decimation, echo_format)
    lines: Lines = fft.ifft(fft.rfft(samples)[:, : len(gain)] * gain, size, overwrite_x=True)
    return lines


@lru_cache(maxsize=64)
def _gate_matrix(count: int, decimation: int, echo_format: EchoFormat) -> NDArray[np.float32]:
    """The filter as a matrix, which is faster on a short gate. Its columns are real and imaginary
    parts in turn.
    """
    impulses = np.eye((count + 2 * _GUARD) * decimation, dtype=np.float32)
    responses = _analytic(impulses, decimation, echo_format)[:, _GUARD:-_GUARD]
    return np.ascontiguousarray(responses).view(np.float32)


@lru_cache(maxsize=64)
def _pass_band(size: int, decimation: int, echo_format: EchoFormat) -> NDArray[np.float32]:
    """Gain of each kept bin, scaled so that a line's magnitude is the echo's amplitude."""
    samples = size * decimation
    nyquist = echo_format.fs_hz / (2 * echo_format.center_frequency_hz)
    frequency = 2 * nyquist * np.arange(min(size, samples // 2 + 1)) / samples
    stop, low, high, top = _BAND_CORNERS
    top = min(top, nyquist)
    ramp = np.interp(frequency, [stop, low, min(high, 0.85 * top), top], [0, 1, 1, 0])
    return (np.sin(np.pi / 2 * ramp) ** 2 * 2 / decimation).astype(np.float32)
