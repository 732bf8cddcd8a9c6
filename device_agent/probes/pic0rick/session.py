"""One stream from the board, from its start to a stop or an unplug."""

import logging
import time

from device_agent.errors import ProbeError
from device_agent.probes.pic0rick.board import Board
from device_agent.probes.pic0rick.ports import Port
from device_agent.probes.pic0rick.settings import Settings, longest_damping_ns
from device_agent.probes.pic0rick.stream import FRAME_BYTES, Frame
from device_agent.probes.pic0rick.timeline import Timeline
from pulsewave.reasons.text import coded

log = logging.getLogger(__name__)

# Eighty frames at the slowest rate.
SILENCE_S = 2.0

_SILENT = coded("pic0rick.silent")
_GARBLED = coded("pic0rick.garbled")
_SELF_TEST = coded("pic0rick.self_test")
_DISARMED = coded("pic0rick.disarmed")
_BAD_CLOCK = coded("pic0rick.bad_clock")


class Session:
    """Starts the stream, or leaves the board disarmed and closed."""

    def __init__(self, port: Port, settings: Settings) -> None:
        self._board = Board(port)
        try:
            self._board.identify()
            self._board.start_stream(settings)
        except BaseException:
            self._board.close()
            raise
        self._timeline = Timeline(settings.frame_rate_hz)
        self._longest_damping_ns = longest_damping_ns(settings.center_frequency_mhz)
        self._fault: str | None
        self._note_health()
        self.arrived_s = time.monotonic()

    @property
    def lost_frames(self) -> int:
        return self._timeline.lost_frames

    def receive(self, until_s: float) -> list[Frame]:
        """The next frames of real echo, which came at `arrived_s`; none by that monotonic time."""
        while arrival := self._board.link.receive(until_s):
            if frames := self._sift(arrival.message):
                self._note_health()
                self.arrived_s = arrival.host_s
                return frames
        if time.monotonic() - self._healthy_s > SILENCE_S:
            unread = self._board.link.bytes_read - self._healthy_bytes
            fault = self._fault or (_GARBLED if unread > 4 * FRAME_BYTES else _SILENT)
            raise ProbeError(coded("pic0rick.failed", cause=fault))
        return []

    def close(self) -> None:
        self._board.close()

    def _sift(self, message: Frame | str) -> list[Frame]:
        if isinstance(message, str):
            if message.startswith("ERR"):
                self._fault = f"reported a fault ({message})"
                log.warning(f"The pic0rick {self._fault}.")
            return []
        if message.self_test or not message.armed:
            self._fault = _SELF_TEST if message.self_test else _DISARMED
            return []
        if message.damping_ns > self._longest_damping_ns:
            self._fault = coded("pic0rick.twin", time=message.damping_ns)
            return []
        self._fault = _BAD_CLOCK
        return self._timeline.admit(message)

    def _note_health(self) -> None:
        self._fault = None
        self._healthy_s = time.monotonic()
        self._healthy_bytes = self._board.link.bytes_read
