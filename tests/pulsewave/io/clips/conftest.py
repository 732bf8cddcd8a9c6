import pytest

from pulsewave.io.clips import source


@pytest.fixture
def in_process(monkeypatch):
    """Spares each file its two processes. pydicom's log is left as it was found."""
    monkeypatch.setattr(source, "stream_isolated", lambda decode, *given, **_: decode(*given))
    monkeypatch.setattr("pydicom.config.logger.disabled", False)
