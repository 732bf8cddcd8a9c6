"""What libusb's errors mean to the person at the probe."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from usb.core import USBError

from device_agent.errors import ProbeAbsentError, ProbeError
from pulsewave.reasons.text import coded

UDEV_RULE = Path(__file__).with_name("70-pulsecamp.rules")

NO_LIBUSB = coded("usb.no_library")
BUSY = coded("usb.busy")
UNPLUGGED = coded("usb.unplugged")
NO_ANSWER = coded("usb.no_answer")
_NO_DRIVER = coded("usb.no_driver")


@contextmanager
def explained() -> Iterator[None]:
    """Turns pyusb's errors into a `ProbeError` that says what to do."""
    try:
        yield
    except NotImplementedError as error:
        raise ProbeError(_NO_DRIVER) from error
    except USBError as error:
        kind = ProbeAbsentError if error.errno == errno.ENODEV else ProbeError
        raise kind(_advice(error)) from error


def _advice(error: USBError) -> str:
    match error.errno:
        case errno.EACCES if sys.platform == "linux":
            return coded("usb.denied", rule=UDEV_RULE.name)
        # Windows and macOS report a device that another program holds as denied.
        case errno.EACCES | errno.EBUSY:
            return BUSY
        case errno.ENODEV:
            return UNPLUGGED
        case errno.ETIMEDOUT:
            return NO_ANSWER
    return coded("usb.link_failed", error=error.strerror)
