"""Which board an agent uses. All have one serial number, so each is known by its USB socket."""

import os
from pathlib import Path

from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.probes.ownership import Ownership
from device_agent.probes.pic0rick.ports import PLUG_IN, SOCKET_PREFIX, Port, attached_ports
from pulsewave.reasons.text import coded


class BoardChoice:
    """`name` is a serial port's or a socket's. Without it, the only board is taken.

    The system hands a port's name to whichever board comes next, so a name is looked up once,
    and its socket is kept.
    """

    def __init__(self, name: str | None, claims: Path | None) -> None:
        self._name = name
        self._ownership = Ownership("pic0rick", claims, chosen=name is not None)

    def port(self) -> Port:
        """Where the board is now, between scans."""
        ports = attached_ports()
        self._ownership.notice(ports)
        if socket := self._ownership.fixed:
            return _in_socket(socket, ports)
        port = _named(self._name, ports) if self._name else _only(ports)
        if port.socket:
            self._ownership.take(port.socket)
        return port

    def notice_others(self, own: Port) -> set[str | None]:
        """The sockets that hold other boards now, during a scan."""
        ports = attached_ports()
        self._ownership.notice(ports)
        return {port.socket for port in ports} - {own.socket}


class Return:
    """Finds a scan's board after an unplug, for as long as it cannot be mistaken for another."""

    def __init__(self, port: Port, others: set[str | None]) -> None:
        self._socket = port.socket
        self._others = set(others)
        self._in_doubt = False

    def port(self) -> Port:
        ports = attached_ports()
        sockets = {port.socket for port in ports}
        # With two plugs loose, either may be the one that is pushed into this socket.
        self._in_doubt |= not self._others <= sockets
        self._others |= sockets - {self._socket}
        if self._socket is None:
            raise ProbeError(coded("pic0rick.unknown_socket"))
        if self._in_doubt:
            raise ProbeError(coded("pic0rick.two_unplugged"))
        return _in_socket(self._socket, ports)


def _in_socket(socket: str, ports: list[Port]) -> Port:
    for port in ports:
        if port.socket == socket:
            return port
    raise ProbeAbsentError(
        f"No pic0rick is attached at {socket}. Plug it into that USB socket, "
        "or start the agent again to choose another."
    )


def _named(name: str, ports: list[Port]) -> Port:
    if name.startswith(SOCKET_PREFIX):
        return _in_socket(name, ports)
    for port in ports:
        if os.path.realpath(port.name) == os.path.realpath(name):
            return port
    # A container may be given the port, but not the system's list of USB devices.
    if Path(name).exists():
        return Port(name, None)
    raise ProbeAbsentError(f"No pic0rick is attached at {name}. {PLUG_IN}")


def _only(ports: list[Port]) -> Port:
    if not ports:
        raise ProbeAbsentError(f"No pic0rick is attached. {PLUG_IN}")
    if len(ports) > 1:
        choices = " or ".join(f"--probe pic0rick:{port.name}" for port in ports)
        sockets = " or ".join(f"pic0rick:{port.socket}" for port in ports if port.socket)
        lasting = f" A USB socket's name outlasts a restart: {sockets}." if sockets else ""
        raise ProbeError(
            f"{len(ports)} pic0rick boards are attached. Choose one: {choices}.{lasting}"
        )
    return ports[0]
