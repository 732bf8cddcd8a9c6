"""Beats from samples as they arrive."""

from collections import deque
from collections.abc import Mapping

from pulsewave.beat import Beat
from pulsewave.errors import InputError
from pulsewave.pulse.buffer import ChannelBuffer
from pulsewave.pulse.channels import MIN_PULSE_RATE_HZ
from pulsewave.pulse.finder import BeatFinder
from pulsewave.pulse.judge import Candidate
from pulsewave.recording import Trace

# Signal kept on either side of a beat, so that the marker stage's filters have settled within it.
MARGIN_S = 0.2
# A channel this far behind has stopped, and beats no longer wait for it.
_LONGEST_LAG_S = 6.0
# Covers the longest run of held beats, and the lag between channels.
_MEMORY_S = 30.0


class BeatStream:
    """Finds the beats of `channel`, and cuts every other channel to them.

    A push follows on from the last, after a gap if it starts later. Channels may differ in rate and
    lag one another by a few seconds. The beats are the same however the samples are split.
    """

    def __init__(self, channel: str, *, distance_mm: float | None = None) -> None:
        self._channel = channel
        self._distance_mm = distance_mm
        self._buffers: dict[str, ChannelBuffer] = {}
        self._finder: BeatFinder | None = None
        self._decided: deque[Candidate] = deque()

    def push(self, traces: Mapping[str, Trace]) -> list[Beat]:
        """The beats, accepted or rejected, that these samples complete."""
        for name, trace in traces.items():
            if len(trace.samples):
                self._buffer_for(name, trace).append(trace)
        if self._finder is not None:
            self._decided.extend(self._finder.advance())
        beats = []
        while self._decided and self._has_arrived(self._decided[0].end_s + MARGIN_S):
            beats.append(self._cut(self._decided.popleft()))
        for buffer in self._buffers.values():
            buffer.keep_last(_MEMORY_S)
        return beats

    def finish(self) -> list[Beat]:
        """The remaining whole beats. The stream is then as new."""
        if self._finder is not None:
            self._decided.extend(self._finder.finish())
        beats = [self._cut(candidate) for candidate in self._decided]
        self._buffers, self._finder, self._decided = {}, None, deque()
        return beats

    def _buffer_for(self, name: str, trace: Trace) -> ChannelBuffer:
        if name not in self._buffers:
            buffer = ChannelBuffer(trace.rate_hz, trace.start_s)
            if name == self._channel:
                if round(trace.rate_hz) < MIN_PULSE_RATE_HZ:
                    raise InputError(
                        f"{name} must be sampled at {MIN_PULSE_RATE_HZ:g} Hz or more to show "
                        f"beats, got {trace.rate_hz:g} Hz"
                    )
                self._finder = BeatFinder(name, buffer)
            self._buffers[name] = buffer
        return self._buffers[name]

    def _has_arrived(self, time_s: float) -> bool:
        if self._buffers[self._channel].end_s > time_s + _LONGEST_LAG_S:
            return True
        return all(buffer.end_s > time_s for buffer in self._buffers.values())

    def _cut(self, candidate: Candidate) -> Beat:
        start_s, end_s = candidate.onset_s - MARGIN_S, candidate.end_s + MARGIN_S
        cuts = {name: self._buffers[name].cut(start_s, end_s) for name in sorted(self._buffers)}
        return Beat(
            onset_s=candidate.onset_s,
            duration_s=candidate.end_s - candidate.onset_s,
            channel=self._channel,
            traces={name: trace for name, trace in cuts.items() if len(trace.samples)},
            quality=candidate.quality,
            reason=None if candidate.fault is None else candidate.fault.value,
            distance_mm=self._distance_mm,
        )
