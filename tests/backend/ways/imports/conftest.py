import pytest

from backend.records.imports import isolation


@pytest.fixture
def in_process(monkeypatch):
    """Spares the start of a reader's process, where that is not what is tested."""
    monkeypatch.setattr(isolation, "_run", lambda read, *given: read(*given))


@pytest.fixture
def api(client, records):
    client.headers.update(records.bearer("admin"))
    return client


@pytest.fixture
def send(api):
    def upload(session, data, name="wave.csv"):
        return api.post(f"/api/v1/sessions/{session.id}/imports?filename={name}", content=data)

    return upload


@pytest.fixture
def confirm(api):
    def confirmed(draft, **setup):
        setup = {"side": "left", "posture": "supine"} | setup
        return api.post(f"/api/v1/imports/{draft['id']}/confirm", json=setup)

    return confirmed
