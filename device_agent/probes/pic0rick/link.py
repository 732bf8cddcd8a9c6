"""An open port, which is emptied all the time."""

import queue
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from serial import SerialTimeoutException

from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.probes.pic0rick.ports import Port, open_port
from device_agent.probes.pic0rick.stream import Frame, StreamParser
from pulsewave.reasons.text import coded

# Five seconds of frames, or 4 MB. Beyond it the board drops frames, and they show as a gap.
_BACKLOG = 500
_READ_BYTES = 16_384
_POLL_S = 0.02
# The system hands over 4 KB at a time, and the reader waits twice for the interpreter's lock to
# take them. Python's usual 5 ms turns would let it take half the stream while the core is busy.
_THREAD_TURN_S = 0.0005


class UnpluggedError(ProbeAbsentError):
    """The port has gone."""

    def __init__(self) -> None:
        super().__init__(coded("pic0rick.unplugged"))


@dataclass(frozen=True)
class Arrival:
    message: Frame | str
    host_s: float


class Link:
    """A thread reads the port, since the system holds less than one frame for a busy host."""

    def __init__(self, port: Port) -> None:
        self._port = open_port(port)
        self._arrivals: queue.Queue[Arrival] = queue.Queue(_BACKLOG)
        self._closing = threading.Event()
        self.bytes_read = 0
        sys.setswitchinterval(min(sys.getswitchinterval(), _THREAD_TURN_S))
        self._reader = threading.Thread(target=self._read, name="pic0rick", daemon=True)
        self._reader.start()

    def send(self, command: str) -> None:
        try:
            self._port.write(f"{command}\n".encode("ascii"))
        except SerialTimeoutException as error:
            raise ProbeError(coded("pic0rick.no_commands")) from error
        except OSError as error:
            raise UnpluggedError from error

    def receive(self, until_s: float) -> Arrival | None:
        """The next message, or None at that monotonic time. All that came precedes an unplug."""
        while (left_s := until_s - time.monotonic()) > 0:
            reading = self._reader.is_alive()
            with suppress(queue.Empty):
                return self._arrivals.get(block=reading, timeout=min(left_s, _POLL_S))
            if not reading:
                raise UnpluggedError
        return None

    def close(self) -> None:
        self._closing.set()
        self._port.cancel_read()
        self._reader.join()
        with suppress(OSError):
            self._port.close()

    def _read(self) -> None:
        parser = StreamParser()
        with suppress(OSError):
            while not self._closing.is_set():
                data = self._port.read(_READ_BYTES)
                self.bytes_read += len(data)
                for message in parser.feed(data):
                    self._hand_over(Arrival(message, time.monotonic()))

    def _hand_over(self, arrival: Arrival) -> None:
        while not self._closing.is_set():
            with suppress(queue.Full):
                return self._arrivals.put(arrival, timeout=_POLL_S)
        return None
