"""Find dark channels between two bright bands, and the straight part of each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.bmode.tissue import Tissue
from pulsewave.recording import FloatArray

STRIP_MM = 1.0
ROW_MM = 0.2
SHORTEST_MM = 4.0
_LONGEST_MM = 22.0
# Scanners' grey maps differ, so the median echo is brought to one level by a power in this range.
_USUAL_LEVEL = 0.45
_GAMMAS = (0.5, 1.3)
_FLOOR = 0.02
# From a brachial artery to a wide bulb, as the beam crosses them.
_WIDTHS = np.arange(round(2.4 / ROW_MM), round(12.6 / ROW_MM))
# Rows that a wall's bright band fills, and rows inside it where the intima may lie.
_BAND = 5
_INTIMA = 4
# A strip with less contrast than this counts against a channel.
_LEAST_CONTRAST = 0.12
# What a wall pays for moving by so many rows between strips. Three rows are 31 degrees.
_MOVES = {1: 0.01, 2: 0.04, 3: 0.12}
_WIDENING = 0.04
_MOST_CHANNELS = 4
# A stretch's worth falls by e when its axis strays, or its width varies, by this much.
_BEND_MM = 0.6
_TAPER_MM = 0.6
# Or when it lies this far from the channel's middle, since a probe sees worst at its ends.
_OFF_CENTRE_MM = 18.0


@dataclass(frozen=True, eq=False)
class Channel:
    """Where each strip's bright bands begin, roughly, and how they stand out from the blood."""

    along_mm: FloatArray
    near_mm: FloatArray
    far_mm: FloatArray
    contrast: FloatArray


def strips(tissue: Tissue) -> tuple[FloatArray, FloatArray]:
    """The centres of upright strips, and their compressed brightness: strips by rows.

    The median across a strip drops the thin strokes of lettering, calipers and rulers.
    """
    count = int(tissue.width_mm / STRIP_MM)
    along = (np.arange(count) - (count - 1) / 2) * STRIP_MM + tissue.width_mm / 2
    columns = np.rint((along[:, None] + np.linspace(-0.4, 0.4, 5) * STRIP_MM) / tissue.step_mm[1])
    level = np.sort(tissue.level.T[columns.astype(int)], axis=1)[:, 2]
    level = ndimage.uniform_filter1d(level, max(1, round(ROW_MM / tissue.step_mm[0])), axis=1)
    rows = np.rint(np.arange(0, tissue.depth_mm, ROW_MM) / tissue.step_mm[0]).astype(int)
    level = np.maximum(level[:, rows], 0) + _FLOOR
    lit = level[level > 2.5 * _FLOOR]
    usual = min(float(np.median(lit)), 0.9) if lit.size else _USUAL_LEVEL
    return along.astype(float), level ** np.clip(np.log(_USUAL_LEVEL) / np.log(usual), *_GAMMAS)


def find_channels(tissue: Tissue) -> list[Channel]:
    along, level = strips(tissue)
    if len(along) * STRIP_MM < SHORTEST_MM or level.shape[1] <= _WIDTHS[0]:
        return []
    contrast = _contrast(level)
    gain = contrast - np.float32(_LEAST_CONTRAST)
    tops = np.arange(level.shape[1])
    channels = []
    for _ in range(_MOST_CHANNELS):
        strip, width, top = _best_run(gain)
        if not len(strip):
            break
        bottom = top + _WIDTHS[width]
        if len(strip) * STRIP_MM >= SHORTEST_MM:
            near, far = (top - 0.5) * ROW_MM, (bottom - 0.5) * ROW_MM
            whole = Channel(along[strip], near, far, contrast[strip, width, top].astype(float))
            channels.append(_straight_part(whole))
        for index, first, last in zip(strip, top, bottom, strict=True):
            shared = (tops < last - _INTIMA) & (tops + _WIDTHS[:, None] > first + _INTIMA)
            gain[index][shared] = -1
    return channels


def _contrast(level: FloatArray) -> NDArray[np.float32]:
    """How like a lumen each span is: strips by widths by first rows."""
    rows = level.shape[1]
    padded = np.pad(level, ((0, 0), (_BAND, _WIDTHS[-1] + _BAND))).astype(np.float32)
    sums = np.pad(np.cumsum(padded, axis=1), ((0, 0), (1, 0)))
    bands = (sums[:, _BAND:] - sums[:, :-_BAND]) / _BAND
    above, below = bands[:, :-_BAND], bands[:, _BAND:]
    step = below - above
    sharp = np.zeros_like(step)
    sharp[:, 1:rows] = np.diff(level, axis=1)
    step = step + 0.5 * sharp
    contrast = np.empty((len(level), len(_WIDTHS), rows), np.float32)
    start = _BAND + _INTIMA
    brightest = np.zeros_like(padded[:, :rows])
    reached = start
    for index, width in enumerate(_WIDTHS.tolist()):
        end = _BAND + width - _INTIMA
        for row in range(reached, end):
            brightest = np.maximum(brightest, padded[:, row : row + rows])
        reached = end
        blood = (sums[:, end : end + rows] - sums[:, start : start + rows]) / (end - start)
        walls = np.minimum(above[:, :rows], below[:, width : width + rows])
        edges = step[:, width : width + rows] - step[:, :rows]
        contrast[:, index] = 0.6 * walls + 0.3 * edges - 0.5 * blood - 0.3 * brightest
    return contrast


def _best_run(gain: NDArray[np.float32]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The strips, widths and first rows of the run of greatest gain, by dynamic programming."""
    total = gain.copy()
    for strip in range(1, len(gain)):
        before = total[strip - 1]
        widened = before.copy()
        np.maximum(widened[1:], before[:-1] - _WIDENING, out=widened[1:])
        np.maximum(widened[:-1], before[1:] - _WIDENING, out=widened[:-1])
        best = np.maximum(widened, 0)
        for move, cost in _MOVES.items():
            paid = widened - cost
            np.maximum(best[:, move:], paid[:, :-move], out=best[:, move:])
            np.maximum(best[:, :-move], paid[:, move:], out=best[:, :-move])
        total[strip] += best
    reach = max(_MOVES)
    costs = np.array([_MOVES.get(abs(move), 0) for move in range(-reach, reach + 1)])
    costs = costs + _WIDENING * np.array([[1], [0], [1]])
    strip, width, top = (int(i) for i in np.unravel_index(total.argmax(), total.shape))
    run, worth = [], total[strip, width, top]
    while worth > 0:
        run.append((strip, width, top))
        if (strip := strip - 1) < 0:
            break
        low, first = max(width - 1, 0), max(top - reach, 0)
        near = total[strip, low : width + 2, first : top + reach + 1]
        near = near - costs[low - width + 1 :, first - top + reach :][: len(near), : near.shape[1]]
        i, j = divmod(int(near.argmax()), near.shape[1])
        width, top, worth = low + i, first + j, near[i, j]
    found = np.array(run[::-1], int).reshape(-1, 3)
    return found[:, 0], found[:, 1], found[:, 2]


def _straight_part(channel: Channel) -> Channel:
    """The stretch that best joins length, contrast, a straight axis and an even width."""
    along = channel.along_mm
    first, last = np.triu_indices(len(along), round(SHORTEST_MM / STRIP_MM) - 1)
    count = last - first + 1

    def mean(values: FloatArray) -> FloatArray:
        sums = np.r_[0, np.cumsum(values)]
        return np.asarray((sums[last + 1] - sums[first]) / count)

    def covariance(one: FloatArray, other: FloatArray) -> FloatArray:
        return mean(one * other) - mean(one) * mean(other)

    axis, width = (channel.near_mm + channel.far_mm) / 2, channel.far_mm - channel.near_mm
    bend = covariance(axis, axis) - covariance(axis, along) ** 2 / covariance(along, along)
    worth = mean(channel.contrast) * count**0.7 * (count * STRIP_MM <= _LONGEST_MM)
    worth *= np.exp(-bend / _BEND_MM**2 - covariance(width, width) / _TAPER_MM**2)
    worth *= np.exp(-(((mean(along) - along.mean()) / _OFF_CENTRE_MM) ** 2))
    part = slice(first[worth.argmax()], last[worth.argmax()] + 1)
    return Channel(along[part], channel.near_mm[part], channel.far_mm[part], channel.contrast[part])
