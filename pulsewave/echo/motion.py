"""How the tissue at every depth has moved over the last seconds, and how bright it is.

Lines are cut into short cells. Each cell of the newest frame is traced back, frame by frame, so
that its speeds are those of one piece of tissue, wherever breathing has carried it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.echo.analytic import AnalyticFilter, Lines
from pulsewave.echo.matching import TOP_SPEED_MM_S, TYPICAL_SPEED_MM_S
from pulsewave.recording import EchoFrames, FloatArray

_CELL_MM = 0.3
_CELL_CYCLES = 1.5

# No match counts as better than this, so that a flawless one cannot outvote its neighbours.
_MISMATCH_FLOOR = 0.004

# Enough frames to even out noise, and too few for a cell to stray.
_BRIGHTNESS_FRAMES = 8

_TINY = 1e-20


@dataclass(frozen=True, eq=False)
class Motion:
    """Depths are those of the newest frame.

    `speed_mm_s` has a row for each pair of frames and a column for each cell, and is positive away
    from the probe. `mismatch` is 0 for a cell that repeats from frame to frame, and near 1 for
    noise. `power` has a value for each step of a line, and so has `moving_share`: the part of
    that power which does not stand still under the probe.
    """

    cell_steps: int
    frame_s: float
    speed_mm_s: FloatArray
    mismatch: FloatArray
    power: FloatArray
    moving_share: FloatArray


def trace_motion(frames: EchoFrames, lines: Lines, analytic: AnalyticFilter) -> Motion:
    """`lines` are the analytic lines of `frames`."""
    cell = analytic.steps(max(_CELL_MM, _CELL_CYCLES * analytic.cycle_mm))
    cells = lines.shape[1] // cell
    interval_s = np.diff(frames.time_s)
    frame_s = float(np.median(interval_s))
    # Depth by frames, so that every sum over depth adds whole rows.
    echo = np.ascontiguousarray(lines[:, : cells * cell].T)
    echo *= np.float32(1 / (np.abs(lines[-1]).max() + _TINY))
    power = np.square(np.abs(echo))
    shift, mismatch = _shifts(echo, power, cell, frame_s, analytic)
    moves = _without_element_pattern(shift.T / cell, frames.rx_channel)

    # Where each cell of the newest frame was in each earlier one, in cells.
    places = np.empty((len(lines), cells))
    places[-1] = np.arange(cells) + 0.5
    for later, earlier, move in zip(places[:0:-1], places[-2::-1], moves[::-1], strict=True):
        np.subtract(later, move.take(later.astype(int), mode="clip"), out=earlier)
    held = places[1:].astype(int).clip(0, cells - 1)

    moved = np.rint(cell * (places - places[-1])[-_BRIGHTNESS_FRAMES:]).astype(int)
    steps = (np.arange(cells * cell) + moved.repeat(cell, axis=1)).clip(0, cells * cell - 1)
    return Motion(
        cell_steps=cell,
        frame_s=frame_s,
        speed_mm_s=np.diff(places, axis=0) * (cell * analytic.step_mm / interval_s[:, None]),
        mismatch=np.take_along_axis(mismatch.T, held, axis=1).mean(axis=0, dtype=float),
        power=np.take_along_axis(power.T[-len(steps) :], steps, axis=1).mean(axis=0, dtype=float),
        moving_share=1 - _still_power(echo, frames.rx_channel) / (power.mean(axis=1) + _TINY),
    )


def _shifts(
    echo: Lines, power: NDArray[Any], cell: int, frame_s: float, analytic: AnalyticFilter
) -> tuple[FloatArray, FloatArray]:
    """Each cell's move since the frame before, in steps, and how ill it matches there.

    The envelope of the correlation picks the whole steps, and its phase gives the rest.
    """
    reach = math.ceil(TOP_SPEED_MM_S * frame_s / analytic.step_mm)
    later, earlier = echo[:, 1:].conj(), np.pad(echo[:, :-1], ((reach, reach), (0, 0)))
    energy = ndimage.uniform_filter1d(power, cell, axis=0, mode="constant") * np.float32(cell)
    earlier_energy = np.pad(energy[:, :-1], ((reach, reach), (0, 0)))[cell // 2 :]
    later_energy = energy[cell // 2 :: cell, 1:] + np.float32(_TINY)
    toll = analytic.step_mm / (TYPICAL_SPEED_MM_S * frame_s)

    shape = later_energy.shape
    least, mismatch = np.full(shape, np.inf, np.float32), np.ones(shape, np.float32)
    lags, products = np.zeros(shape, np.float32), np.zeros(shape, np.complex64)
    for lag in range(-reach, reach + 1):
        piece = slice(reach - lag, reach - lag + len(echo))
        product = _widened(_cell_sums(later * earlier[piece], cell))
        both = _widened(earlier_energy[piece][::cell][: shape[0]] + later_energy)
        misfit = np.maximum(1 + _MISMATCH_FLOOR - 2 * np.abs(product) / both, _MISMATCH_FLOOR)
        # Neighbouring cells move nearly alike, so they vote together.
        cost = _widened(np.log(misfit)) + abs(lag) * toll
        better = cost < least
        for best, tried in ((least, cost), (mismatch, misfit), (lags, lag), (products, product)):
            np.copyto(best, tried, where=better)

    advances = np.vecdot(echo[:, ::4], np.roll(echo[:, ::4], -1, axis=0))[:, None]
    advance_rad = analytic.advance_rad(_widened(_cell_sums(advances, cell)))
    return lags + np.angle(products) / advance_rad, mismatch


def _cell_sums(values: NDArray[Any], cell: int) -> NDArray[Any]:
    return np.asarray(values.reshape(-1, cell, values.shape[1]).sum(axis=1))


def _widened(cells: NDArray[Any]) -> NDArray[Any]:
    """Each cell twice, and each of its neighbours once."""
    wide = 2 * cells
    wide[1:] += cells[:-1]
    wide[:-1] += cells[1:]
    return np.asarray(wide)


def _still_power(echo: Lines, elements: NDArray[Any] | None) -> FloatArray:
    """Each receiving element has still echoes of its own."""
    views = [echo] if elements is None else [echo[:, elements == it] for it in np.unique(elements)]
    stills = [view.shape[1] * np.abs(view.mean(axis=1)) ** 2 for view in views]
    return np.asarray(np.sum(stills, axis=0, dtype=float) / echo.shape[1])


def _without_element_pattern(shift: FloatArray, elements: NDArray[Any] | None) -> FloatArray:
    """Receiving elements that take turns each see an echo at a slightly different depth."""
    if elements is None:
        return shift
    turns = elements[:-1].astype(int) * (int(elements.max()) + 1) + elements[1:]
    for turn in np.unique(turns):
        shift[turns == turn] -= np.median(shift[turns == turn], axis=0)
    return shift
