"""Point scatterers to radio-frequency lines.

A scatterer at depth d adds g(z − d) · cos(φ(z) − φ(d)) to the line: a Gaussian envelope centred on
it, under a carrier whose frequency falls with depth. The phase φ(d) is computed exactly. Only the
slow envelope goes through a coarse grid, from which one banded matrix gives the samples.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.recording import FloatArray
from pulsewave.simulate.rig import Rig

Float32Array = NDArray[np.float32]

# A bandwidth of 60% at −6 dB.
PULSE_SD_CYCLES = 0.625

_NEPER_PER_DB = math.log(10) / 20
_CELLS_PER_CYCLE = 2
# The envelope is below a thousandth this many cells from its centre.
_REACH_CELLS = 5
_MARGIN_CELLS = 2 * _REACH_CELLS + 3
_TILE_CELLS = 24
# The cubic spline that spreads a scatterer over four cells has this variance.
_SPLINE_VARIANCE_CELLS = 1 / 3


class Beam:
    def __init__(self, rig: Rig, attenuation_db_cm_mhz: float) -> None:
        frequency_mhz = rig.center_frequency_hz / 1e6
        cycle_mm = rig.format.mm_per_cycle
        round_trip_np_mm_mhz = 2 * attenuation_db_cm_mhz / 10 * _NEPER_PER_DB
        # Attenuation slides a Gaussian spectrum down by its variance times the loss per MHz.
        spectrum_sd_mhz = frequency_mhz / (2 * math.pi * PULSE_SD_CYCLES)
        self._downshift_per_mm = round_trip_np_mm_mhz * spectrum_sd_mhz**2 / frequency_mhz
        self._loss_np_mm = round_trip_np_mm_mhz * frequency_mhz * (1 - rig.depth_gain_share)
        self._radians_per_mm = 2 * math.pi / cycle_mm
        self._cell_mm = cycle_mm / _CELLS_PER_CYCLE
        self._cells = math.ceil(rig.depth_mm / self._cell_mm) + 2 * _MARGIN_CELLS
        self.depth_mm = (
            np.arange(rig.samples_per_frame, dtype=np.float64) * rig.format.mm_per_sample
        )
        step = round(_TILE_CELLS * self._cell_mm / rig.format.mm_per_sample)
        self._tiles = [
            self._tile(slice(at, at + step)) for at in range(0, len(self.depth_mm), step)
        ]

    def gain(self, depth_mm: FloatArray) -> FloatArray:
        """What attenuation and the receiver's depth gain leave of an echo."""
        return np.exp(-self._loss_np_mm * self._weighted_mm(depth_mm))

    def phase(self, depth_mm: NDArray[Any]) -> NDArray[Any]:
        """The carrier's phase φ at these depths."""
        return self._radians_per_mm * self._weighted_mm(depth_mm)

    def lines(
        self, depth_mm: Float32Array, amplitude: Float32Array, phase: Float32Array
    ) -> Float32Array:
        """Frames by samples, from depths and amplitudes that are frames by scatterers."""
        frames = len(depth_mm)
        angle = phase - self.phase(depth_mm)
        echo = np.empty(depth_mm.shape, np.complex64)
        np.multiply(amplitude, np.cos(angle), out=echo.real)
        np.multiply(amplitude, np.sin(angle), out=echo.imag)

        # Scatterers outside the frame gather in the outermost cells, which no sample reads.
        position = np.clip(depth_mm / self._cell_mm + _MARGIN_CELLS, 1, self._cells - 3)
        cell = np.floor(position)
        index = (cell.astype(np.intp) + self._cells * np.arange(frames)[:, None] - 1).ravel()
        grid = np.zeros(frames * self._cells, np.complex64)
        for step, weight in enumerate(_spline_weights(position - cell)):
            np.add.at(grid[step:], index, (echo * weight).ravel())

        parts = grid.view(np.float32).reshape(frames, -1)
        lines = np.empty((frames, len(self.depth_mm)), np.float32)
        for samples, columns, matrix in self._tiles:
            np.matmul(parts[:, columns], matrix, out=lines[:, samples])
        return lines

    def _weighted_mm(self, depth_mm: NDArray[Any]) -> NDArray[Any]:
        """Depth with each mm weighted by the frequency left there, as both phase and loss are."""
        return depth_mm * (1 - self._downshift_per_mm / 2 * depth_mm)

    def _tile(self, samples: slice) -> tuple[slice, slice, Float32Array]:
        """The matrix from a run of cells, real and imaginary parts in turn, to these samples."""
        depth_mm = self.depth_mm[samples]
        position = depth_mm / self._cell_mm + _MARGIN_CELLS
        first, last = int(position[0]) - _REACH_CELLS, int(position[-1]) + _REACH_CELLS + 2
        cells = np.arange(first, last)
        variance = (PULSE_SD_CYCLES * _CELLS_PER_CYCLE) ** 2
        narrowed = variance - _SPLINE_VARIANCE_CELLS
        envelope = np.exp(-((position - cells[:, None]) ** 2) / (2 * narrowed))
        # Denormal numbers would slow the product down many times.
        envelope[envelope < 1e-6] = 0
        envelope *= math.sqrt(variance / narrowed)
        angle = self.phase(depth_mm)
        matrix = np.stack([envelope * np.cos(angle), -envelope * np.sin(angle)], axis=1)
        return samples, slice(2 * first, 2 * last), matrix.reshape(-1, len(angle)).astype("f4")


def _spline_weights(offset: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Their mean is the scatterer's place, and neither their width nor their skew depends on it."""
    rest = 1 - offset
    before, beyond = rest * rest * rest / 6, offset * offset * offset / 6
    return before, rest - 2 * before + beyond, offset - 2 * beyond + before, beyond
