from fastapi import Response
from fastapi.testclient import TestClient

from backend.ways.web import rate


def test_address_beyond_its_rate_waits_while_others_are_served(monkeypatch):
    clock_s = [100.0]
    monkeypatch.setattr(rate, "monotonic", lambda: clock_s[0])
    app = rate.RateLimit(Response(), requests_per_s=1)

    def get(address, path="/api/v1/me"):
        return TestClient(app, client=(address, 1)).get(path)

    assert [get("192.0.2.1").status_code for _ in range(11)] == [200] * 10 + [429]
    assert get("192.0.2.1").headers["retry-after"] == "10"
    assert "Too many attempts" in get("192.0.2.1", "/camps").text
    assert get("192.0.2.1", "/static/js/live.js").is_success
    assert get("192.0.2.2").is_success
    assert all(get("127.0.0.1").is_success for _ in range(11))
    clock_s[0] += 10
    assert get("192.0.2.1").is_success
