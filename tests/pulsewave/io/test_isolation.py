import sys
from functools import partial

import pytest

from pulsewave.io.isolation import CrashError, run_isolated
from tests.pulsewave.io import isolated_work as work

run = partial(run_isolated, memory_bytes=10**9, patience_s=60)


def test_answer_comes_back_from_a_process_without_our_settings(monkeypatch, tmp_path):
    monkeypatch.setenv("PULSECAMP_DATABASE_URL", "secret")
    environment = run(work.noisy_environment, temp_dir=tmp_path)
    assert environment["TMPDIR"] == str(tmp_path)
    assert "PULSECAMP_DATABASE_URL" not in environment


def test_error_crash_and_hang_are_each_raised_in_the_caller():
    with pytest.raises(KeyError, match="absent"):
        run(work.look_up, "absent")
    with pytest.raises(CrashError):
        run(work.crash)
    with pytest.raises(TimeoutError):
        run(work.hang, patience_s=0.1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_memory_is_capped():
    assert run(work.fill, 10**8) == 10**8
    with pytest.raises(MemoryError):
        run(work.fill, 10**9)
