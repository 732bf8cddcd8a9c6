"""The demo's agents: each is `pulsecamp agent` in a process of its own, paired beforehand."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy.orm import Session

from backend.records.accounts.probes import (
    ProbeApproval,
    approve_probe,
    probe_for_token,
    request_pairing,
)
from backend.records.models.accounts import Probe
from device_agent.station import Station
from wire.pairing import PairingRequest
from wire.protocol import ScannerKind, Source

DEVICE_NAME = "Demo simulator"

_STOP_TIMEOUT_S = 10.0


@dataclass(frozen=True)
class DemoAgent:
    """`folder` names its data directory and its log, within the demo's."""

    name: str
    probe: str
    folder: str
    scanner: ScannerKind | None = None

    def log_path(self, data_dir: Path) -> Path:
        return data_dir / f"{self.folder}.log"


PROBE = DemoAgent(DEVICE_NAME, "simulator", "agent")
SCANNER = DemoAgent("Demo ultrasound", "clip-simulator", "scanner", ScannerKind.SIMULATOR)


def paired_device(db: Session, agent: DemoAgent, url: str, data_dir: Path) -> Probe:
    """The device of the last start if its token still holds, or else a new one."""
    station = _station(url, data_dir / agent.folder)
    if device := probe_for_token(db, station.load_token() or ""):
        return device
    request = PairingRequest(name=agent.name, source=Source.SIMULATOR, scanner=agent.scanner)
    offer = request_pairing(db, request)
    station.save_token(offer.token)
    return approve_probe(db, ProbeApproval(code=offer.code), by=None)


@contextmanager
def running_agent(agent: DemoAgent, url: str, data_dir: Path) -> Iterator[subprocess.Popen[bytes]]:
    """The agent stops when its input closes, so it ends even if the demo is killed."""
    # -P keeps the current directory off the import path, where a `wire` or `backend` would win.
    command = [sys.executable, "-P", "-m", "pulsecamp", "agent", "--server", url]
    command += ["--probe", agent.probe, "--name", agent.name, "--stop-with-stdin"]
    command += ["--data-dir", str(data_dir / agent.folder)]
    with agent.log_path(data_dir).open("wb") as log:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield process
    finally:
        try:
            process.communicate(timeout=_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _station(url: str, agent_dir: Path) -> Station:
    """The agent keeps a folder for each address, but on another port this is the same server."""
    station = Station.open(url, agent_dir)
    for folder in list(station.folder.parent.iterdir()):
        if folder != station.folder and folder.is_dir():
            for file in list(folder.iterdir()):
                file.replace(station.folder / file.name)
            folder.rmdir()
    return station
