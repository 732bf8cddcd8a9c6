"""Echo frames in, lumen diameter out: search, track, notice a loss, and search again."""

import bisect
import math
import statistics
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from pulsewave.echo.analytic import AnalyticFilter
from pulsewave.echo.artery import Artery, Lumen
from pulsewave.echo.contact import has_contact
from pulsewave.echo.lining import find_lining
from pulsewave.echo.pulsation import pulses_like_artery
from pulsewave.echo.regrid import Regridder
from pulsewave.echo.search import find_artery
from pulsewave.echo.twin import twin_lag_mm
from pulsewave.echo.vein_floor import is_vein_floor
from pulsewave.echo.vessel import MIN_EVIDENCE_S, Vessel, steadiest_vessel
from pulsewave.preview import EchoLine, Guidance
from pulsewave.recording import EchoFormat, EchoFrames, FloatArray, Trace
from pulsewave.walls import Placement

# Frames are worked through in fixed hops of the probe's clock, so that the size of the blocks they
# arrive in cannot change the answer.
_HOP_S = 0.2

# Holds two upstrokes at 40 beats/min. An artery, once found, is measured from the start of it.
_WINDOW_HOPS = 17
_SEARCH_EVERY_HOPS = 2
_SEARCH_RATE_HZ = 50.0
_CHECK_EVERY_HOPS = 10
_CONTACT_FRAMES = 3

# An artery that fades is waited for this long before the search begins again.
_PATIENCE_HOPS = 2

# Walls are remembered for as long as a beat can wait to be decided.
_MEMORY_HOPS = 150

# Wall echo against all that differs from its template, in dB, at quality 0 and at quality 1.
_QUALITY_DB = (0.0, 16.0)

_LINE_POINTS = 256
_LINE_RANGE_DB = 40.0


class EchoTracker:
    """Turns one element's frames into a diameter trace, with NaN while no artery is held.

    The trace runs up to a search window behind the frames, and catches up when an artery is found.
    """

    def __init__(self, echo_format: EchoFormat) -> None:
        self._format = echo_format
        self._analytic = AnalyticFilter(echo_format)
        self._grid = Regridder(echo_format.frame_rate_hz)
        # Half a frame early, so that rounding cannot move a frame across a hop's edge.
        self._origin_s = -0.5 / echo_format.frame_rate_hz
        self._hop = 0
        self._waiting: list[EchoFrames] = []
        self._window: deque[EchoFrames] = deque(maxlen=_WINDOW_HOPS)
        self._recent: deque[Lumen] = deque(maxlen=_MEMORY_HOPS)
        self._artery: Artery | None = None
        self._newest: EchoFrames | None = None
        self.guidance = Guidance.SEARCHING
        # A probe that has fired twice will go on doing so, and gives no result.
        self.fires_twice = False
        self._hops_in: Counter[Guidance] = Counter()
        # A slip hides a vein's floor from every search that covers it, so one seen is remembered.
        self._floor_hop = -math.inf
        self._placements: list[tuple[float, Placement]] = []

    @property
    def quality(self) -> float:
        """How cleanly both walls are seen now, from 0 to 1."""
        if self.guidance is not Guidance.GOOD:
            return 0.0
        similarity = statistics.fmean(lumen.similarity for lumen in list(self._recent)[-3:])
        ratio_db = 10 * math.log10(max(similarity, 1e-3) / max(1 - similarity, 1e-3))
        return float(np.interp(ratio_db, _QUALITY_DB, (0, 1)))

    @property
    def hindrance(self) -> Guidance | None:
        """What kept the artery out of sight, if it was so for most of the time."""
        hops = self._hops_in
        if hops[Guidance.GOOD] > hops.total() / 2 - _WINDOW_HOPS and hops[Guidance.GOOD]:
            return None
        if hops[Guidance.NO_CONTACT] > hops.total() / 2:
            return Guidance.NO_CONTACT
        if hops[Guidance.HOLD_STILL]:
            return Guidance.HOLD_STILL
        verdicts = hops[Guidance.PROBABLY_VEIN] + max(hops[Guidance.SEARCHING] - _WINDOW_HOPS, 0)
        mostly_vein = hops[Guidance.PROBABLY_VEIN] > verdicts / 2
        return Guidance.PROBABLY_VEIN if mostly_vein else Guidance.SEARCHING

    def placement_at(self, time_s: float) -> Placement | None:
        """What the diameter of that moment rests on."""
        earlier = (placed for since_s, placed in reversed(self._placements) if since_s <= time_s)
        return next(earlier, None)

    def walls_between(
        self, start_s: float, end_s: float
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The times of the frames measured then, and the depths of the lumen's two edges."""
        parts = [
            np.array([lumen.time_s, lumen.near_mm, lumen.near_mm + lumen.diameter_mm])
            for lumen in self._recent
            if lumen.time_s[-1] >= start_s and lumen.time_s[0] < end_s
        ]
        walls = np.hstack([np.empty((3, 0)), *parts])
        time_s, near_mm, far_mm = walls[:, (walls[0] >= start_s) & (walls[0] < end_s)]
        return time_s, near_mm, far_mm

    def push(self, frames: EchoFrames) -> Trace:
        hops = np.floor((frames.time_s - self._origin_s) / _HOP_S).astype(int).tolist()
        first = 0
        while first < len(hops):
            hop = hops[first]
            if hop > self._hop:
                self._work_hop()
                if hop > self._hop + 1:
                    self._lose(Guidance.SEARCHING)
                self._hop = hop
            last = bisect.bisect_right(hops, hop, first)
            self._newest = frames[first:last]
            self._waiting.append(self._newest)
            first = last
        return self._grid.take()

    def finish(self) -> Trace:
        self._work_hop()
        self._grid.interrupt(self._newest.end_s if self._newest else self._origin_s)
        return self._grid.take()

    def echo_line(self) -> EchoLine | None:
        if self._newest is None:
            return None
        envelope = np.abs(self._analytic.whole(self._newest.rf[-1:])[0])
        edges = np.linspace(0, len(envelope), min(_LINE_POINTS, len(envelope)), endpoint=False)
        points = np.maximum.reduceat(envelope, edges.astype(int)).astype(float) + 1e-30
        # Scaled to the brightest echo below the ring-down, but never so far as to blow up noise.
        top = max(points[len(points) // 5 :].max(), 10 * np.sort(points)[len(points) // 10])
        brightness = (1 + 20 * np.log10(points / top) / _LINE_RANGE_DB).clip(0, 1)
        depth_mm = self._analytic.depth_mm
        walls_mm = self._recent[-1].last_walls_mm if self.guidance is Guidance.GOOD else None
        return EchoLine(brightness, depth_mm(0), depth_mm(len(envelope) - 1), walls_mm)

    def _work_hop(self) -> None:
        if not self._waiting:
            return
        frames = _join(self._waiting)
        self._waiting = []
        if self._artery is None:
            self._search(frames)
        else:
            self._track(self._artery, frames)
        if self.guidance is not Guidance.GOOD:
            self._grid.interrupt(self._window[0].time_s[0] if self._window else frames.end_s)
        self._hops_in[self.guidance] += 1

    def _search(self, frames: EchoFrames) -> None:
        if not has_contact(frames.rf[-_CONTACT_FRAMES:], self._analytic):
            self._lose(Guidance.NO_CONTACT)
            return
        if self.guidance is Guidance.NO_CONTACT:
            self.guidance = Guidance.SEARCHING
        self._window.append(frames)
        seen_s = frames.time_s[-1] - self._window[0].time_s[0]
        if seen_s < MIN_EVIDENCE_S or self._hop % _SEARCH_EVERY_HOPS:
            return
        stride = max(1, int(self._format.frame_rate_hz / _SEARCH_RATE_HZ))
        sparse = _join([hop[::-stride][::-1] for hop in self._window])
        lines = self._analytic.whole(sparse.rf)
        self.fires_twice |= twin_lag_mm(lines, self._analytic) is not None
        found = (
            Guidance.SEARCHING if self.fires_twice else find_artery(sparse, lines, self._analytic)
        )
        if isinstance(found, Guidance):
            self.guidance = found
            return
        self.guidance = Guidance.SEARCHING
        if vessel := steadiest_vessel(sparse, lines, found, self._analytic):
            self._hold(vessel)

    def _hold(self, vessel: Vessel) -> None:
        """Measure a newly found artery in the frames that it was found in."""
        if is_vein_floor(vessel.near, vessel.far, vessel.time_s):
            self._floor_hop = self._hop
        if self._hop <= self._floor_hop + _WINDOW_HOPS:
            self.guidance = Guidance.PROBABLY_VEIN
            return
        lining, since_s = find_lining(vessel), float(vessel.time_s[0])
        if not lining.is_sure:
            return
        artery = Artery(vessel, lining)
        lumen = artery.measure(_join(self._window).between(since_s, math.inf))
        if lumen.held and artery.is_where_found:
            self._artery = artery
            self._placements.append((since_s, lining.placement))
            self._window.clear()
            self._note(lumen)

    def _track(self, artery: Artery, frames: EchoFrames) -> None:
        self._note(artery.measure(frames))
        if self.guidance is Guidance.GOOD:
            self._window.clear()
            if self._hop % _CHECK_EVERY_HOPS == 0 and not self._still_pulses():
                self._lose(Guidance.SEARCHING)
            return
        # These frames may yet serve a new search.
        self._window.append(frames)
        if len(self._window) > _PATIENCE_HOPS:
            self._artery = None

    def _note(self, lumen: Lumen) -> None:
        self.guidance = Guidance.GOOD if lumen.held else Guidance.HOLD_STILL
        if lumen.held:
            self._grid.add(lumen.time_s, lumen.diameter_mm)
            self._recent.append(lumen)

    def _still_pulses(self) -> bool:
        end_s = self._hop * _HOP_S
        start_s = end_s - _WINDOW_HOPS * _HOP_S
        if start_s < self._placements[-1][0]:
            return True
        time_s, near_mm, far_mm = self.walls_between(start_s, math.inf)
        return pulses_like_artery(time_s, far_mm - near_mm)

    def _lose(self, guidance: Guidance) -> None:
        self._artery = None
        self._window.clear()
        self._grid.interrupt(self._origin_s)
        self.guidance = guidance


def _join(parts: Sequence[EchoFrames]) -> EchoFrames:
    if len(parts) == 1:
        return parts[0]
    elements = [part.rx_channel for part in parts if part.rx_channel is not None]
    return EchoFrames(
        np.concatenate([part.rf for part in parts]),
        np.concatenate([part.time_s for part in parts]),
        parts[0].format,
        np.concatenate(elements) if elements else None,
    )
