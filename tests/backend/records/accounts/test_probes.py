import pytest
from sqlalchemy import update

from backend.ground.database.base import now
from backend.records.accounts import probes
from backend.records.models.accounts import Probe, Role
from backend.records.visits.results import current_result
from wire.pairing import PAIRING_PATH

ASK = {"name": "laptop", "source": "probe"}


@pytest.fixture
def offer(client):
    return client.post(PAIRING_PATH, json=ASK).json()


def poll(client, offer):
    return client.get(PAIRING_PATH, headers={"Authorization": f"Bearer {offer['token']}"})


def approve(client, records, code):
    approval = {"code": code, "name": "Table 2"}
    return client.post("/api/v1/devices", json=approval, headers=records.bearer(Role.ADMIN))


def test_token_works_only_once_the_admin_has_typed_the_code(client, records, db, offer):
    assert poll(client, offer).json() == {"status": "pending"}
    assert probes.probe_for_token(db, offer["token"]) is None
    assert approve(client, records, "000-000").status_code == 404

    assert approve(client, records, offer["code"].lower().replace("-", " ")).status_code == 201
    assert poll(client, offer).json() == {"status": "approved"}
    assert probes.probe_for_token(db, offer["token"]).name == "Table 2"
    assert approve(client, records, offer["code"]).status_code == 404


@pytest.mark.parametrize("tls", [True, False])
def test_probes_page_names_the_certificate_that_an_agent_needs(client, records, tmp_path, tls):
    state, usual = client.app.state, client.app.state.settings
    state.settings = usual.model_copy(update={"tls": tls, "data_dir": tmp_path})
    try:
        page = client.get("/admin/devices", headers=records.bearer(Role.ADMIN)).text
    finally:
        state.settings = usual
    assert (f"--trust {tmp_path / 'tls' / 'ca.crt'}" in page) == tls


def test_code_expires(client, records, db, offer):
    db.execute(update(Probe).values(created_at=now() - probes.PAIRING_LIFETIME))
    assert approve(client, records, offer["code"]).status_code == 404
    assert poll(client, offer).status_code == 401


def test_waiting_list_is_bounded(client, offer, monkeypatch):
    monkeypatch.setattr(probes, "MAX_WAITING", 1)
    assert client.post(PAIRING_PATH, json=ASK).status_code == 409


def test_agent_of_another_protocol_is_told_what_to_update(client):
    assert "on the server" in client.post(PAIRING_PATH, json=ASK | {"protocol": 99}).text


def test_removing_a_probe_ends_its_scan_and_its_token(client, records, db, offer):
    device = db.get(Probe, approve(client, records, offer["code"]).json()["id"])
    recording = records.running_scan(records.visit(), device)
    client.post(f"/admin/devices/{device.id}/revoke", headers=records.bearer(Role.ADMIN))
    assert poll(client, offer).status_code == 401
    assert "removed the probe" in current_result(db, recording.id).reason
