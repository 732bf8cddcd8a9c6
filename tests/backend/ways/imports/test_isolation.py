import sys

import pytest

from backend.records.imports import isolation
from tests.waveform_files import diameter_table


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_reader_that_runs_out_of_memory_is_a_refusal(api, records, send, monkeypatch):
    monkeypatch.setattr(isolation, "MEMORY_BYTES", 20_000_000)
    answer = send(records.visit(), diameter_table())
    assert answer.status_code == 422
    assert "0.02 GB of memory" in answer.json()["detail"]
    assert api.get("/healthz").status_code == 200


def test_reader_that_overruns_is_stopped(records, send, monkeypatch):
    monkeypatch.setattr(isolation, "PATIENCE_S", 0.01)
    assert "more than the limit of 0.01 s" in send(records.visit(), b"1").json()["detail"]
