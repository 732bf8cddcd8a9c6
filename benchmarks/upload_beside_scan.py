"""How long a live scan's beat waits for its ack while an hour's file is imported, against idle."""

import json
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener
from uuid import uuid4

import numpy as np
from websockets.sync.client import connect

from backend.ground.settings import Settings
from backend.opening import open_database
from backend.records.accounts import probes
from pulsewave.simulate import Simulator
from tests.beats import plain_beat
from tests.processes import Program
from tests.records import Records
from wire.agent import AGENT_SOCKET_PATH, BeatReport, Hello
from wire.pairing import PairingRequest
from wire.protocol import Source

CHANNELS = ("diameter_mm", "pressure_mmHg", "velocity_m_s")
IDLE_BEATS = 100
BEAT_EVERY_S = 0.05


def write_hour(path: Path) -> None:
    traces = Simulator().waveforms(60, 1000, CHANNELS).traces
    minute = np.column_stack([trace.samples for trace in traces.values()])
    with path.open("w") as file:
        print("time_s", *CHANNELS, sep=",", file=file)
        for at in range(60):
            time_s = 60 * at + np.arange(len(minute)) / 1000
            np.savetxt(file, np.column_stack([time_s, minute]), "%.4f", ",")


def measure(url: str, records: Any, path: Path) -> None:
    offer = probes.request_pairing(records.db, PairingRequest(name="T", source=Source.PROBE))
    device = probes.approve_probe(records.db, probes.ProbeApproval(code=offer.code), by=None)
    scan, visit = records.running_scan(records.visit(), device), records.visit(name="Other")
    records.cuff(visit)
    headers, sequences = records.bearer("admin"), count()

    def call(route: str, body: Any = None) -> bytes:
        request = Request(url + route, body, headers | {"content-type": "application/json"})
        began_s = time.perf_counter()
        with build_opener(ProxyHandler({})).open(request) as answer:
            data: bytes = answer.read()
        print(f"{route.rpartition('/')[2]}: {time.perf_counter() - began_s:.1f} s")
        return data

    def import_hour() -> None:
        with path.open("rb") as file:
            draft = json.loads(call(f"/api/v1/sessions/{visit.id}/imports", file))
        print(draft["preview"]["found"]["note"])
        call(f"/api/v1/imports/{draft['id']}/confirm", b'{"side": "left", "posture": "supine"}')

    address = url.replace("http", "ws") + AGENT_SOCKET_PATH
    token = {"Authorization": f"Bearer {offer.token}"}
    with connect(address, additional_headers=token, proxy=None) as socket:
        hello = Hello(run_id=uuid4(), source=Source.PROBE, probe="benchmark", agent_version="1")
        socket.send(hello.model_dump_json())

        def waits_ms(going_on: Callable[[int], bool]) -> list[float]:
            waits: list[float] = []
            while going_on(len(waits)):
                at = next(sequences)
                beat = plain_beat(at).to_dict()
                report = BeatReport(
                    recording_id=scan.id, sequence=at, source=Source.PROBE, beat=beat
                )
                began_s = time.perf_counter()
                socket.send(report.model_dump_json())
                while json.loads(socket.recv(60))["type"] != "ack":
                    pass
                waits.append(1000 * (time.perf_counter() - began_s))
                time.sleep(BEAT_EVERY_S)
            return waits

        idle = waits_ms(lambda sent: sent < IDLE_BEATS)
        with ThreadPoolExecutor() as pool:
            work = pool.submit(import_hour)
            busy = waits_ms(lambda _: not work.done())
            work.result()
    call(f"/sessions/{visit.id}/review")
    call(
        f"/api/v1/sessions/{visit.id}/cuff-readings",
        b'{"systolic_mmhg": 124, "diastolic_mmhg": 82}',
    )
    figures: dict[str, Callable[[list[float]], float]] = {
        "median": statistics.median,
        "95th centile": lambda waits: statistics.quantiles(waits, n=20)[-1],
        "longest": max,
    }
    for name, figure in figures.items():
        print(f"{name} wait: {figure(busy):.0f} ms, {figure(busy) / figure(idle):.1f} times idle")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hour.csv"
        write_hour(path)
        print(f"An hour of three channels at 1 kHz: {path.stat().st_size / 1e6:.0f} MB")
        with open_database(Settings(data_dir=Path(folder), database_url=None)) as opened:
            settings, sessions = opened
            named = os.environ | {"PULSECAMP_DATABASE_URL": settings.database_url}
            with sessions() as db:
                records = Records(db)
                with Program("serve", "--port", 0, env=named) as server:
                    measure(server.wait_for(r"is at (\S+)\n")[1], records, path)


if __name__ == "__main__":
    main()
