"""Finds the board's serial port and opens it, or says what to do."""

import errno
from dataclasses import dataclass

import serial
from serial.tools import list_ports

from device_agent.errors import ProbeAbsentError, ProbeError
from pulsewave.reasons.text import coded

USB_IDS = (0xCAFE, 0x4011)
SOCKET_PREFIX = "usb-"

_READ_TIMEOUT_S = 0.005
_WRITE_TIMEOUT_S = 0.5
PLUG_IN = "Plug it in with a USB cable that carries data; `pulsecamp probes` lists what is there."


@dataclass(frozen=True)
class Port:
    """`socket` is the USB socket, if the system tells. Unlike `name`, it outlasts a replug."""

    name: str
    socket: str | None


def attached_ports() -> list[Port]:
    try:
        listed = list_ports.comports()
    except (OSError, TypeError, ValueError):
        # pyserial trips over a device that leaves while it is being listed.
        return []
    return [
        Port(found.device, _socket(found.location))
        for found in sorted(listed)
        if (found.vid, found.pid) == USB_IDS
    ]


def _socket(location: str | None) -> str | None:
    """pyserial gives the bus and the hubs' ports, as in 1-2.4, and may add `:` and an interface."""
    return SOCKET_PREFIX + location.partition(":")[0] if location else None


def open_port(port: Port) -> serial.Serial:
    try:
        opened = serial.Serial(
            port.name, timeout=_READ_TIMEOUT_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
    except (OSError, ValueError) as error:
        raise _cure(port.name, error) from error
    # The name may have passed to another board since it was listed. An open port stays with one.
    if port.socket and port not in attached_ports():
        opened.close()
        raise ProbeAbsentError(f"No pic0rick is attached at {port.socket}. {PLUG_IN}")
    return opened


def _cure(name: str, error: Exception) -> ProbeError:
    # On Windows pyserial gives only the text of the error, and a port in use is "denied".
    number = getattr(error, "errno", None)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return ProbeError(coded("pic0rick.busy", port=name))
    if number in (errno.EACCES, errno.EPERM):
        return ProbeError(coded("pic0rick.denied", port=name))
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return ProbeAbsentError(f"No pic0rick is attached at {name}. {PLUG_IN}")
    return ProbeError(
        f"{name} cannot be opened as a serial port ({error}). Check the name, or replug it."
    )
