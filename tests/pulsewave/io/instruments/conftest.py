import pytest

from pulsewave.io.instruments import matlab


@pytest.fixture
def in_process(monkeypatch):
    """Spares a sound MATLAB file the start of a process, where that is not what is tested."""
    monkeypatch.setattr(matlab, "run_isolated", lambda work, *given, **limits: work(*given))
