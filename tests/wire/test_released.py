"""Protocol 1 and beat 1 as released. Add to the stored messages, but never change one."""

import json
from pathlib import Path
from typing import get_args

import pytest

from pulsewave.beat import Beat
from pulsewave.preview import Guidance
from wire import agent, pairing, viewer

LINES = (Path(__file__).with_name("stored") / "protocol-1.jsonl").read_text().splitlines()
STORED = [json.loads(line) for line in LINES]
READERS = {
    "pairing request": pairing.PairingRequest.model_validate_json,
    "pairing offer": pairing.PairingOffer.model_validate_json,
    "pairing state": pairing.PairingState.model_validate_json,
    "hello": agent.parse_hello,
    "from agent": agent.parse_from_agent,
    "from server": agent.parse_from_server,
    "to viewer": viewer.ScanState.model_validate_json,
}


def without_later_fields(written, released):
    if isinstance(released, dict):
        return {name: without_later_fields(written[name], released[name]) for name in released}
    return written


@pytest.mark.parametrize(("kind", "message"), STORED)
def test_message_is_read_and_written_as_released(kind, message):
    written = json.loads(READERS[kind](json.dumps(message)).model_dump_json())
    assert without_later_fields(written, message) == message


def test_beat_is_read_as_released():
    plain, full = (message["beat"] for _, message in STORED if message.get("type") == "beat")
    for stored in (plain, full):
        assert without_later_fields(Beat.from_dict(stored).to_dict(), stored) == stored
    beat = Beat.from_dict(plain)
    assert (beat.accepted, beat.end_s, Beat.from_dict(full).accepted) == (True, 3.25, False)
    assert beat.traces["diameter_mm"].time_s.tolist() == [2.25, 2.5, 2.75, 3.0, 3.25]


def test_every_type_of_message_has_a_stored_example():
    kinds = get_args(agent.FromAgent | agent.FromServer | viewer.ToViewer)
    types = {kind.model_fields["type"].default for kind in kinds}
    assert types <= {message.get("type") for _, message in STORED}


def test_paths_close_codes_and_guidance_are_as_released():
    assert agent.AGENT_SOCKET_PATH == "/api/v1/agent/socket"
    assert pairing.PAIRING_PATH == "/api/v1/agent/pairing"
    assert viewer.VIEWER_SOCKET_PATH == "/api/v1/recordings/{recording_id}/live"
    assert (viewer.CLOSE_LOGIN_NEEDED, viewer.CLOSE_NOT_ALLOWED) == (4401, 4403)
    released = "unplugged no_contact searching probably_vein hold_still good"
    assert {guidance.value for guidance in Guidance} == set(released.split())
