"""The uplink against a scripted server on a real socket."""

import asyncio
from contextlib import closing, suppress
from uuid import uuid4

import pytest
from websockets.asyncio.server import serve

from device_agent.errors import AgentError
from device_agent.spool import Spool
from device_agent.station import Station
from device_agent.uplink import Uplink
from tests.beats import plain_beat
from tests.waiting import PATIENCE_S
from wire.agent import Ack, Hello, Refusal, Rejection, StopScan, Welcome, parse_from_agent
from wire.protocol import ProbeState, Source

ID = uuid4()


class FinishedError(Exception):
    """The script has sent its closing order."""


@pytest.fixture
def spool(tmp_path):
    with closing(Spool(tmp_path / "spool")) as opened:
        opened.begin_scan(ID)
        for onset_s in range(3):
            opened.add_beat(ID, Source.PROBE, plain_beat(onset_s))
        yield opened


def play(spool, tmp_path, *connections):
    """Each connection is the message that answers the hello, then a script or None."""
    scripts, tokens = iter(connections), []

    async def handle(socket):
        tokens.append(socket.request.headers["Authorization"])
        await socket.recv()
        greeting, script = next(scripts)
        await socket.send(greeting.model_dump_json())
        if script:
            await script(socket)

    async def pair():
        return f"token{len(tokens)}"

    def finish(_order):
        raise FinishedError

    async def main():
        async with serve(handle, "127.0.0.1", 0) as server, asyncio.timeout(PATIENCE_S):
            port = server.sockets[0].getsockname()[1]
            station = Station.open(f"http://127.0.0.1:{port}", tmp_path)
            hello = Hello(run_id=uuid4(), source=Source.PROBE, probe="p", agent_version="1")
            await Uplink(station, spool, hello, pair=pair, on_order=finish).run()

    with pytest.raises(FinishedError):
        asyncio.run(main())
    return tokens


def answering(seen, count, *answers):
    async def script(socket):
        seen.append([parse_from_agent(await socket.recv()).sequence for _ in range(count)])
        for answer in answers:
            await socket.send(answer.model_dump_json())

    return Welcome(device_name="Table 1"), script


FINISH = StopScan(recording_id=ID)


def test_only_unanswered_reports_are_sent_again_after_a_cut(spool, tmp_path):
    seen = []
    ack = [Ack(recording_id=ID, sequence=sequence) for sequence in range(3)]
    rejection = Rejection(recording_id=ID, sequence=1, reason="No.")
    play(
        spool,
        tmp_path,
        answering(seen, 3),
        answering(seen, 3, ack[0], rejection),
        answering(seen, 1, ack[2], FINISH),
    )
    assert seen == [[0, 1, 2], [0, 1, 2], [2]]
    assert spool.pending() == []


def test_revoked_token_leads_to_a_new_pairing(spool, tmp_path):
    revoked = Refusal(code="credential", reason="Revoked."), None
    tokens = play(spool, tmp_path, revoked, answering([], 3, FINISH))
    assert tokens == ["Bearer token0", "Bearer token1"]


def test_protocol_mismatch_stops_the_agent_and_loses_nothing(spool, tmp_path):
    with pytest.raises(AgentError, match="Update PulseCamp"):
        play(spool, tmp_path, (Refusal(code="protocol", reason="Update PulseCamp."), None))
    assert len(spool.pending()) == 3


def test_backlog_is_sent_no_faster_than_it_is_answered(spool, tmp_path, monkeypatch):
    monkeypatch.setattr("device_agent.uplink.WINDOW_REPORTS", 1)
    seen = []

    async def script(socket):
        for _ in range(3):
            seen.append(parse_from_agent(await socket.recv()).sequence)
            with suppress(TimeoutError):
                seen.append(await asyncio.wait_for(socket.recv(), 0.05))
            await socket.send(Ack(recording_id=ID, sequence=len(seen) - 1).model_dump_json())
        await socket.send(FINISH.model_dump_json())

    play(spool, tmp_path, (Welcome(device_name="Table 1"), script))
    assert seen == [0, 1, 2]


@pytest.mark.parametrize("wanted", [True, False])
def test_probe_news_goes_only_to_a_server_that_asks_for_it(spool, tmp_path, monkeypatch, wanted):
    seen, exchange = [], Uplink._exchange

    async def unplug_first(uplink, socket):
        uplink.note_probe(ProbeState.UNPLUGGED)
        await exchange(uplink, socket)

    async def script(socket):
        seen.append(parse_from_agent(await socket.recv()).type)
        await socket.send(FINISH.model_dump_json())

    monkeypatch.setattr(Uplink, "_exchange", unplug_first)
    play(spool, tmp_path, (Welcome(device_name="Table 1", wants_probe_news=wanted), script))
    assert seen == ["probe" if wanted else "beat"]
