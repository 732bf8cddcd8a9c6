"""An artery that has been found: both walls, followed frame by frame."""

import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.echo.bridging import Bridge
from pulsewave.echo.lining import Lining
from pulsewave.echo.matching import REACH_MM, STEADY_SIMILARITY, Template, Track, half_width
from pulsewave.echo.profile import WallProfile
from pulsewave.echo.vessel import Vessel
from pulsewave.recording import EchoFrames, FloatArray

# A wall is first looked for within the range it has shown, and this much more. It is looked for
# again more widely if it went past this share of the way to the edge.
_SPARE_REACH_MM = 0.4
_CLOSE_SHARE = 0.7

# Walls this much further apart, or closer, than when they were found are not the same walls.
_SPARE_SPAN_MM = 0.4


@dataclass(frozen=True, eq=False)
class Lumen:
    """The frames in which both walls were seen, and the poorer wall's median likeness.

    `near_mm` is the depth of the near edge. `held` is false if the walls faded, or something else
    has taken the place of one.
    """

    time_s: FloatArray
    near_mm: FloatArray
    diameter_mm: FloatArray
    similarity: float
    held: bool

    @property
    def last_walls_mm(self) -> tuple[float, float]:
        return float(self.near_mm[-1]), float(self.near_mm[-1] + self.diameter_mm[-1])


class _Wall:
    def __init__(self, profile: WallProfile) -> None:
        self._analytic = analytic = profile.analytic
        usual_mm = float(np.ptp(profile.position)) * analytic.step_mm + _SPARE_REACH_MM
        self._close = Template(profile.look, analytic, profile.inwards, min(usual_mm, REACH_MM))
        self._wide = Template(profile.look, analytic, profile.inwards)
        self.position, self._found_at = float(profile.position[0]), float(profile.position[-1])
        self._bridge = Bridge(profile.inwards, analytic)
        self._last_rf: NDArray[Any] | None = None

    @property
    def is_where_found(self) -> bool:
        return abs(self.position - self._found_at) <= half_width(self._analytic) / 2

    def follow(self, frames: EchoFrames, interval_s: FloatArray) -> Track:
        """Looks close by first, which is much cheaper and nearly always enough."""
        rf = frames.rf
        track = self._follow(self._close, rf, interval_s)
        strayed = np.abs(track.position - self.position).max() > _CLOSE_SHARE * self._close.reach
        if strayed or not track.found.all():
            track = self._follow(self._wide, rf, interval_s)
        if frames.rx_channel is None and self._bridge.is_needed(track, self.position, interval_s):
            first = round(self.position) - self._wide.margin
            both = np.vstack([rf[0] if self._last_rf is None else self._last_rf, rf])
            lines = self._analytic.gate(both, first, self._wide.gate_length)
            track = self._bridge.mend(track, lines, first, self.position, interval_s)
        self._last_rf = rf[-1]
        found = track.position[track.found]
        if len(found):
            self.position = float(found[-1])
        return track

    def _follow(self, template: Template, rf: NDArray[Any], interval_s: FloatArray) -> Track:
        gate = self._analytic.gate(rf, round(self.position) - template.margin, template.gate_length)
        return template.follow(gate, self.position, interval_s)


class Artery:
    """Measures the lumen, from intima to intima, in frames from the vessel's first onwards."""

    def __init__(self, vessel: Vessel, lining: Lining) -> None:
        self._analytic = vessel.near.analytic
        self._near, self._far = _Wall(vessel.near), _Wall(vessel.far)
        self._offsets, self._lining = vessel.offsets, lining
        self._mean_span_mm = vessel.near.span_mm
        self._swing_mm = float(np.abs(vessel.near.widening_mm).max())
        self._last_s = -np.inf

    @property
    def is_where_found(self) -> bool:
        """Whether the walls, measured up to the newest frame searched, are the echoes found there.

        Between two like echoes, such as a wall and a vein's floor, a track can change sides.
        """
        return self._near.is_where_found and self._far.is_where_found

    def measure(self, frames: EchoFrames) -> Lumen:
        time_s, lining, mean_mm = frames.time_s, self._lining, self._mean_span_mm
        interval_s = time_s - np.concatenate([[self._last_s], time_s[:-1]])
        self._last_s = float(time_s[-1])
        near = self._near.follow(frames, interval_s)
        far = self._far.follow(frames, interval_s)
        found = near.found & far.found
        span_mm = (far.position - near.position)[found] * self._analytic.step_mm
        elements = None if frames.rx_channel is None else frames.rx_channel[found]
        widening_mm = self._offsets.remove(span_mm, elements) - mean_mm
        similarity = statistics.median(np.minimum(near.similarity, far.similarity).tolist())
        held = similarity >= STEADY_SIMILARITY and (
            abs(widening_mm.mean()) <= self._swing_mm + _SPARE_SPAN_MM
        )
        return Lumen(
            time_s[found],
            self._analytic.depth_mm(near.position[found]) + lining.near_mm,
            mean_mm - lining.near_mm - lining.far_mm + lining.stretch * widening_mm,
            similarity,
            bool(held),
        )
