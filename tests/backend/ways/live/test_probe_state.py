"""A probe's state, from its plug to the records that pages and the API are made of."""

import json
from uuid import uuid4

import pytest

from backend.records.visits.results import current_result
from backend.records.visits.stations import stations
from backend.ways.admin.overview import overview
from device_agent.probes import make_probe, replug
from device_agent.probes.pic0rick import driver
from device_agent.station import Station
from tests.backend.ways.live.agents import ask, running_agent
from tests.backend.ways.live.conftest import AgentSocket
from tests.device_agent.probes.pic0rick.emulator import Emulator, list_only, neck_lines
from tests.waiting import eventually
from wire.agent import AGENT_SOCKET_PATH, ProbeNews
from wire.protocol import Source


def state(site):
    with site.sessions() as db:
        return stations(db)[0].state


def reaches(site, wanted):
    eventually(lambda: state(site) == wanted)


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.setattr("device_agent.acquisition.LOOK_EVERY_S", 0.05)
    with Emulator(tmp_path, neck_lines(0.5)[0]) as emulator:
        list_only(monkeypatch, emulator)
        yield emulator


@pytest.fixture
def station(server, site, tmp_path):
    opened = Station.open(f"http://127.0.0.1:{server.port}", tmp_path)
    opened.save_token(site.device_token)
    return opened


def test_state_follows_the_plug_and_goes_with_the_agent(station, site, board, caplog):
    board.unplug()
    with running_agent(station, make_probe("pic0rick")):
        eventually(lambda: state(site) != "offline")
        assert state(site) == "unplugged"
        with site.sessions() as db:
            assert overview(db).unplugged_probes == ["T"]
        sound, board.status = board.status, "board=pic0rick firmware=1.2"
        board.plug()
        reaches(site, "faulty")
        board.status = sound
        reaches(site, "ready")
    reaches(site, "offline")
    assert caplog.text.count("cannot scan. No pic0rick is attached. Plug it in") == 1


def test_probe_pulled_out_during_a_scan_is_not_ready_afterwards(station, site, board, monkeypatch):
    monkeypatch.setattr(driver, "REPLUG_S", 0)
    monkeypatch.setattr(replug, "MIN_BREAK_S", 0)
    with running_agent(station, make_probe("pic0rick")):
        reaches(site, "ready")
        monkeypatch.setattr("device_agent.acquisition.LOOK_EVERY_S", 60)
        recording_id = site.start()
        eventually(lambda: board.line_number > 20)
        board.unplug()
        assert "unplugged" in ask(site, current_result, recording_id).reason
        reaches(site, "unplugged")


@pytest.mark.parametrize(("source", "shown"), [("probe", "connected"), ("simulator", "ready")])
def test_agent_of_the_first_release_is_served_but_its_probe_is_not_vouched_for(
    server, site, source, shown
):
    hello = {"type": "hello", "protocol": 1, "run_id": str(uuid4()), "source": source}
    with server.socket(AGENT_SOCKET_PATH, site.device_token) as socket:
        socket.send(json.dumps(hello | {"probe": "pic0rick", "agent_version": "0.1.0"}))
        reaches(site, shown)
        recording_id = site.start()
        assert AgentSocket(socket).next_of("start").recording_id == recording_id


def test_state_does_not_outlive_the_socket_that_told_it(server, site):
    with server.agent(site.device_token, Source.PROBE) as agent:
        agent.send(ProbeNews(state="ready"))
        reaches(site, "ready")
    reaches(site, "offline")
    with server.agent(site.device_token, Source.PROBE):
        reaches(site, "connected")
