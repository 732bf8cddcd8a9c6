"""Finding and opening a probe, and leaving its pulser off."""

import errno
import threading
from contextlib import closing
from uuid import uuid4

import libusb_package
import pytest

from device_agent.acquisition import Acquisition
from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.probes import scanning
from device_agent.probes.usb import UDEV_RULE, UsbProbe, link, survey
from device_agent.probes.usb.settings import UsbSettings
from device_agent.spool import Spool
from tests.device_agent.probes.usb.emulator import Emulator
from tests.device_agent.probes.usb.firmware import GAIN, START, STOP, Firmware, frame
from tests.device_agent.probes.usb.scans import bench, blocks_until, frame_times
from tests.waiting import eventually
from wire.agent import StartScan
from wire.protocol import Source


def start_by_another_host(firmware, keep_alive_ms=60_000):
    firmware.receive(frame(START, b"\1\0\0\0" + keep_alive_ms.to_bytes(2, "little")))


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        (lambda bus: bus.port.errors.update(open=[errno.EACCES] * 2), "udev|another program"),
        (lambda bus: setattr(bus.port, "owner", "another"), "in use by another program"),
        (lambda bus: setattr(bus, "subclass", 0), "not a PulseCamp probe"),
        (lambda bus: setattr(bus.firmware, "version", 2), "version 2 .* Update PulseCamp"),
        (lambda bus: bus.port.errors.update(read=[errno.EIO] * 2), "another cable"),
    ],
    ids=["denied", "busy", "foreign", "newer", "broken"],
)
def test_start_and_survey_say_what_to_do(fault, advice):
    probe, bus = bench()
    fault(bus)
    with pytest.raises(ProbeError, match=advice) as raised:
        probe.start()
    assert [found.problem for found in survey(bus)] == [str(raised.value)]
    assert (bus.handles, bus.firmware.has_pulsed) == ([], False)


def test_absent_probe_is_an_error_until_it_is_plugged_in():
    probe, bus = bench()
    bus.unplug()
    assert survey(bus) == []
    assert "not ready" in probe.description
    with pytest.raises(ProbeError, match=r"No USB probe \(1209:0001\) is plugged in"):
        probe.start()
    bus.plug()
    bus.port.configuration = 0
    assert frame_times(blocks_until(probe, 0.1))[0] == 0


def test_missing_libusb_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(libusb_package, "get_libusb1_backend", lambda: None)
    with pytest.raises(ProbeError, match="libusb could not be loaded"):
        UsbProbe().start()
    assert "libusb-package" in survey()[0].problem


def test_survey_lists_the_channels_and_starts_nothing():
    _, bus = bench(height_sensor=True)
    [found] = survey(bus)
    assert found.description == "USB probe EMU-0001, firmware 1.0: echo, height"
    assert (found.where, found.problem) == ("bus 1 device 2", None)
    assert START not in bus.firmware.commands


def test_survey_does_not_disturb_a_scan():
    probe, bus = bench(seconds=0.2)
    with scanning(probe):
        assert "in use" in survey(bus)[0].problem
        assert bus.firmware.pulsing


def test_one_of_two_probes_must_be_chosen(monkeypatch):
    bus = Emulator(Firmware(serial="A"), Firmware(serial="B", seconds=0.2))
    with pytest.raises(ProbeError, match="PULSECAMP_USB_SERIAL"):
        UsbProbe(backend=bus).start()
    monkeypatch.setenv("PULSECAMP_USB_SERIAL", "B")
    blocks_until(UsbProbe(backend=bus), 0.1)
    assert [port.firmware.has_pulsed for port in bus.ports] == [False, True]


def test_probe_left_after_an_unplug_is_not_taken_once_two_were_seen():
    bus = Emulator(Firmware(serial="A"))
    probe, own = UsbProbe(backend=bus), bus.port
    probe.check()
    bus.plug(other := Firmware(serial="B"))
    probe.check()
    own.plugged = False
    with pytest.raises(ProbeAbsentError, match="A is not plugged in, though another is"):
        probe.start()
    heard = len(other.commands)
    with pytest.raises(ProbeAbsentError):
        probe.check()
    assert (other.has_pulsed, len(other.commands)) == (False, heard)
    bus.plug(own.firmware)
    assert probe.serial_number() == "A"


def test_lone_probe_may_be_swapped_between_scans():
    bus = Emulator(Firmware(serial="A"))
    probe = UsbProbe(backend=bus)
    probe.check()
    bus.unplug()
    bus.plug(Firmware(serial="B"))
    assert probe.serial_number() == "B"


def test_ids_and_gain_are_settings(monkeypatch):
    for name, value in {"VENDOR_ID": "0xBEEF", "PRODUCT_ID": "0010", "GAIN_DB": "-3.5"}.items():
        monkeypatch.setenv(f"PULSECAMP_USB_{name}", value)
    probe, bus = bench()
    bus.ids = (0xBEEF, 0x10)
    blocks_until(probe, 0.1)
    assert bus.firmware.gains_db == [-3.5]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [("VENDOR_ID", "12345", "hexadecimal"), ("GAIN_DB", "49", "from -6 to 48")],
)
def test_wrong_setting_is_named(monkeypatch, name, value, cause):
    monkeypatch.setenv(f"PULSECAMP_USB_{name}", value)
    with pytest.raises(ProbeError, match=f"PULSECAMP_USB_{name}.*{cause}"):
        bench()[0].start()


def test_udev_rule_covers_both_probes():
    rules, ids = UDEV_RULE.read_text().splitlines(), UsbSettings()
    [ours] = [rule for rule in rules if f'"{ids.vendor_id:04x}"' in rule]
    [port] = [rule for rule in rules if rule.startswith('SUBSYSTEM=="tty"')]
    assert all(part in ours for part in (f'"{ids.product_id:04x}"', "uaccess"))
    assert all(part in port for part in ('"cafe"', '"4011"', "uaccess", "ID_MM_DEVICE_IGNORE"))


@pytest.mark.parametrize("error", [KeyboardInterrupt, SystemExit, ZeroDivisionError])
def test_pulser_is_stopped_however_a_scan_ends(error):
    probe, bus = bench()
    probe.start()
    assert bus.firmware.pulsing
    with pytest.raises(error), scanning(probe):
        raise error
    assert (bus.firmware.pulsing, bus.handles) == (False, [])
    assert "usb-reader" not in [thread.name for thread in threading.enumerate()]


def test_pulser_is_stopped_when_the_agent_is_told_to_exit(tmp_path):
    probe, bus = bench(speed=1, seconds=60)
    with closing(Spool(tmp_path / "spool.sqlite3")) as spool:
        acquisition = Acquisition(probe, spool, on_report=list, on_preview=id)
        thread = threading.Thread(target=acquisition.run)
        thread.start()
        try:
            acquisition.submit(StartScan(recording_id=uuid4(), source=Source.PROBE))
            eventually(lambda: bus.firmware.has_pulsed)
        finally:
            acquisition.close()
            thread.join()
    assert (bus.firmware.commands[-1], bus.firmware.pulsing) == (STOP, False)


def test_pulser_is_stopped_when_the_reply_to_start_is_lost(monkeypatch):
    monkeypatch.setattr(link, "_ANSWER_S", 0)
    probe, bus = bench(seconds=0)
    obey = bus.firmware.receive

    def lose_reply(data):
        obey(data)
        if bus.firmware.running:
            bus.firmware.fifo.clear()

    bus.firmware.receive = lose_reply
    with pytest.raises(ProbeError, match="does not answer"):
        probe.start()
    assert (bus.firmware.has_pulsed, bus.firmware.pulsing, bus.handles) == (True, False, [])


def test_refused_gain_starts_nothing():
    probe, bus = bench()
    bus.firmware.refuses = {GAIN: 4}
    with pytest.raises(ProbeError, match="refused the command GAIN: its hardware"):
        probe.start()
    assert (bus.firmware.has_pulsed, bus.handles) == (False, [])


@pytest.mark.parametrize("number", [errno.EPIPE, errno.ETIMEDOUT])
def test_stop_is_sent_again_when_its_write_fails(number):
    probe, bus = bench(seconds=0)
    with scanning(probe):
        bus.port.errors["write"] = [number]
    assert not bus.firmware.pulsing


def test_pulser_left_by_a_crashed_host_is_stopped_on_opening():
    probe, bus = bench()
    start_by_another_host(bus.firmware)
    assert bus.firmware.pulsing
    probe.serial_number()
    assert not bus.firmware.pulsing


def test_probe_that_ignores_stop_is_reported(monkeypatch):
    monkeypatch.setattr(link, "_ANSWER_S", 0)
    probe, bus = bench()
    start_by_another_host(bus.firmware)
    bus.firmware.ignores = {STOP}
    with pytest.raises(ProbeError, match="does not stop"):
        probe.start()
