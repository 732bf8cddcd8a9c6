"""The firmware's commands: identify the board, start its stream, and leave it disarmed."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing

from device_agent.errors import ProbeError
from device_agent.probes.environment import from_environment
from device_agent.probes.pic0rick.link import Link, UnpluggedError
from device_agent.probes.pic0rick.ports import Port, attached_ports
from device_agent.probes.pic0rick.settings import Settings
from device_agent.probes.survey import Attached
from pulsewave.reasons.text import coded

log = logging.getLogger(__name__)

DESCRIPTION = "pic0rick (not approved for use on people; driver untested on hardware)"
FIRMWARE = "1.5"

REPLY_S = 1.5
_STATUS_TRIES = 5


class Board:
    """An open port. `close` stops and disarms whatever state the board is in."""

    def __init__(self, port: Port) -> None:
        self._name = port.name
        self._may_be_armed = False
        self.link = Link(port)

    def identify(self) -> None:
        """End what a crashed host left running, and refuse another board or firmware."""
        status = self._status()
        if status["board"] != "pic0rick":
            raise ProbeError(
                f"The device on {self._name} is {status['board']!r}, not a pic0rick. "
                "Name the right port with --probe pic0rick:PORT."
            )
        if (firmware := status.get("firmware", "unknown")) != FIRMWARE:
            raise ProbeError(
                coded("pic0rick.old_firmware", port=self._name, firmware=firmware, needed=FIRMWARE)
            )

    def start_stream(self, settings: Settings) -> None:
        pulse_ns = f"{settings.negative_ns} {settings.damping_ns} {settings.positive_ns}"
        self._order("pulser disarm")
        self._order(f"dac write {settings.gain}")
        self._order(f"pulse config {pulse_ns} {settings.pulse_order}")
        self._may_be_armed = True
        self._order("pulser arm")
        self._order(f"stream start raw {settings.frame_rate_hz}")

    def close(self) -> None:
        with closing(self.link):
            try:
                confirmed = self._halt()
            except UnpluggedError:
                return
            except ProbeError:
                confirmed = False
        if self._may_be_armed and not confirmed:
            log.warning("The pic0rick did not confirm that its pulser is off. Unplug it.")

    def _halt(self) -> bool:
        # The empty line ends a command that was half sent. A streaming board hears only the
        # stop, so the disarm waits for its answer.
        try:
            self.link.send("\nstream stop")
            wait_s = REPLY_S if self._may_be_armed else 0
            stopped = any("stream stopped" in reply for reply in self._replies(wait_s))
        finally:
            self.link.send("pulser disarm")
        disarmed = any(reply.startswith("OK") for reply in self._replies(REPLY_S / _STATUS_TRIES))
        return stopped or disarmed

    def _status(self) -> dict[str, str]:
        # An idle board may refuse the stop, and one that is still stopping ignores the question.
        self.link.send("\nstream stop")
        for _ in range(_STATUS_TRIES):
            self.link.send("status")
            for reply in self._replies(REPLY_S / _STATUS_TRIES):
                if "board" in (status := _pairs(reply)):
                    return status
        raise ProbeError(coded("pic0rick.unknown_device", port=self._name, needed=FIRMWARE))

    def _order(self, command: str) -> None:
        self.link.send(command)
        # A slow board answers every `status` that it was sent.
        answers = (reply for reply in self._replies(REPLY_S) if "board" not in _pairs(reply))
        reply = next(answers, None)
        if reply is None:
            raise ProbeError(coded("pic0rick.no_answer", command=command))
        if reply.startswith("ERR"):
            raise ProbeError(coded("pic0rick.refused", command=command, error=reply))

    def _replies(self, wait_s: float) -> Iterator[str]:
        until_s = time.monotonic() + wait_s
        while arrival := self.link.receive(until_s):
            if isinstance(arrival.message, str):
                yield arrival.message


def _pairs(reply: str) -> dict[str, str]:
    return dict(word.split("=", 1) for word in reply.split() if "=" in word)


def survey() -> list[Attached]:
    """Every attached board. Each free one is asked for its status, and left disarmed."""
    return [
        Attached("pic0rick", port.name, _describe(port), _problem(port))
        for port in attached_ports()
    ]


def inspect(port: Port) -> None:
    """Raises `ProbeError` unless a board that we can drive answers there. It is left disarmed."""
    with closing(Board(port)) as board:
        board.identify()


def _describe(port: Port) -> str:
    return f"{DESCRIPTION} in socket {port.socket}" if port.socket else DESCRIPTION


def _problem(port: Port) -> str | None:
    try:
        inspect(port)
        from_environment(Settings)
    except ProbeError as error:
        return str(error)
    return None
