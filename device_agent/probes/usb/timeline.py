"""Puts the packets of every channel on the scan's one clock, and hands them out as blocks."""

import math

import numpy as np

from device_agent.errors import ProbeError
from device_agent.probes.usb.descriptor import Channel
from device_agent.probes.usb.packets import Packet
from device_agent.probes.usb.plan import Plan
from pulsewave.pulse.channels import HEIGHT_CHANNEL
from pulsewave.reasons.text import coded
from pulsewave.recording import EchoFormat, EchoFrames, FloatArray, Recording, Trace

_SAMPLE = np.dtype("<i2")
_NO_VALUE = -32768
_CLOCK_WRAP_US = 1 << 32

# About 1% of the pulse's transit time between the two magnetic sensors.
_CLOCK_TOLERANCE_US = 50
# A probe that its host neglects halts sooner than this, so no loss of packets is as long.
_MAX_GAP_S = 5.0
# A trace this far behind the newest packet has a gap, and beats need not wait for it.
_MAX_LAG_S = 1.0
_MAX_ECHO_LAG_S = _MAX_GAP_S + _MAX_LAG_S


class ClockError(Exception):
    """A packet's time and sequence number cannot both be right."""


class _Lane:
    """One channel. A position counts its frames or samples since the scan began."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self._per_packet = 1 if channel.echo else channel.samples_per_packet
        self._run_start = 0
        self._given = 0
        self._filled = 0
        self._positions: list[int] = []
        self._payloads: list[bytes] = []
        self.next_sequence = 0

    @property
    def end_s(self) -> float:
        return max(self._filled, self._run_start) / self.channel.rate_hz

    def resume(self, start_s: float) -> None:
        self._run_start, self.next_sequence = round(start_s * self.channel.rate_hz), 0

    def add(self, packet: Packet) -> bool:
        """False for a packet whose place is already taken."""
        position = self._run_start + packet.sequence * self._per_packet
        if position < self._filled:
            return False
        self._positions.append(position)
        self._payloads.append(packet.payload)
        self._filled = position + self._per_packet
        self.next_sequence = packet.sequence + 1
        return True

    def take_frames(self, echo: EchoFormat) -> EchoFrames:
        positions, rf = self._take()
        return EchoFrames(rf, positions / self.channel.rate_hz + self.channel.delay_s, echo)

    def take_trace(self, at_least_until_s: float) -> Trace:
        channel, first = self.channel, self._given
        self._given = self._filled = max(self._filled, int(at_least_until_s * channel.rate_hz))
        positions, codes = self._take()
        values = np.where(codes == _NO_VALUE, np.nan, codes * channel.scale + channel.offset)
        samples: FloatArray = values.ravel()
        if len(samples) < self._given - first:
            samples = np.full(self._given - first, np.nan)
            samples[positions[:, None] - first + np.arange(self._per_packet)] = values
        return Trace(samples, channel.rate_hz, first / channel.rate_hz + channel.delay_s)

    def _take(self) -> tuple[np.ndarray, np.ndarray]:
        positions = np.array(self._positions, dtype=np.int64)
        codes = np.frombuffer(bytearray().join(self._payloads), _SAMPLE)
        self._positions, self._payloads = [], []
        return positions, codes.reshape(-1, self.channel.samples_per_packet)


class Timeline:
    """A packet's place follows from its sequence number, and the device's time must confirm it.

    A run is what one START gives. A scan has several if the probe was unplugged or restarted.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._lanes = {name: _Lane(channel) for name, channel in plan.channels.items()}
        self._numbered = {lane.channel.number: lane for lane in self._lanes.values()}
        self._run_start_s = 0.0
        self._origin_us: float | None = None
        self.end_s = 0.0
        self.lost_packets = 0
        self.gaps = 0

    def resume(self, after_s: float) -> None:
        """Begin a new run, `after_s` after the newest sample."""
        # On the first channel's grid: frames that are off it would have to be interpolated.
        rate_hz = next(iter(self._lanes.values())).channel.rate_hz
        self.end_s = self._run_start_s = math.ceil((self.end_s + after_s) * rate_hz) / rate_hz
        self._origin_us = None
        self.gaps += 1
        for lane in self._lanes.values():
            lane.resume(self._run_start_s)

    def add(self, packet: Packet) -> bool:
        """Whether the packet held new samples of a channel in use."""
        lane = self._numbered.get(packet.channel)
        if lane is None:
            return False
        channel = lane.channel
        if len(packet.payload) != channel.samples_per_packet * _SAMPLE.itemsize:
            raise ProbeError(
                coded(
                    "usb.bad_packet",
                    size=len(packet.payload),
                    count=channel.samples_per_packet,
                    channel=channel.kind.label,
                )
            )
        run_s = packet.sequence * channel.packet_s
        self._check_clock(packet.time_us, run_s + channel.delay_s)
        lost = packet.sequence - lane.next_sequence
        if not lane.add(packet):
            return False
        if lost:
            self.lost_packets += lost
            self.gaps += 1
        self.end_s = max(self.end_s, self._run_start_s + run_s + channel.packet_s)
        return True

    def silent_echo(self) -> Channel | None:
        """An element that has stopped while other channels go on."""
        lagging = (
            lane for lane in self._lanes.values() if lane.end_s < self.end_s - _MAX_ECHO_LAG_S
        )
        return next((lane.channel for lane in lagging if lane.channel.echo), None)

    def take(self) -> Recording:
        """What has come since the last call. Every channel is there, though it may be empty."""
        echoes, traces = {}, {}
        for name, lane in self._lanes.items():
            if lane.channel.echo:
                echoes[name] = lane.take_frames(lane.channel.echo)
            else:
                traces[name] = lane.take_trace(self.end_s - _MAX_LAG_S)
        if height := self._plan.height:
            volts = traces[HEIGHT_CHANNEL]
            traces[HEIGHT_CHANNEL] = Trace(
                height.height_mm(volts.samples), volts.rate_hz, volts.start_s
            )
        return Recording(
            traces,
            echo=echoes.get("echo"),
            distal_echo=echoes.get("distal_echo"),
            distance_mm=self._plan.descriptor.sensor_distance_mm,
            echo_distance_mm=self._plan.descriptor.echo_distance_mm,
        )

    def _check_clock(self, time_us: int, run_s: float) -> None:
        if self._run_start_s + run_s > self.end_s + _MAX_GAP_S:
            raise ClockError
        if self._origin_us is None:
            self._origin_us = time_us - 1e6 * run_s
        late_us = (time_us - self._origin_us - 1e6 * run_s) % _CLOCK_WRAP_US
        if min(late_us, _CLOCK_WRAP_US - late_us) > _CLOCK_TOLERANCE_US:
            raise ClockError
