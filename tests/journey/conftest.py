"""One Chromium and one server process, on the test database, for all of this package."""

import os
from contextlib import ExitStack

import pytest

from backend.records.accounts.probes import ProbeApproval, approve_probe, request_pairing
from backend.records.visits.signals import is_online
from backend.ways.web.access import LOGIN_COOKIE
from device_agent.station import Station
from tests.conftest import empty_tables
from tests.journey.tablet import LANDSCAPE, Tablet, chromium
from tests.processes import Program
from tests.waiting import eventually
from wire.pairing import PairingRequest


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def url(_database):
    settings, sessions = _database
    environment = os.environ | {"PULSECAMP_DATABASE_URL": settings.database_url}
    with Program("serve", "--port", 0, env=environment) as server:
        address = server.wait_for(r"is at (\S+)\n")[1]
        # The server has made a first admin, and tests begin with no one.
        empty_tables(sessions)
        yield address
    assert "Traceback" not in server.output


@pytest.fixture
def tablets(browser):
    """`tablets(url)` opens a browser. The test fails on its console errors and stray requests."""
    opened = []

    def open_tablet(url, viewport=LANDSCAPE):
        opened.append(Tablet(browser, url, viewport))
        return opened[-1]

    yield open_tablet
    for tablet in opened:
        tablet.page.context.close()
    assert [complaint for tablet in opened for complaint in tablet.complaints] == []


@pytest.fixture
def sign_in(url, records, tablets):
    """`sign_in(role)` gives a `Tablet` on the server that holds `records`."""

    def signed_in(role, viewport=LANDSCAPE):
        tablet = tablets(url, viewport)
        cookie = {"name": LOGIN_COOKIE, "value": records.login(role), "url": url}
        tablet.page.context.add_cookies([cookie])
        return tablet

    return signed_in


@pytest.fixture
def plug_in(url, records, sessions, tmp_path):
    """`plug_in(name)` starts a paired agent process, and gives a function that waits for it."""

    def online(device):
        with sessions() as db:
            return is_online(db, device.id)

    def start(name="Table 1", probe="simulator", speed=3):
        offer = request_pairing(records.db, PairingRequest(name=name, source="simulator"))
        device = approve_probe(records.db, ProbeApproval(code=offer.code), by=None)
        records.db.commit()
        Station.open(url, tmp_path / name).save_token(offer.token)
        options = ["--data-dir", tmp_path / name, "--probe", probe, "--speed", speed]
        agents.enter_context(Program("agent", "--server", url, *options))
        return lambda: eventually(lambda: online(device))

    with ExitStack() as agents:
        yield start
