"""What a probe says of itself: its serial number, channels, rates and scales."""

import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

from device_agent.errors import ProbeError
from device_agent.probes.usb.packets import MAX_PAYLOAD_BYTES
from pulsewave.reasons.text import coded
from pulsewave.recording import SOUND_SPEED_M_S, EchoFormat

_HEAD = struct.Struct("<BBBxhhh2xII24s16s")
_CHANNEL = struct.Struct("<BxHIdffIII")
_MAX_CHANNELS = 32

# These bound the memory that a second of probe time can take.
_FRAME_RATE_HZ = (10, 1000)
_TRACE_RATE_HZ = (20, 100_000)
_MAX_PACKET_S = 0.1
# What the core can work with.
_CENTER_FREQUENCY_HZ = (1e6, 20e6)
_MIN_SAMPLES_PER_CYCLE = 2.5
_MAX_FS_HZ = 250e6
_MIN_FRAME_SAMPLES = 64
_DISTANCE_MM = (1, 2000)


class Kind(IntEnum):
    ECHO = 1
    DISTAL_ECHO = 2
    PROXIMAL_PULSE = 3
    DISTAL_PULSE = 4
    HEIGHT = 5
    TONOMETER = 6
    CUFF = 7

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Channel:
    """`rate_hz` counts an echo's frames, or a trace's samples. A trace has no `echo`."""

    number: int
    kind: Kind
    samples_per_packet: int
    delay_s: float
    rate_hz: float
    scale: float
    offset: float
    echo: EchoFormat | None

    @property
    def packet_s(self) -> float:
        return (1 if self.echo else self.samples_per_packet) / self.rate_hz


@dataclass(frozen=True)
class Descriptor:
    serial: str
    firmware: str
    gain_range_db: tuple[float, float]
    default_gain_db: float
    echo_distance_mm: float | None
    sensor_distance_mm: float | None
    channels: Mapping[Kind, Channel]


def parse_descriptor(data: bytes) -> Descriptor:
    """Channels of unknown kinds, and fields that later revisions append, are skipped."""
    _require("its size in bytes", len(data), _HEAD.size, MAX_PAYLOAD_BYTES)
    head_size, record_size, count, low, high, gain, echo_um, sensor_um, serial, firmware = (
        _HEAD.unpack_from(data)
    )
    _require("the size of its head", head_size, _HEAD.size, 255)
    _require("the size of a channel record", record_size, _CHANNEL.size, 255)
    _require("the number of channels", count, 1, _MAX_CHANNELS)
    _require("its size in bytes", len(data), head_size + count * record_size, MAX_PAYLOAD_BYTES)
    _require("the default gain in dB", gain / 10, low / 10, high / 10)
    channels: dict[Kind, Channel] = {}
    for number in range(count):
        if channel := _channel(number, data[head_size + number * record_size :]):
            if channel.kind in channels:
                raise _faulty(f"it has two {channel.kind.label} channels")
            channels[channel.kind] = channel
    return Descriptor(
        serial=_text("serial number", serial),
        firmware=_text("firmware version", firmware),
        gain_range_db=(low / 10, high / 10),
        default_gain_db=gain / 10,
        echo_distance_mm=_distance_mm(channels, Kind.ECHO, Kind.DISTAL_ECHO, echo_um),
        sensor_distance_mm=_distance_mm(
            channels, Kind.PROXIMAL_PULSE, Kind.DISTAL_PULSE, sensor_um
        ),
        channels=channels,
    )


def _channel(number: int, record: bytes) -> Channel | None:
    code, samples, delay_ns, rate_hz, scale, offset, fs_hz, center_hz, wait_ns = (
        _CHANNEL.unpack_from(record)
    )
    if code not in set(Kind):
        return None
    kind, echo = Kind(code), None
    its = f"the {kind.label} channel's"
    if kind in (Kind.ECHO, Kind.DISTAL_ECHO):
        _require(f"{its} frame rate", rate_hz, *_FRAME_RATE_HZ)
        _require(f"{its} samples in a frame", samples, _MIN_FRAME_SAMPLES, MAX_PAYLOAD_BYTES // 2)
        _require(f"{its} centre frequency", center_hz, *_CENTER_FREQUENCY_HZ)
        _require(f"{its} sampling rate", fs_hz, _MIN_SAMPLES_PER_CYCLE * center_hz, _MAX_FS_HZ)
        _require(f"{its} wait in ns", wait_ns, 0, 100_000)
        echo = EchoFormat(float(fs_hz), rate_hz, float(center_hz), wait_ns * SOUND_SPEED_M_S / 2e6)
        scale, offset = 1.0, 0.0
    else:
        _require(f"{its} rate", rate_hz, *_TRACE_RATE_HZ)
        _require(f"{its} samples in a packet", samples, 1, _MAX_PACKET_S * rate_hz)
        _require(f"the size of {its} scale", abs(scale), 1e-12, 1e6)
        _require(f"{its} offset", offset, -1e9, 1e9)
    _require(f"{its} delay in ns", delay_ns, 0, 1e9 / rate_hz)
    return Channel(number, kind, samples, delay_ns / 1e9, rate_hz, scale, offset, echo)


def _distance_mm(
    channels: Mapping[Kind, Channel], near: Kind, far: Kind, distance_um: int
) -> float | None:
    if far not in channels:
        return None
    if near not in channels or channels[near].rate_hz != channels[far].rate_hz:
        raise _faulty(f"the {far.label} channel has no {near.label} channel of the same rate")
    _require(f"the {far.label} channel's distance in mm", distance_um / 1000, *_DISTANCE_MM)
    return distance_um / 1000


def _text(name: str, field: bytes) -> str:
    text = field.rstrip(b"\0")
    if not re.fullmatch(rb"[!-~]+", text):
        raise _faulty(f"the {name} must be printable ASCII without spaces, got {text!r}")
    return text.decode()


def _require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise _faulty(f"{name} must be from {low:g} to {high:g}, got {value:g}")


def _faulty(cause: str) -> ProbeError:
    return ProbeError(coded("usb.bad_descriptor", error=cause))
