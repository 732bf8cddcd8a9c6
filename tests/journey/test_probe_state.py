"""Open pages follow a probe's plug by themselves."""

from uuid import uuid4

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from backend.records.accounts.probes import ProbeApproval, approve_probe, request_pairing
from backend.records.models.accounts import Role
from wire.agent import AGENT_SOCKET_PATH, Hello, ProbeNews
from wire.pairing import PairingRequest


@pytest.fixture
def tell(url, records):
    """`tell(state)` speaks for the agent of Table 9, which begins unplugged."""
    offer = request_pairing(records.db, PairingRequest(name="Table 9", source="probe"))
    approve_probe(records.db, ProbeApproval(code=offer.code), by=None)
    records.db.commit()
    hello = Hello(
        run_id=uuid4(), source="probe", probe="p", agent_version="1", probe_state="unplugged"
    )
    address = url.replace("http", "ws", 1) + AGENT_SOCKET_PATH
    headers = {"Authorization": f"Bearer {offer.token}"}
    with connect(address, additional_headers=headers, proxy=None) as socket:
        socket.send(hello.model_dump_json())
        socket.recv()
        yield lambda state: socket.send(ProbeNews(state=state).model_dump_json())


def test_operator_sees_the_plug_and_cannot_scan_without_it(records, tell, sign_in):
    camp = records.camp
    records.db.commit()
    tablet = sign_in(Role.OPERATOR)
    page = tablet.page
    page.goto(f"/camps/{camp.id}/station")
    choice = page.get_by_role("button", name="Table 9")
    expect(choice).to_contain_text("Unplugged")
    tablet.inspect()
    choice.tap()
    expect(page.get_by_text("Table 9 is unplugged. Plug it in.")).to_be_visible()
    tablet.register("Asha Rao")
    tablet.enter_cuff(120, 80)
    tablet.start_scan("Table 9")
    expect(page.get_by_role("alert")).to_contain_text("This probe is unplugged")
    tell("ready")
    expect(page.locator("[data-station]")).to_have_text("Ready")
    tablet.start_scan("Table 9")
    assert "/recordings/" in page.url


def test_admin_and_the_api_see_the_plug(tell, sign_in):
    page = sign_in(Role.ADMIN).page
    page.goto("/admin")
    expect(page.get_by_text("These probes are unplugged: Table 9.")).to_be_visible()
    page.goto("/admin/devices")
    badge = page.get_by_role("listitem").filter(has_text="Table 9").locator("[data-station]")
    for state, words in [("ready", "Ready"), ("faulty", "Probe fault")]:
        tell(state)
        expect(badge).to_have_text(words)
        listed = page.request.get("/api/v1/devices").json()["items"]
        assert [each["state"] for each in listed if each["online"]] == [state]
