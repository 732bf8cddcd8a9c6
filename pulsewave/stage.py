"""The signal stage: blocks of samples in, beats out. Files and live probes both go through it."""

import math
from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pulsewave.beat import Beat
from pulsewave.echo import EchoTracker
from pulsewave.picture import DepthPicture, EchoColumns
from pulsewave.preview import Guidance, Preview
from pulsewave.provenance import SIGNAL_VERSION, SignalKind
from pulsewave.pulse import BeatStream, primary_channel
from pulsewave.pulse.channels import DISTAL_ECHO_CHANNEL
from pulsewave.reasons.text import coded
from pulsewave.recording import Recording, Trace
from pulsewave.transit.elements import SecondElement
from pulsewave.transit.screen import CufflessScreen
from pulsewave.walls import Placement, WallSource

_DIAMETER = "diameter_mm"
_PREVIEW_S = 5.0
_PREVIEW_RATE_HZ = 50.0
# Walls and frames are remembered for 30 s, and a beat may be decided up to 20 s late.
_LONGEST_ECHO_S = 10.0

_OBSTACLES = {
    Guidance.NO_CONTACT: coded("echo.no_contact"),
    Guidance.SEARCHING: coded("echo.no_artery"),
    Guidance.PROBABLY_VEIN: coded("echo.vein"),
    Guidance.HOLD_STILL: coded("scan.probe_moved"),
}
_TWIN = coded("echo.twin")
_FAINT_LINING = coded("note.faint_lining")
_UNKNOWN_THINNING = coded("note.unknown_thinning")
_MISSED_PEAK = coded("note.few_frames")
# A doubt beyond these is put into words, besides widening the range.
_NOTED_LUMEN_ERROR_MM = 0.6
_NOTED_DISTENSION_FACTOR = 1.15


class _EchoWalls:
    """The `WallSource` of an echo."""

    kind = SignalKind.ECHO

    def __init__(self, tracker: EchoTracker, columns: EchoColumns) -> None:
        self._tracker, self._columns = tracker, columns

    def placement_at(self, time_s: float) -> Placement | None:
        return self._tracker.placement_at(time_s)

    def picture(self, start_s: float, end_s: float) -> DepthPicture | None:
        picture = self._columns.picture(start_s, end_s)
        return picture and picture.with_walls(*self._tracker.walls_between(start_s, end_s))


class SignalStage:
    """Finds beats in a recording that arrives in blocks. Their size never changes the beats."""

    def __init__(self) -> None:
        self._walls: WallSource | None = None
        self._tracker: EchoTracker | None = None
        self._columns: EchoColumns | None = None
        self._second: SecondElement | None = None
        self._echo_distance_mm: float | None = None
        self._screen = CufflessScreen()
        self._stream: BeatStream | None = None
        self._channel = _DIAMETER
        self._shown: deque[Trace] = deque()
        self._last_beat: Beat | None = None

    @property
    def obstacle(self) -> str | None:
        """What kept the artery out of sight, if it was so for most of the time."""
        if self._tracker and self._tracker.fires_twice:
            return _TWIN
        hindrance = self._tracker and self._tracker.hindrance
        return _OBSTACLES[hindrance] if hindrance else None

    def push(self, block: Recording) -> list[Beat]:
        time_s = block.echo.time_s if block.echo else np.empty(0)
        if not len(time_s) or time_s[-1] - time_s[0] <= _LONGEST_ECHO_S:
            return self._push(block)
        _, firsts = np.unique((time_s - time_s[0]) // _LONGEST_ECHO_S, return_index=True)
        cuts_s = [-math.inf, *(time_s[first] for first in firsts[1:]), math.inf]
        return [beat for span_s in pairwise(cuts_s) for beat in self._push(block.between(*span_s))]

    def _push(self, block: Recording) -> list[Beat]:
        traces = {**block.traces, **self._diameters(block)}
        if self._stream is None:
            channel = _DIAMETER if self._tracker else primary_channel(traces)
            if channel is None:
                return []
            self._channel = channel
            self._stream = BeatStream(channel, distance_mm=block.distance_mm)
        if self._channel in traces:
            self._show(traces[self._channel])
        return self._noted(self._stream.push(traces))

    def finish(self) -> list[Beat]:
        if self._stream is None:
            return []
        traces = {_DIAMETER: self._tracker.finish()} if self._tracker else {}
        if self._second:
            traces[DISTAL_ECHO_CHANNEL] = self._second.finish()
        beats = self._stream.push(traces) if traces else []
        return self._noted(beats + self._stream.finish())

    def preview(self) -> Preview:
        tracker, beat = self._tracker, self._last_beat
        guidance = tracker.guidance if tracker else Guidance.GOOD if beat else Guidance.SEARCHING
        if guidance is Guidance.GOOD and beat and not beat.accepted:
            guidance = Guidance.HOLD_STILL
        quality = tracker.quality if tracker else beat.quality if beat else 0.0
        echo_line = tracker.echo_line() if tracker else None
        return Preview(guidance, quality, echo_line, self._channel, self._shown_trace())

    def _diameters(self, block: Recording) -> dict[str, Trace]:
        if block.echo is not None:
            if self._columns is None:
                self._tracker = EchoTracker(block.echo.format)
                self._columns = EchoColumns(block.echo.format)
                self._walls = _EchoWalls(self._tracker, self._columns)
            self._columns.push(block.echo)
        if self._tracker is None:
            return {}
        if block.distal_echo is not None and self._second is None:
            self._second = SecondElement(self._tracker, block.distal_echo.format)
            self._echo_distance_mm = block.echo_distance_mm
        if self._second is not None:
            first, second = self._second.push(block.echo, block.distal_echo)
            return {_DIAMETER: first, DISTAL_ECHO_CHANNEL: second}
        return {_DIAMETER: self._tracker.push(block.echo)} if block.echo else {}

    def _noted(self, beats: list[Beat]) -> list[Beat]:
        self._last_beat = beats[-1] if beats else self._last_beat
        return [self._completed(beat) for beat in beats]

    def _completed(self, beat: Beat) -> Beat:
        beat = replace(measured_by(self._walls, beat), echo_distance_mm=self._echo_distance_mm)
        fault = self._screen.fault(beat)
        return replace(beat, cuffless_reason=fault.value) if fault else beat

    def _show(self, trace: Trace) -> None:
        if len(trace.samples):
            self._shown.append(trace)
            while self._shown[0].end_s <= trace.end_s - _PREVIEW_S:
                self._shown.popleft()

    def _shown_trace(self) -> Trace | None:
        if not self._shown:
            return None
        first, last = self._shown[0], self._shown[-1]
        samples = np.concatenate([trace.samples for trace in self._shown])
        trace = Trace(samples, first.rate_hz, first.start_s)
        trace = trace.between(last.end_s - _PREVIEW_S, math.inf)
        stride = max(1, int(trace.rate_hz / _PREVIEW_RATE_HZ))
        return Trace(trace.samples[::stride], trace.rate_hz / stride, trace.start_s)


def measured_by(walls: WallSource | None, beat: Beat) -> Beat:
    """The beat, with all that its source can say of it. A waveform has no walls."""
    if walls is None:
        return replace(beat, signal_kind=SignalKind.WAVEFORM, signal_version=SIGNAL_VERSION)
    placement = walls.placement_at(beat.onset_s)
    return replace(
        beat,
        signal_kind=walls.kind,
        signal_version=SIGNAL_VERSION,
        notes=_doubts(placement) if placement else (),
        placement=placement,
        picture=walls.picture(beat.onset_s, beat.end_s),
    )


def _doubts(placement: Placement) -> tuple[str, ...]:
    doubts = {
        _FAINT_LINING: placement.lumen_error_mm[1] > _NOTED_LUMEN_ERROR_MM,
        _UNKNOWN_THINNING: placement.distension_factor[1] > _NOTED_DISTENSION_FACTOR
        and not placement.has_few_frames,
        _MISSED_PEAK: placement.has_few_frames,
    }
    return tuple(note for note, applies in doubts.items() if applies)
