"""What libusb's errors mean to the person at the probe."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from usb.core import USBError

from device_agent.errors import ProbeAbsentError, ProbeError

UDEV_RULE = Path(__file__).with_name("70-pulsecamp.rules")

NO_LIBUSB = (
    "libusb could not be loaded. Install the system's libusb 1.0, or run "
    "`pip install --force-reinstall libusb-package`."
)
BUSY = "The probe is in use by another program. Stop that, or the other agent, and try again."
UNPLUGGED = "The probe was unplugged. Plug it in again, and repeat the scan."
NO_ANSWER = "The probe does not answer. Unplug it, and plug it in again."
_NO_DRIVER = "The probe has no usable system driver. On Windows, bind WinUSB to it with Zadig."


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
            return (
                "Access to the probe is denied. Run `pulsecamp probes --udev-rule | sudo tee "
                f"/etc/udev/rules.d/{UDEV_RULE.name}`, "
                "and plug it in again."
            )
        # Windows and macOS report a device that another program holds as denied.
        case errno.EACCES | errno.EBUSY:
            return BUSY
        case errno.ENODEV:
            return UNPLUGGED
        case errno.ETIMEDOUT:
            return NO_ANSWER
    return f"The probe's USB link failed ({error.strerror}). Try another cable or port."
