import json

import numpy as np
import pytest
from typer.testing import CliRunner

from device_agent.probes import make_probe, scanning
from pulsecamp.cli import build_app
from tests.device_agent.probes.pic0rick.emulator import Emulator, list_only
from tests.device_agent.probes.usb.emulator import Emulator as UsbBus


@pytest.fixture(autouse=True)
def bus(monkeypatch):
    emulator = UsbBus()
    monkeypatch.setattr("libusb_package.get_libusb1_backend", lambda: emulator)
    return emulator


@pytest.fixture(autouse=True)
def board(tmp_path, monkeypatch):
    with Emulator(tmp_path, np.zeros((1, 4096))) as emulator:
        list_only(monkeypatch, emulator)
        yield emulator


def probes(*options):
    result = CliRunner().invoke(build_app(), ["probes", *options])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_both_probes_are_listed_and_neither_pulses(bus, board):
    listing = probes()
    assert "Ready for --probe usb" in listing
    assert f"At: {board.port}\n  Ready for --probe pic0rick" in listing
    assert "not approved for use on people" in listing
    assert not bus.firmware.has_pulsed
    assert set(board.heard) == {"stream stop", "status", "pulser disarm"}


def test_nothing_attached_is_said_plainly(bus, board):
    bus.unplug()
    board.unplug()
    assert probes().startswith("No probe is attached.")
    assert json.loads(probes("--json")) == {"version": 1, "probes": []}


def test_ways_to_a_scanner_are_named_with_what_they_lack(monkeypatch):
    assert "--probe folder:DIR" in probes()
    assert "needs the extra" not in probes()
    monkeypatch.setattr("device_agent.scanners.kinds.find_spec", lambda _: None)
    assert "Send button. It needs the extra `clips`" in probes()


def test_problem_comes_with_its_cure(board):
    board.status = "board=pic0rick firmware=1.2"
    cure = f"The pic0rick on {board.port} has firmware 1.2. Flash its streaming firmware 1.5."
    assert f"Not ready: {cure}" in probes()
    usb, pic0rick = json.loads(probes("--json"))["probes"]
    assert (usb["kind"], usb["problem"]) == ("usb", None)
    assert pic0rick.keys() == {"kind", "where", "description", "problem"}
    assert (pic0rick["where"], pic0rick["problem"]) == (str(board.port), cure)


def test_wrong_setting_is_a_problem(monkeypatch):
    monkeypatch.setenv("PULSECAMP_PIC0RICK_GAIN", "2000")
    assert "Not ready: PULSECAMP_PIC0RICK_GAIN is wrong" in probes()


def test_running_scan_is_not_disturbed(board):
    with scanning(make_probe("pic0rick")):
        assert "in use by another program" in probes()
        assert board.heard[-1] == "stream start raw 100"


def test_board_left_pulsing_is_stopped(board):
    board.begin_stream(100)
    assert "Ready for --probe pic0rick" in probes()
    assert not board.armed


def test_udev_rule_covers_both_probes_and_touches_neither(bus, board):
    rules = [line for line in probes("--udev-rule").splitlines() if not line.startswith("#")]
    for vendor, product in (bus.ids, (0xCAFE, 0x4011)):
        wanted = (f'"{vendor:04x}"', f'"{product:04x}"', "uaccess")
        assert any(all(part in rule for part in wanted) for rule in rules)
    assert board.heard == bus.firmware.commands == []
