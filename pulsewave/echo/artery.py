"""An artery that has been found: both walls, followed frame by frame."""

import math
import statistics
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.echo.analytic import AnalyticFilter
from pulsewave.echo.echoes import Echoes
from pulsewave.echo.elements import ElementOffsets
from pulsewave.echo.layers import find_lining
from pulsewave.echo.matching import REACH_MM, STEADY_SIMILARITY, Template, Track, half_width
from pulsewave.echo.profile import WallProfile
from pulsewave.echo.search import Vessel
from pulsewave.echo.vein_floor import is_vein_floor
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

    `held` is false if the walls faded, or something else has taken the place of one.
    """

    time_s: FloatArray
    diameter_mm: FloatArray
    similarity: float
    held: bool
    near_mm: FloatArray
    far_mm: FloatArray


class _Wall:
    def __init__(self, profile: WallProfile, track: Track, analytic: AnalyticFilter) -> None:
        self._analytic = analytic
        samples = profile.around_peak(half_width(analytic))
        usual_mm = float(np.ptp(track.position)) * analytic.step_mm + _SPARE_REACH_MM
        self._close = Template(samples, analytic, profile.inwards, min(usual_mm, REACH_MM))
        self._wide = Template(samples, analytic, profile.inwards)
        self.position = float(track.position[0]) + profile.peak_steps
        self._found_at = float(track.position[-1]) + profile.peak_steps

    @property
    def is_where_found(self) -> bool:
        return abs(self.position - self._found_at) <= half_width(self._analytic) / 2

    def follow(self, rf: NDArray[Any], interval_s: FloatArray) -> Track:
        """Looks close by first, which is much cheaper and nearly always enough."""
        track = self._follow(self._close, rf, interval_s)
        strayed = np.abs(track.position - self.position).max() > _CLOSE_SHARE * self._close.reach
        if strayed or not track.found.all():
            track = self._follow(self._wide, rf, interval_s)
        found = track.position[track.found]
        if len(found):
            self.position = float(found[-1])
        return track

    def _follow(self, template: Template, rf: NDArray[Any], interval_s: FloatArray) -> Track:
        gate = self._analytic.gate(rf, round(self.position) - template.margin, template.gate_length)
        return template.follow(gate, self.position, interval_s)


class Artery:
    """Measures the lumen, from intima to intima, in frames that follow on from `vessel.first`."""

    def __init__(self, echoes: Echoes, vessel: Vessel) -> None:
        self._analytic = analytic = echoes.analytic
        found = np.flatnonzero(vessel.near.found & vessel.far.found)
        near, far = vessel.near[found], vessel.far[found]
        lines, elements = echoes.lines[vessel.first + found], echoes.frames.rx_channel
        near_profile = WallProfile(lines, near, +1, analytic)
        far_profile = WallProfile(lines, far, -1, analytic)
        self._near = _Wall(near_profile, near, analytic)
        self._far = _Wall(far_profile, far, analytic)
        span = far.position + far_profile.peak_steps - near.position - near_profile.peak_steps
        self._offsets = ElementOffsets()
        span_mm = self._offsets.remove(
            span * analytic.step_mm, None if elements is None else elements[vessel.first + found]
        )
        self._mean_span_mm = float(span_mm.mean())
        self._swing_mm = float(np.abs(span_mm - self._mean_span_mm).max())
        self.lining = find_lining(near_profile, far_profile, span_mm)
        self.holds_vein_floor = is_vein_floor(
            near_profile,
            echoes.frames.time_s[vessel.first + found],
            analytic.depth_mm(near.position),
            analytic.depth_mm(far.position),
        )
        self._last_s = -math.inf

    @property
    def walls_mm(self) -> tuple[float, float]:
        """The depths of the lumen's two edges, as last seen."""
        depth_mm = self._analytic.depth_mm
        return (
            depth_mm(self._near.position) + self.lining.near_mm,
            depth_mm(self._far.position) - self.lining.far_mm,
        )

    @property
    def is_where_found(self) -> bool:
        """Whether the walls, measured up to the newest frame searched, are the echoes found there.

        Between two like echoes, such as a wall and a vein's floor, the search can change sides.
        """
        return self._near.is_where_found and self._far.is_where_found

    def measure(self, frames: EchoFrames) -> Lumen:
        time_s = frames.time_s
        interval_s = time_s - np.concatenate([[self._last_s], time_s[:-1]])
        self._last_s = float(time_s[-1])
        near = self._near.follow(frames.rf, interval_s)
        far = self._far.follow(frames.rf, interval_s)
        found = near.found & far.found
        span_mm = (far.position - near.position)[found] * self._analytic.step_mm
        elements = None if frames.rx_channel is None else frames.rx_channel[found]
        diameter_mm = self._inside_mm(self._offsets.remove(span_mm, elements))
        similarity = statistics.median(np.minimum(near.similarity, far.similarity).tolist())
        held = similarity >= STEADY_SIMILARITY and (
            abs(span_mm.mean() - self._mean_span_mm) <= self._swing_mm + _SPARE_SPAN_MM
        )
        near_mm = self._analytic.depth_mm(near.position[found]) + self.lining.near_mm
        far_mm = self._analytic.depth_mm(far.position[found]) - self.lining.far_mm
        return Lumen(time_s[found], diameter_mm, similarity, bool(held), near_mm, far_mm)

    def _inside_mm(self, span_mm: FloatArray) -> FloatArray:
        lining, mean_mm = self.lining, self._mean_span_mm
        return mean_mm + lining.stretch * (span_mm - mean_mm) - lining.near_mm - lining.far_mm
