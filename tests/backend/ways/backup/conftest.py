import os

import pytest
from sqlalchemy import make_url

from backend.ways.backup import archive
from backend.ways.backup.contents import connect
from tests.backend.ways.backup.filled import CHEAP_KEY


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("PULSECAMP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PULSECAMP_DATA_DIR", str(tmp_path))
    monkeypatch.setattr(archive, "_COST", CHEAP_KEY)


@pytest.fixture
def other(settings, monkeypatch):
    """The URL of a second, empty database, which the commands use."""
    url = make_url(settings.database_url).set(database="other").render_as_string(False)
    monkeypatch.setenv("PULSECAMP_DATABASE_URL", url)
    with connect(settings.database_url) as postgres:
        postgres.execute("CREATE DATABASE other")
        yield url
        postgres.execute("DROP DATABASE other WITH (FORCE)")
