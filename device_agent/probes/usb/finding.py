"""Finds the probes that are plugged in, and opens the right one."""

from contextlib import closing

import libusb_package
import usb.core
from usb.backend import IBackend

from device_agent.errors import ProbeError
from device_agent.probes.environment import from_environment
from device_agent.probes.survey import Attached
from device_agent.probes.usb.descriptor import Descriptor
from device_agent.probes.usb.faults import NO_LIBUSB, explained
from device_agent.probes.usb.link import Link
from device_agent.probes.usb.plan import plan_scan
from device_agent.probes.usb.settings import UsbSettings

_UNKNOWN = "USB probe"


def survey(backend: IBackend | None = None) -> list[Attached]:
    """Every probe with the configured ids. No pulser is started."""
    try:
        settings = from_environment(UsbSettings)
        devices = _devices(backend, settings)
    except ProbeError as error:
        return [Attached("usb", "USB", _UNKNOWN, str(error))]
    found = []
    for device in devices:
        description, problem = _UNKNOWN, None
        try:
            with closing(Link(device)) as link:
                description = _inventory(link.descriptor)
            plan_scan(link.descriptor, settings, calibrations=None)
        except ProbeError as error:
            problem = str(error)
        where = f"bus {device.bus} device {device.address}"
        found.append(Attached("usb", where, description, problem))
    return found


def open_link(backend: IBackend | None, settings: UsbSettings, serial: str | None) -> Link:
    """The probe with `serial`, or else the only one."""
    devices = _devices(backend, settings)
    if not devices:
        raise ProbeError(
            f"No USB probe ({settings.vendor_id:04x}:{settings.product_id:04x}) is plugged in. "
            "Plug it in, or try another cable or port."
        )
    if serial is None and len(devices) > 1:
        # Taking any free one could put one table's neck into another table's record.
        raise ProbeError(
            f"{len(devices)} USB probes are plugged in. Set PULSECAMP_USB_SERIAL to one of the "
            "serial numbers that `pulsecamp probes` lists."
        )
    fault = ProbeError(f"The USB probe {serial} is not plugged in, though another is.")
    for device in devices:
        try:
            link = Link(device)
        except ProbeError as error:
            fault = error
            continue
        if serial in (None, link.descriptor.serial):
            return link
        link.close()
    raise fault


def _devices(backend: IBackend | None, settings: UsbSettings) -> list[usb.core.Device]:
    ids = {"idVendor": settings.vendor_id, "idProduct": settings.product_id}
    backend = backend or libusb_package.get_libusb1_backend()
    if backend is None:
        raise ProbeError(NO_LIBUSB)
    with explained():
        return list(usb.core.find(find_all=True, backend=backend, **ids))


def _inventory(descriptor: Descriptor) -> str:
    channels = ", ".join(kind.label for kind in descriptor.channels)
    return f"USB probe {descriptor.serial}, firmware {descriptor.firmware}: {channels}"
