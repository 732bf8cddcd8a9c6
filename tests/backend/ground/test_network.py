import socket
from types import SimpleNamespace

import psutil
import pytest
import segno

from backend.ground.network import tablet_addresses
from backend.records.models.accounts import Role
from pulsecamp.commands.serve import announce

INTERFACES = {
    "lo": ["127.0.0.1", "::1"],
    "docker0": ["172.17.0.1"],
    "usb0": ["169.254.7.7"],
    "eth0": ["10.0.0.5"],
    "wlan0": ["fe80::1%wlan0", "fd00::20", "192.168.1.20"],
}


@pytest.fixture(autouse=True)
def laptop(monkeypatch):
    """On Wi-Fi, with its cable pulled out."""
    addresses = {
        name: [
            SimpleNamespace(address=host, family=socket.AF_INET6 if ":" in host else socket.AF_INET)
            for host in hosts
        ]
        for name, hosts in INTERFACES.items()
    }
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: {"eth0": SimpleNamespace(isup=False)})
    return addresses


@pytest.mark.parametrize(
    ("listening", "hosts"),
    [
        ("0.0.0.0", ["192.168.1.20", "169.254.7.7", "172.17.0.1"]),
        ("::", ["[fd00::20]"]),
        ("172.17.0.1", ["172.17.0.1"]),
        ("127.0.0.1", []),
        ("::1", []),
    ],
)
def test_only_addresses_that_are_served_are_offered_and_wifi_first(listening, hosts):
    assert [a.url for a in tablet_addresses(listening, 80)] == [f"http://{h}:80" for h in hosts]


def test_page_draws_the_chosen_address_or_says_what_to_do(app, client, records, laptop):
    client.headers.update(records.bearer(Role.ADMIN) | {"Host": "localhost:8000"})

    def draws(url, **query):
        return (
            segno.make_qr(url).svg_inline(omitsize=True) in client.get("/join", params=query).text
        )

    app.state.listening = ("0.0.0.0", 8000)
    assert draws("http://192.168.1.20:8000")
    assert draws("http://172.17.0.1:8000", address="http://172.17.0.1:8000")
    assert draws("http://192.168.1.20:8000", address="http://elsewhere.example")
    laptop.clear()
    assert "is on no network" in client.get("/join").text
    app.state.listening = ("127.0.0.1", 8000)
    assert "--host 0.0.0.0" in client.get("/join").text
    client.headers["Host"] = "proxy.example"
    assert draws("http://proxy.example")


def test_terminal_shows_a_code_only_where_a_tablet_can_connect(capsys):
    announce("0.0.0.0", 8000)
    printed = capsys.readouterr().out
    assert "is at http://127.0.0.1:8000\n" in printed
    assert "open http://192.168.1.20:8000\n█" in printed
    announce("127.0.0.1", 8000)
    printed = capsys.readouterr().out
    assert "--host 0.0.0.0" in printed
    assert "█" not in printed
