"""The USB probe as the agent sees it."""

import logging
import math
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

import numpy as np
from usb.backend import IBackend

from device_agent.errors import ProbeError
from device_agent.probes.environment import from_environment
from device_agent.probes.usb.descriptor import Descriptor
from device_agent.probes.usb.finding import Finder
from device_agent.probes.usb.plan import HEIGHT_VOLTS, Plan, plan_height, plan_scan
from device_agent.probes.usb.settings import UsbSettings
from device_agent.probes.usb.stream import Stream
from pulsewave.recording import FloatArray, Recording
from wire.protocol import Source

log = logging.getLogger(__name__)


class UsbProbe:
    """The device is open only during a scan, so it may be replugged or swapped between scans.

    `backend` stands in for libusb. `calibrations` is the folder of height calibrations, and
    `claims` is for `Ownership`.
    `gaps` and `lost_packets` count the losses of the last scan that was stopped.
    """

    source = Source.PROBE

    def __init__(
        self,
        *,
        backend: IBackend | None = None,
        calibrations: Path | None = None,
        claims: Path | None = None,
    ):
        self._settings = from_environment(UsbSettings)
        self._finder = Finder(backend, self._settings, claims)
        self._is_sound = False
        self._plan_scan = partial(plan_scan, settings=self._settings, calibrations=calibrations)
        self._plan: Plan | None = None
        self._stream: Stream | None = None
        self.gaps = 0
        self.lost_packets = 0

    @property
    def description(self) -> str:
        """Between scans this asks the probe, with its pulser off."""
        plan = self._plan
        if plan is None:
            with suppress(ProbeError):
                plan = self._plan_scan(self._describe())
        if plan is None:
            return "USB probe, not ready (see `pulsecamp probes`)"
        note = ", height sensor not calibrated" if plan.height_is_uncalibrated else ""
        return f"USB probe {plan.descriptor.serial}{note}"

    def check(self) -> None:
        """The probe is asked when it appears, and after each scan. Otherwise the list is enough."""
        was_sound, self._is_sound = self._is_sound, False
        if not (was_sound and self._finder.is_unchanged()):
            self._plan_scan(self._describe())
        self._is_sound = True

    def start(self) -> None:
        if self._begin(self._plan_scan).height_is_uncalibrated:
            log.warning("The height sensor is not calibrated, so this scan has no height.")

    def read(self) -> Recording:
        if self._stream is None:
            raise ProbeError("The USB probe is not scanning.")
        return self._stream.read()

    def stop(self) -> None:
        stream, self._stream, self._plan = self._stream, None, None
        if stream:
            stream.close()
            self.gaps, self.lost_packets = stream.timeline.gaps, stream.timeline.lost_packets
            if self.gaps:
                log.warning(f"Gaps in the scan: {self.gaps}. Packets lost: {self.lost_packets}.")

    def serial_number(self) -> str:
        return (self._plan.descriptor if self._plan else self._describe()).serial

    def height_volts(self, seconds: float) -> FloatArray:
        """The height sensor's samples alone, with the pulser off. Lost ones are NaN."""
        if not 0 < seconds < math.inf:
            raise ProbeError(f"seconds must be a number above 0, got {seconds:g}.")
        try:
            count = math.ceil(seconds * self._begin(plan_height).channels[HEIGHT_VOLTS].rate_hz)
            volts: FloatArray = np.empty(0)
            while len(volts) < count:
                volts = np.append(volts, self.read().traces[HEIGHT_VOLTS].samples)
        finally:
            self.stop()
        return volts[:count]

    def _describe(self) -> Descriptor:
        with closing(self._finder.open()) as link:
            return link.descriptor

    def _begin(self, make_plan: Callable[[Descriptor], Plan]) -> Plan:
        self.stop()
        self._is_sound = False
        link = self._finder.open()
        try:
            plan = self._plan = make_plan(link.descriptor)
            self._stream = Stream(link, plan, self._settings, self._finder.reopen)
            self._stream.start()
        except BaseException:
            self.stop()
            link.close()
            raise
        return plan
