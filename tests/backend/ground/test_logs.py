import json
import logging

import pytest
from fastapi.testclient import TestClient

from backend.ground.logs import JsonLines, PlainLines
from backend.records.models.accounts import Role

NAME = "Meenakshi"


@pytest.fixture(params=[JsonLines, PlainLines])
def log(request, caplog):
    caplog.set_level(logging.INFO, "backend")
    caplog.handler.setFormatter(request.param())
    return caplog


def test_request_is_logged_by_its_template_and_id(client, records, caplog):
    caplog.set_level(logging.INFO, "backend")
    caplog.handler.setFormatter(JsonLines())
    client.headers.update(records.bearer(Role.ADMIN))
    answer = client.get(f"/api/v1/sessions/{records.visit().id}?q={NAME}")
    client.request(NAME, f"/{NAME}")
    client.get(f"/static/{NAME}")
    found, lost, static = map(json.loads, caplog.text.splitlines())
    assert (found["route"], found["status"]) == ("/api/v1/sessions/{session_id}", 200)
    assert found["request_id"] == answer.headers["x-request-id"] != lost["request_id"]
    assert found["duration_ms"] > 0
    assert (lost["method"], lost["route"], lost["status"]) == ("OTHER", "unmatched", 404)
    assert static["route"] == "/static"
    assert NAME.lower() not in caplog.text.lower()


def test_crashed_request_has_a_line_and_an_id(app, caplog, monkeypatch):
    caplog.handler.setFormatter(PlainLines())
    with TestClient(app, raise_server_exceptions=False) as client:
        monkeypatch.setattr(app.state, "sessions", None)
        answer = client.get("/healthz")
    assert "route=/healthz status=500" in caplog.text
    assert f"request_id={answer.headers['x-request-id']}" in caplog.text


def test_exceptions_keep_their_types_and_places_but_no_message(log):
    try:
        try:
            float(NAME)
        except ValueError as error:
            raise ExceptionGroup(NAME, [KeyError(NAME)]) from error
    except ExceptionGroup:
        logging.getLogger("backend.any").exception("It failed")
    for kept in ("It failed", "ExceptionGroup", "KeyError", "ValueError", "test_logs.py:"):
        assert kept in log.text
    assert NAME not in log.text


def test_libraries_cannot_quote_values(log):
    logging.getLogger("psycopg").warning("error %d ignored: %s", 7, ValueError(NAME))
    logging.getLogger("asyncio").error(f"Task exception\nfuture: <Task KeyError('{NAME}')>")
    logging.getLogger("py.warnings").warning(f"main.py:3: UserWarning: got {NAME}")
    for kept in ("error 7 ignored: <ValueError>", "Task exception", "main.py:3: UserWarning"):
        assert kept in log.text
    assert NAME not in log.text
