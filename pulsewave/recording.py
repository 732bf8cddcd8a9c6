"""What a probe or a file delivers. A live block is simply a short `Recording`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.clip import Clip
from pulsewave.errors import InputError

FloatArray = NDArray[np.float64]

SOUND_SPEED_M_S = 1540.0
# From a skin scanner's pixel to an abdominal one's.
MM_PER_PX_RANGE = (0.005, 2.0)

# Keeps a sample that lies on a cut, give or take rounding, on the same side of it every time.
_CUT_TOLERANCE_SAMPLES = 1e-6


@dataclass(frozen=True, eq=False)
class Trace:
    """Evenly spaced samples of one channel. NaN marks a gap."""

    samples: FloatArray
    rate_hz: float
    start_s: float = 0.0

    @property
    def end_s(self) -> float:
        """When the sample after the last one is due."""
        return self.start_s + len(self.samples) / self.rate_hz

    @property
    def time_s(self) -> FloatArray:
        return self.start_s + np.arange(len(self.samples)) / self.rate_hz

    def between(self, start_s: float, end_s: float) -> "Trace":
        """The samples from `start_s` up to, but without, `end_s`."""
        first, last = self._index_from(start_s), self._index_from(end_s)
        return Trace(self.samples[first:last], self.rate_hz, self.start_s + first / self.rate_hz)

    def _index_from(self, time_s: float) -> int:
        position = (time_s - self.start_s) * self.rate_hz - _CUT_TOLERANCE_SAMPLES
        return math.ceil(min(max(position, 0), len(self.samples)))


@dataclass(frozen=True)
class EchoFormat:
    """How an echo element is sampled."""

    fs_hz: float
    frame_rate_hz: float
    center_frequency_hz: float
    start_depth_mm: float = 0.0

    @property
    def mm_per_sample(self) -> float:
        return 1000 * SOUND_SPEED_M_S / (2 * self.fs_hz)

    @property
    def mm_per_cycle(self) -> float:
        return 1000 * SOUND_SPEED_M_S / (2 * self.center_frequency_hz)


@dataclass(frozen=True, eq=False)
class EchoFrames:
    """Raw echo lines, frames by samples. A lost frame shows as a step in `time_s`.

    `rx_channel` names each frame's receiving element, on probes whose elements take turns.
    """

    rf: NDArray[Any]
    time_s: FloatArray
    format: EchoFormat
    rx_channel: NDArray[np.integer[Any]] | None = None

    @property
    def end_s(self) -> float:
        """When the frame after the last one is due; 0 without frames."""
        return float(self.time_s[-1]) + 1 / self.format.frame_rate_hz if len(self.time_s) else 0.0

    def between(self, start_s: float, end_s: float) -> "EchoFrames":
        """The frames from `start_s` up to, but without, `end_s`."""
        return self[slice(*np.searchsorted(self.time_s, [start_s, end_s]))]

    def __getitem__(self, kept: slice) -> "EchoFrames":
        rx_channel = None if self.rx_channel is None else self.rx_channel[kept]
        return EchoFrames(self.rf[kept], self.time_s[kept], self.format, rx_channel)


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels on one clock, which starts at the first sample.

    `traces` is keyed by the waveform table's column names, such as `diameter_mm`. `distal_echo` is
    a second element further from the heart. `distance_mm` parts the `proximal_*` and `distal_*`
    sensors, and `echo_distance_mm` the two elements. `notes` tell the user how a file was read.
    A `clip` is measured whole and alone: it has no part in `end_s` or `blocks`.
    """

    traces: Mapping[str, Trace] = field(default_factory=dict)
    echo: EchoFrames | None = None
    distal_echo: EchoFrames | None = None
    distance_mm: float | None = None
    echo_distance_mm: float | None = None
    notes: tuple[str, ...] = ()
    clip: Clip | None = None

    @property
    def end_s(self) -> float:
        channels = (*self.traces.values(), self.echo, self.distal_echo)
        return max((channel.end_s for channel in channels if channel is not None), default=0.0)

    def between(self, start_s: float, end_s: float) -> "Recording":
        """Every channel from `start_s` up to, but without, `end_s`, on the same clock."""
        return replace(
            self,
            traces={name: trace.between(start_s, end_s) for name, trace in self.traces.items()},
            echo=self.echo and self.echo.between(start_s, end_s),
            distal_echo=self.distal_echo and self.distal_echo.between(start_s, end_s),
        )

    def with_distance(self, distance_mm: float) -> "Recording":
        """The recording with its two sensors this far apart, or else its two echo elements."""
        has_sensors = any(name.startswith("distal_") for name in self.traces)
        if self.distal_echo is not None and not has_sensors:
            return replace(self, echo_distance_mm=distance_mm)
        return replace(self, distance_mm=distance_mm)

    def with_scale(self, mm_per_px: float) -> "Recording":
        """The recording with its clip's pixels this high, and square unless its file says not."""
        if self.clip is None:
            raise InputError("mm_per_px is the scale of a clip, and this recording has none")
        low, high = MM_PER_PX_RANGE
        if not low <= mm_per_px <= high:
            raise InputError(f"mm_per_px must be from {low:g} to {high:g}, got {mm_per_px:g}")
        height, width = self.clip.mm_per_px or (1, 1)
        scale = (mm_per_px, mm_per_px * (width / height))
        return replace(self, clip=replace(self.clip, mm_per_px=scale))

    def blocks(self, block_s: float) -> Iterator["Recording"]:
        """The recording in pieces, as a probe would deliver it."""
        starts_s = [trace.start_s for trace in self.traces.values()] + [0.0] * bool(self.echo)
        first = math.floor(min(starts_s, default=0.0) / block_s)
        for index in range(first, math.ceil(self.end_s / block_s)):
            yield self.between(index * block_s, (index + 1) * block_s)
