"""Which of a probe's channels a scan takes, under what names, and at what gain."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from device_agent.errors import ProbeError
from device_agent.height.calibration import HeightCalibration, load_calibration
from device_agent.probes.usb.descriptor import Channel, Descriptor, Kind
from device_agent.probes.usb.settings import UsbSettings
from pulsewave.pulse.channels import HEIGHT_CHANNEL
from pulsewave.reasons.text import coded

HEIGHT_VOLTS = "height_v"

_PULSE_NAMES = {
    Kind.ECHO: "echo",
    Kind.DISTAL_ECHO: "distal_echo",
    Kind.PROXIMAL_PULSE: "proximal_au",
    Kind.DISTAL_PULSE: "distal_au",
    Kind.TONOMETER: "pulse_au",
}


@dataclass(frozen=True)
class Plan:
    """One gain serves the whole scan, as the tracker matches the walls by their brightness."""

    descriptor: Descriptor
    channels: Mapping[str, Channel]
    gain_db: float | None = None
    height: HeightCalibration | None = None

    @property
    def height_is_uncalibrated(self) -> bool:
        return Kind.HEIGHT in self.descriptor.channels and self.height is None


def plan_scan(descriptor: Descriptor, settings: UsbSettings, calibrations: Path | None) -> Plan:
    offered = descriptor.channels
    channels = {name: offered[kind] for kind, name in _PULSE_NAMES.items() if kind in offered}
    if not channels:
        raise ProbeError(coded("usb.no_pulse_channel", serial=descriptor.serial))
    height = None
    if Kind.HEIGHT in offered and calibrations:
        height = load_calibration(calibrations, descriptor.serial)
    if height:
        channels[HEIGHT_CHANNEL] = offered[Kind.HEIGHT]
    gain_db = _gain_db(descriptor, settings) if Kind.ECHO in offered else None
    return Plan(descriptor, channels, gain_db, height)


def plan_height(descriptor: Descriptor) -> Plan:
    if Kind.HEIGHT not in descriptor.channels:
        raise ProbeError(f"The probe {descriptor.serial} has no height sensor.")
    return Plan(descriptor, {HEIGHT_VOLTS: descriptor.channels[Kind.HEIGHT]})


def _gain_db(descriptor: Descriptor, settings: UsbSettings) -> float:
    if settings.gain_db is None:
        return descriptor.default_gain_db
    low, high = descriptor.gain_range_db
    if not low <= settings.gain_db <= high:
        raise ProbeError(
            coded("usb.bad_gain", low=f"{low:g}", high=f"{high:g}", value=f"{settings.gain_db:g}")
        )
    return settings.gain_db
