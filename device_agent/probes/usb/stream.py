"""One scan's samples, through silence, restarts and a pulled plug."""

import logging
import time
from collections.abc import Callable
from contextlib import closing

from usb.core import USBError

from device_agent.errors import ProbeError
from device_agent.probes.pace import BLOCK_S
from device_agent.probes.replug import MAX_BREAKS, Outage
from device_agent.probes.usb.faults import UNPLUGGED
from device_agent.probes.usb.link import Link
from device_agent.probes.usb.packets import Packet, PacketType
from device_agent.probes.usb.plan import Plan
from device_agent.probes.usb.reader import Reader
from device_agent.probes.usb.settings import UsbSettings
from device_agent.probes.usb.timeline import ClockError, Timeline
from pulsewave.reasons.text import coded
from pulsewave.recording import Recording

log = logging.getLogger(__name__)

# Beyond this the computer slept, and the neck may be another's. It also bounds a gap's memory.
_MAX_BREAK_S = 45.0
_LONGEST_READ_S = 0.25

_NEGLECTED = 1
_HALTS = {2: coded("usb.too_hot"), 3: coded("usb.low_power")}
_LOOSE = coded("usb.loose")
_BAD_CLOCK = coded("usb.bad_clock")
_HOST_BEHIND = coded("usb.host_behind")
_PAUSED = coded("usb.host_paused")
_SILENT = coded("usb.silent")


class Stream:
    """Owns `link`, and any that `reopen` gives after a break."""

    def __init__(
        self, link: Link, plan: Plan, settings: UsbSettings, reopen: Callable[[], Link]
    ) -> None:
        self._link: Link | None = link
        self._plan = plan
        self._settings = settings
        self._reopen = reopen
        self._reader: Reader | None = None
        self._failure: Exception | None = None
        self._ending: ProbeError | None = None
        self._outage: Outage | None = None
        self._breaks = 0
        self._silent_s = 0.0
        self._began_s = self._batch_s = self._heard_s = time.monotonic()
        self.timeline = Timeline(plan)

    def start(self) -> None:
        assert self._link is not None
        self._link.start(self._plan.channels.values(), self._plan.gain_db)
        self._batch_s, self._silent_s, self._failure = time.monotonic(), 0.0, None
        self._reader = Reader(self._link)

    def read(self) -> Recording:
        """The next block, empty during a break. A fault is raised once all before it is out."""
        if self._ending:
            raise self._ending
        try:
            if self._link and self._reader:
                self._gather(self._link, self._reader)
            elif self._outage and self._outage.try_to_end(self._restart):
                self._resume()
        except ProbeError as error:
            self._ending = error
            self.close()
        return self.timeline.take()

    def close(self) -> None:
        link, reader, self._link, self._reader = self._link, self._reader, None, None
        if link:
            with closing(link):
                if reader:
                    reader.stop()

    def _gather(self, link: Link, reader: Reader) -> None:
        until_s = self.timeline.end_s + BLOCK_S - 1e-6
        deadline_s = time.monotonic() + _LONGEST_READ_S
        while self._reader and self.timeline.end_s < until_s:
            if packet := link.parser.take():
                self._accept(packet)
            elif isinstance(self._failure, USBError):
                self._break(_LOOSE, f"The probe's link broke ({self._failure.strerror}).")
            elif self._failure:
                raise self._failure
            elif self._silent_s > self._settings.silence_s:
                raise ProbeError(_SILENT)
            elif time.monotonic() > deadline_s:
                break
            elif batch := reader.take():
                link.parser.feed(batch.data)
                self._batch_s, self._failure = batch.host_s, batch.failure
                self._silent_s += batch.listened_s
        if channel := self.timeline.silent_echo():
            raise ProbeError(coded("usb.channel_silent", channel=channel.kind.label))

    def _accept(self, packet: Packet) -> None:
        if packet.type == PacketType.SAMPLES:
            try:
                if self.timeline.add(packet):
                    self._heard_s, self._silent_s = self._batch_s, 0.0
            except ClockError:
                self._break(_BAD_CLOCK, "The probe's clock jumped.")
        elif packet.type == PacketType.HALTED:
            code = packet.payload[0] if packet.payload else 0
            if code != _NEGLECTED:
                cause = _HALTS.get(code, coded("usb.other_halt", code=code))
                raise ProbeError(coded("usb.halted", cause=cause))
            self._break(_HOST_BEHIND, "The probe stopped, as this computer fell behind.")

    def _break(self, reason_if_frequent: str, event: str) -> None:
        self.close()
        self._breaks += 1
        if self._breaks > MAX_BREAKS:
            raise ProbeError(reason_if_frequent)
        self._outage = Outage(self._settings.replug_s, UNPLUGGED)
        log.warning(f"{event} Waiting to start it again.")

    def _restart(self) -> None:
        self._link = self._reopen()
        try:
            if self._link.descriptor != self._plan.descriptor:
                raise ProbeError(coded("usb.changed"))
            self.start()
        except ProbeError:
            self.close()
            raise

    def _resume(self) -> None:
        # The last samples may have waited in the probe's FIFO, and be older than their arrival.
        newest_s = min(self._heard_s, self._began_s + self.timeline.end_s)
        gap_s = self._batch_s - newest_s
        if gap_s > _MAX_BREAK_S:
            raise ProbeError(_PAUSED)
        self._heard_s = self._batch_s
        self.timeline.resume(gap_s)
        log.info(f"The probe is back, after a gap of {gap_s:.1f} s.")
