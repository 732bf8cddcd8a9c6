"""The demo's agent: `pulsecamp agent` in a process of its own, paired beforehand."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.orm import Session

from backend.accounts.devices import (
    DeviceApproval,
    approve_device,
    device_for_token,
    request_pairing,
)
from backend.accounts.models import Device
from device_agent.station import Station
from wire.pairing import PairingRequest
from wire.protocol import Source

DEVICE_NAME = "Demo simulator"
AGENT_LOG = "agent.log"

_STOP_TIMEOUT_S = 10.0


def paired_device(db: Session, url: str, data_dir: Path) -> Device:
    """The device of the last start if its token still holds, or else a new one."""
    station = _station(url, data_dir)
    if device := device_for_token(db, station.load_token() or ""):
        return device
    offer = request_pairing(db, PairingRequest(name=DEVICE_NAME, source=Source.SIMULATOR))
    station.save_token(offer.token)
    return approve_device(db, DeviceApproval(code=offer.code), by=None)


@contextmanager
def running_agent(url: str, data_dir: Path) -> Iterator[subprocess.Popen[bytes]]:
    """The agent stops when its input closes, so it ends even if the demo is killed."""
    # -P keeps the current directory off the import path, where a `wire` or `backend` would win.
    command = [sys.executable, "-P", "-m", "pulsecamp", "agent", "--server", url]
    command += ["--probe", "simulator", "--name", DEVICE_NAME, "--stop-with-stdin"]
    command += ["--data-dir", str(data_dir / "agent")]
    with (data_dir / AGENT_LOG).open("wb") as log:
        agent = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield agent
    finally:
        try:
            agent.communicate(timeout=_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            agent.kill()
            agent.wait()


def _station(url: str, data_dir: Path) -> Station:
    """The agent keeps a folder for each address, but on another port this is the same server."""
    station = Station.open(url, data_dir / "agent")
    for folder in list(station.folder.parent.iterdir()):
        if folder != station.folder and folder.is_dir():
            for file in list(folder.iterdir()):
                file.replace(station.folder / file.name)
            folder.rmdir()
    return station
