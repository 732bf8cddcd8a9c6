import json
from contextlib import ExitStack, suppress
from uuid import uuid4

import pytest
from websockets.exceptions import ConnectionClosed, ConnectionClosedOK, InvalidStatus

from backend.records.accounts.tokens import revoke_token
from backend.records.models.accounts import Role
from backend.ways.live import mailboxes
from backend.ways.web.access import LOGIN_COOKIE
from tests.backend.ways.live.messages import beat, ending, preview
from tests.waiting import PATIENCE_S, eventually


def receive(viewer):
    return json.loads(viewer.recv(PATIENCE_S))


def wait_for(viewer, **wanted):
    while not wanted.items() <= (message := receive(viewer)).items():
        pass
    return message


def preview_shown(agent, viewer, shown):
    """Previews are dropped until the viewer's process has been heard to ask for them."""

    def attempt():
        agent.send(shown)
        with suppress(TimeoutError):
            while (message := json.loads(viewer.recv(0.1)))["type"] != "preview":
                pass
            return message

    return eventually(attempt)


def test_viewer_needs_a_credential_a_role_and_a_recording(server, site):
    recording_id = site.start()
    for watched, token, code in [
        (recording_id, None, "4401"),
        (recording_id, "made-up", "4401"),
        (recording_id, site.device_token, "4401"),
        (recording_id, site.tokens[Role.PHYSICIAN], "4403"),
        (uuid4(), site.operator_token, "4403"),
    ]:
        with server.viewer(watched, token) as viewer, pytest.raises(ConnectionClosed, match=code):
            receive(viewer)


def test_quiet_scan_still_shows_life(server, site, monkeypatch):
    monkeypatch.setattr(mailboxes, "RECHECK_S", 0.05)
    recording_id = site.start()
    for role in (Role.OPERATOR, Role.ADMIN):
        with server.viewer(recording_id, site.tokens[role]) as viewer:
            assert [receive(viewer)["type"] for _ in range(3)] == ["state"] * 3


def test_login_cookie_works_only_from_our_own_pages(server, site):
    recording_id, headers = site.start(), {"Cookie": f"{LOGIN_COOKIE}={site.login_cookie()}"}
    own = f"http://127.0.0.1:{server.port}"
    with server.viewer(recording_id, headers=headers, origin=own) as viewer:
        assert receive(viewer)["type"] == "state"
    for origin in ("http://elsewhere.example", "http://127.0.0.1:1", "null"):
        with (
            pytest.raises(InvalidStatus, match="403"),
            server.viewer(recording_id, headers=headers, origin=origin),
        ):
            pass


def test_revoked_viewer_is_cut_off(server, site, monkeypatch):
    monkeypatch.setattr(mailboxes, "RECHECK_S", 0.05)
    with server.viewer(site.start(), site.operator_token) as viewer:
        receive(viewer)
        with site.sessions.begin() as db:
            revoke_token(db, site.operator_token)
        with pytest.raises(ConnectionClosed, match="4401"):
            wait_for(viewer, ended=True)


def test_tablet_on_one_server_follows_an_agent_on_another(server, other_server, site, monkeypatch):
    monkeypatch.setattr(mailboxes, "RECHECK_S", 10 * PATIENCE_S)
    recording_id = site.start()
    with other_server.viewer(recording_id, site.operator_token) as viewer:
        assert not receive(viewer)["device_online"]
        with server.agent(site.device_token) as agent:
            wait_for(viewer, device_online=True)
            shown = preview(recording_id)
            assert preview_shown(agent, viewer, shown) == shown.model_dump(mode="json")
            agent.report(beat(recording_id))
            wait_for(viewer, good_beats=1, ended=False)
        wait_for(viewer, device_online=False)
        with server.agent(site.device_token) as agent:
            preview_shown(agent, viewer, shown)
            agent.report(ending(recording_id, 1))
            wait_for(viewer, ended=True)
        with pytest.raises(ConnectionClosedOK):
            receive(viewer)


def test_device_cannot_draw_on_the_screen_of_another(server, site):
    recording_id = site.start()
    with (
        server.viewer(recording_id, site.operator_token) as viewer,
        server.agent(site.pair()[1]) as stranger,
        server.agent(site.device_token) as agent,
    ):
        wait_for(viewer, device_online=True)
        stranger.send(preview(recording_id, elapsed_s=1))
        stranger.next_of("stop")
        agent.send(preview(recording_id, elapsed_s=2))
        assert wait_for(viewer, type="preview")["elapsed_s"] == 2


def test_idle_sockets_hold_no_pooled_connection(server, site):
    recording_id, pool = site.start(), server.app.state.sessions.kw["bind"].pool
    with ExitStack() as stack:
        agent = stack.enter_context(server.agent(site.device_token))
        for _ in range(30):
            receive(stack.enter_context(server.viewer(recording_id, site.operator_token)))
        assert agent.report(beat(recording_id)).type == "ack"
        eventually(lambda: pool.checkedout() == 0)
