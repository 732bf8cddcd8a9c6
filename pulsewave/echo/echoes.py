"""The distinct echoes in the newest frame, each followed back in time when it is asked about."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.echo.analytic import AnalyticFilter, Lines, columns
from pulsewave.echo.matching import Template, Track, half_width
from pulsewave.recording import EchoFrames, FloatArray

# The skin and the worst of the transducer's ring-down lie above this depth, and no carotid does.
_MIN_DEPTH_MM = 3.5

# An echo rises this far above the lowest point beside it; a ripple on the ring-down does not.
_MIN_PROMINENCE = 2.5

_CLEAN_SIMILARITY = 0.93
_TEMPLATE_FRAMES = 100

# Contact is judged below the ring-down. Noise alone, smoothed, stays under twice its median, and
# does not repeat from one frame to the next.
_CONTACT_DEPTH_MM = 12.0
_CONTACT_CORRELATION = 0.4
_CONTACT_SMOOTHING_CYCLES = 4
_CONTACT_OVER_MEDIAN = 2.2

# A reverberation stands still while everything in a living neck moves. Noise and its neighbours
# make it seem to move by up to this part of a cycle, or this share of a wall's motion.
_STATIC_CYCLES = 0.04
_STATIC_SHARE = 0.06
_MOTION_SMOOTHING_FRAMES = 5
_MOTION_S = 2.2

# Moving clutter sways a dim reverberation further, though never round a whole cycle.
_DIM_STATIC_CYCLES = 0.12
_DIM_STATIC_SHARE = 0.4

# Close to the probe its own echoes mix with the skin's, and seem to move more.
_DEAD_ZONE_MM = 7.0
_STATIC_SHARE_IN_DEAD_ZONE = 0.3

# Ring-down is still and has no dips. An echo less than four times as bright is dragged by it.
_RING_DOWN_REACH_MM = 12.0
_RING_DOWN_WINDOW_MM = 1.5
_RING_DOWN_SHARE = 0.25


def has_contact(rf: NDArray[Any], analytic: AnalyticFilter) -> bool:
    """Whether anything below the ring-down stands out of the noise in these frames."""
    lines = analytic.whole(rf)
    size = analytic.steps(_CONTACT_SMOOTHING_CYCLES * analytic.cycle_mm)
    first = analytic.steps(_CONTACT_DEPTH_MM - analytic.depth_mm(0))
    below = lines[:, min(max(first, 0), lines.shape[1] // 2) : -size].astype(complex)
    if below.shape[1] < size or rf.min() == rf.max():
        return False
    envelope = ndimage.uniform_filter1d(np.abs(below[-1]), size)
    if envelope.max() > _CONTACT_OVER_MEDIAN * np.median(envelope):
        return True
    repeated = abs(np.vdot(below[:-1], below[1:]))
    return bool(repeated > _CONTACT_CORRELATION * np.vdot(below[1:], below[1:]).real)


class Echoes:
    """An echo is named by the position of its peak in `brightness`, the newest envelope."""

    def __init__(self, frames: EchoFrames, analytic: AnalyticFilter) -> None:
        self.frames = frames
        self.analytic = analytic
        turn = 1 if frames.rx_channel is None else len(np.unique(frames.rx_channel))
        envelopes = np.abs(analytic.whole(frames.rf[-turn:]))
        self.brightness: FloatArray = envelopes.mean(axis=0, dtype=float) + 1e-30
        self.peaks = self._peaks()
        self._tracks: dict[int, Track] = {}
        self._lately = slice(np.searchsorted(frames.time_s, frames.time_s[-1] - _MOTION_S), None)

    @cached_property
    def lines(self) -> Lines:
        return self.analytic.whole(self.frames.rf)

    def level(self, start: NDArray[np.intp], end: NDArray[np.intp]) -> FloatArray:
        """Mean brightness of ranges; geometric, so that one bright echo does not sway it."""
        running = np.cumsum(np.log(self.brightness))
        start, end = start.clip(0, len(running) - 2), end.clip(1, len(running) - 1)
        return np.asarray(np.exp((running[end] - running[start]) / np.maximum(end - start, 1)))

    def track(self, peak: int) -> Track:
        if peak not in self._tracks:
            half = half_width(self.analytic)
            track = self._follow(peak, self.lines[-1, peak - half : peak + half + 1])
            if track.falls_short:
                track = replace(track, position=track.best_match)
            if np.median(track.similarity) < _CLEAN_SIMILARITY:
                # One frame makes a poor template where there is clutter; many make a better.
                lately = np.flatnonzero(track.found)[-_TEMPLATE_FRAMES:]
                starts = track.position[lately] - half
                aligned = self.analytic.resample(self.lines[lately], starts, 2 * half + 1)
                track = self._follow(peak, aligned.mean(axis=0)) if len(lately) else track
            self._tracks[peak] = track
        return self._tracks[peak]

    def _follow(self, peak: int, samples: Lines) -> Track:
        template = Template(samples, self.analytic)
        gate = columns(self.lines[::-1], peak - template.margin, template.gate_length)
        time_s = self.frames.time_s[::-1]
        interval_s = -np.diff(time_s, prepend=2 * time_s[0] - time_s[1])
        return template.follow(gate, peak, interval_s)[::-1]

    def motion_mm(self, peak: int, against: int | None = None) -> float:
        """How much an echo has moved lately, by itself or against another."""
        position = self.track(peak).position[self._lately]
        if against is not None:
            position = position - self.track(against).position[self._lately]
        return _spread(position) * self.analytic.step_mm

    def is_static(self, peak: int, beside: int, dim: bool = False) -> bool:
        """Whether an echo stands still, judged beside the motion of another."""
        analytic = self.analytic
        near_probe = analytic.depth_mm(peak) < _DEAD_ZONE_MM
        share = _STATIC_SHARE_IN_DEAD_ZONE if near_probe else _STATIC_SHARE
        limit_mm = max(_STATIC_CYCLES * analytic.cycle_mm, share * self.motion_mm(beside))
        # The phase at the very peak is less disturbed by a wall nearby than a whole template is.
        samples = self.lines[self._lately, peak]
        turn_cycles = _spread(np.angle(samples * samples.mean().conj()).astype(float)) / (2 * np.pi)
        if dim and turn_cycles < _DIM_STATIC_CYCLES:
            limit_mm = max(limit_mm, _DIM_STATIC_SHARE * self.motion_mm(beside))
        return turn_cycles < _STATIC_CYCLES or self.motion_mm(peak) < limit_mm

    def is_drowned(self, peak: int) -> bool:
        """Whether the probe's ring-down is too strong at an echo for it to be followed truly."""
        if self.analytic.depth_mm(peak) > _RING_DOWN_REACH_MM:
            return False
        half = self.analytic.steps(_RING_DOWN_WINDOW_MM)
        still = np.abs(columns(self.lines, peak - half, 2 * half + 1).mean(axis=0))
        return bool(np.quantile(still, 0.25) > _RING_DOWN_SHARE * self.brightness[peak])

    def _peaks(self) -> NDArray[np.intp]:
        half = half_width(self.analytic)
        tallest = ndimage.maximum_filter1d(self.brightness, half | 1)
        peaks = np.flatnonzero(self.brightness == tallest)
        kept = (peaks >= half) & (peaks < len(tallest) - half)
        kept &= self.analytic.depth_mm(peaks) >= _MIN_DEPTH_MM
        lowest = ndimage.minimum_filter1d(self.brightness, 2 * half + 1)
        kept &= self.brightness[peaks] >= _MIN_PROMINENCE * lowest[peaks]
        return np.compress(kept, peaks)


def _spread(values: FloatArray) -> float:
    """The range of the middle 60%, after smoothing."""
    ordered = np.sort(ndimage.uniform_filter1d(values, _MOTION_SMOOTHING_FRAMES))
    trim = len(ordered) // 5
    return float(ordered[-1 - trim] - ordered[trim])
