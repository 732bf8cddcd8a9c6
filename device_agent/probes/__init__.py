"""Probes, by the names that `--probe` takes. A new probe is one module and one entry here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from device_agent.errors import ProbeError
from device_agent.probes import pic0rick, usb
from device_agent.probes.probe import Probe, scanning
from device_agent.probes.replay import ReplayProbe
from device_agent.probes.simulator import FULL_RIG, SEATED_NECK, SimulatorProbe
from device_agent.probes.survey import Attached
from device_agent.scanners.kinds import SCANNER_KINDS, make_scanner
from pulsewave.simulate import Neck, Rig, random_neck

__all__ = ["PROBE_KINDS", "Probe", "attached_probes", "make_probe", "scanning"]


@dataclass(frozen=True)
class ProbeOptions:
    """`speed` hastens a probe that is not hardware. `calibrations` holds height calibrations.

    `claims` is where the computer's agents mark which hardware is whose.
    """

    speed: float
    calibrations: Path | None
    claims: Path | None


@dataclass(frozen=True)
class ProbeKind:
    """`make` takes the text after the colon. `survey` lists the hardware, and starts no pulser."""

    usage: str
    make: Callable[[str, ProbeOptions], Probe]
    survey: Callable[[], list[Attached]] | None = None


def _simulator(seed: str, options: ProbeOptions) -> Probe:
    if not seed:
        return SimulatorProbe(Neck(), Rig(), speed=options.speed)
    if seed == "full":
        return SimulatorProbe(SEATED_NECK, FULL_RIG, speed=options.speed)
    if not seed.isdecimal():
        raise ProbeError(f"The simulator's seed must be a whole number or `full`, got {seed!r}.")
    return SimulatorProbe(*random_neck(int(seed)), speed=options.speed)


def _replay(file: str, options: ProbeOptions) -> Probe:
    if not file:
        raise ProbeError("A replay needs its file: --probe replay:FILE.")
    return ReplayProbe(Path(file).expanduser(), speed=options.speed)


def _usb(argument: str, options: ProbeOptions) -> Probe:
    if argument:
        raise ProbeError("--probe usb takes no argument. PULSECAMP_USB_SERIAL chooses a probe.")
    return usb.UsbProbe(calibrations=options.calibrations, claims=options.claims)


def _pic0rick(port: str, options: ProbeOptions) -> Probe:
    return pic0rick.Pic0rickProbe(port or None, claims=options.claims)


PROBE_KINDS: Mapping[str, ProbeKind] = {
    "usb": ProbeKind("usb", _usb, usb.survey),
    "pic0rick": ProbeKind("pic0rick[:PORT]", _pic0rick, pic0rick.survey),
    "simulator": ProbeKind("simulator[:full|:SEED]", _simulator),
    "replay": ProbeKind("replay:FILE", _replay),
}


def make_probe(
    name: str, *, speed: float = 1.0, calibrations: Path | None = None, claims: Path | None = None
) -> Probe:
    """The probe called `KIND` or `KIND:ARGUMENT`."""
    if not (math.isfinite(speed) and speed > 0):
        raise ProbeError(f"The speed must be a number above 0, got {speed:g}.")
    kind, _, argument = name.partition(":")
    if kind in SCANNER_KINDS:
        return make_scanner(kind, argument)
    if kind not in PROBE_KINDS:
        live = [known.usage for known in PROBE_KINDS.values()]
        usages = ", ".join([*live, *(known.usage for known in SCANNER_KINDS.values())])
        raise ProbeError(f"There is no driver for the probe {kind!r}. Choose from: {usages}.")
    return PROBE_KINDS[kind].make(argument, ProbeOptions(speed, calibrations, claims))


def attached_probes() -> list[Attached]:
    """The hardware of every kind that is plugged into this computer."""
    return [found for kind in PROBE_KINDS.values() if kind.survey for found in kind.survey()]
