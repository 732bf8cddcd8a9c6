"""Faults in the middle of a scan."""

import errno
import time

import numpy as np
import pytest

from device_agent.probes import replug, scanning
from device_agent.probes.usb import link, reader, stream
from pulsewave.scan import LiveScan
from pulsewave.simulate import Simulator
from tests.device_agent.probes.usb.firmware import KEEP_ALIVE, SAMPLES, START, Firmware, frame
from tests.device_agent.probes.usb.scans import (
    at,
    bench,
    blocks_until,
    blocks_until_fault,
    frame_times,
    frames,
    samples,
)
from tests.waiting import eventually

FRAME_S = 0.02


@pytest.fixture
def brisk(monkeypatch):
    monkeypatch.setattr(replug, "MIN_BREAK_S", 0)
    monkeypatch.setenv("PULSECAMP_USB_REPLUG_S", "0.3")


def missing_frames(blocks):
    numbers = np.round(frame_times(blocks) / FRAME_S).astype(int)
    return sorted(set(range(numbers[-1])) - set(numbers))


@pytest.mark.parametrize(
    ("fault", "lost"),
    [
        (lambda fields: b"", [7]),
        (lambda fields: frame(SAMPLES, **fields)[:700], [7]),
        (lambda fields: frame(SAMPLES, **fields)[:-1] + b"?", [7]),
        (lambda fields: b"PCUP\1garbage" * 99 + frame(SAMPLES, **fields), []),
        (lambda fields: frame(SAMPLES, **fields) * 2, []),
        (lambda fields: frame(0xF0) + frame(SAMPLES, channel=9) + frame(SAMPLES, **fields), []),
    ],
    ids=["dropped", "cut", "corrupt", "garbage", "repeated", "unknown"],
)
def test_bad_packet_costs_only_itself(fault, lost):
    probe, bus = bench()
    bus.firmware.tamper = at(7, fault)
    blocks = blocks_until(probe, 0.4)
    sent = Simulator(rig=bus.firmware.rig).read(0.4).echo.rf
    assert missing_frames(blocks) == lost
    assert np.array_equal(frames(blocks)[: 20 - len(lost)], np.delete(sent, lost, axis=0))
    assert probe.gaps == probe.lost_packets == len(lost)


@pytest.mark.parametrize(
    ("number", "lost"),
    [(errno.ETIMEDOUT, []), (errno.EINTR, []), (errno.EPIPE, []), (errno.EOVERFLOW, [7])],
)
def test_scan_outlives_a_failed_read(number, lost):
    probe, bus = bench()
    bus.transfer_bytes = lambda: 512
    bus.firmware.tamper = at(7, lambda _: bus.port.errors.update(read=[number]))
    assert missing_frames(blocks_until(probe, 0.4)) == lost
    assert bus.port.errors == {"read": []}


def test_lost_packet_of_a_trace_is_nan_and_shifts_nothing():
    probe, bus = bench(echo=False, pulse_sensors=True)
    bus.firmware.tamper = at(5, lambda _: b"", channel=1)
    blocks = blocks_until(probe, 0.5)
    expected = Simulator(rig=bus.firmware.rig).read(0.4).traces["distal_au"].samples
    expected[100:120] = np.nan
    np.testing.assert_allclose(samples(blocks, "distal_au")[:400], expected, atol=2**-13)
    assert np.isfinite(samples(blocks, "proximal_au")).all()


def test_dead_trace_goes_on_as_nan():
    probe, bus = bench(pulse_sensors=True)
    bus.firmware.tamper = lambda _, fields: b"" if fields["channel"] == 2 else None
    dead = samples(blocks_until(probe, 2.0), "distal_au")
    assert len(dead) >= 990
    assert np.isnan(dead).all()


def test_dead_echo_ends_the_scan():
    probe, bus = bench(pulse_sensors=True, seconds=8)
    bus.firmware.tamper = lambda _, fields: None if fields["channel"] else b""
    assert "echo channel fell silent" in blocks_until_fault(probe)[1]


@pytest.mark.parametrize("noise", [b"", b"noise" * 99], ids=["silence", "garbage"])
def test_silent_probe_ends_the_scan_after_what_it_measured(monkeypatch, noise):
    monkeypatch.setenv("PULSECAMP_USB_SILENCE_S", "0.4")
    probe, bus = bench()
    bus.firmware.tamper = lambda _, fields: noise if fields["sequence"] >= 13 else None
    blocks, reason = blocks_until_fault(probe)
    assert "stopped sending" in reason
    assert (len(frames(blocks)), bus.firmware.pulsing) == (13, False)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda firmware, fields: firmware.halt(2), "too hot"),
        (lambda firmware, fields: fields.update(payload=b"ab"), "2 bytes for 1040 samples"),
    ],
    ids=["halted", "short"],
)
def test_fault_in_the_probe_ends_the_scan_with_its_cause(fault, cause):
    probe, bus = bench()
    bus.firmware.tamper = at(7, lambda fields: fault(bus.firmware, fields))
    blocks, reason = blocks_until_fault(probe)
    assert cause in reason
    assert len(frames(blocks)) == 7


@pytest.mark.parametrize(
    ("sequence", "packets", "jump_us"),
    [(7, 0, 10**9), (7, 0, -1000), (7, 2**31, 0), (7, 10**5, 2 * 10**9), (0, 10**5, 2 * 10**9)],
    ids=["forward", "back", "sequence", "both", "late start"],
)
def test_clock_that_jumps_is_restarted_after_a_short_gap(brisk, sequence, packets, jump_us):
    def jump(fields):
        fields["sequence"] += packets
        fields["time_us"] += jump_us

    probe, bus = bench(pulse_sensors=True)
    bus.firmware.tamper = at(sequence, jump)
    began_s = time.monotonic()
    blocks = blocks_until(probe, 1.0)
    assert bus.firmware.commands.count(START) == 2
    assert (
        0 < np.isnan(samples(blocks, "distal_au")).sum() / 1000 < time.monotonic() - began_s + 0.1
    )


def test_clock_that_belies_the_rate_ends_the_scan(brisk):
    probe, bus = bench()
    bus.firmware.tamper = lambda _, fields: fields.update(time_us=20_020 * fields["sequence"])
    assert "clock does not agree" in blocks_until_fault(probe)[1]


def unplug_at(bus, sequence):
    bus.firmware.tamper = at(sequence, lambda _: bus.unplug() or b"")


def test_replugged_probe_carries_on_after_an_honest_gap():
    probe, bus = bench(pulse_sensors=True, seconds=30)
    unplug_at(bus, 250)
    scan, beats, taken = LiveScan(), [], []
    began_s = time.monotonic()
    with scanning(probe) as blocks:
        while scan.ending is None:
            taken.append(next(blocks))
            beats += scan.push(taken[-1])
            if len(bus.ports) == 1 and not bus.handles:
                time.sleep(0.7)
                bus.plug()
                bus.port.errors["open"] = [errno.EACCES]
    gap_s = FRAME_S * np.array(missing_frames(taken))
    assert gap_s[0] == 5.0
    assert 0.7 < len(gap_s) * FRAME_S < time.monotonic() - began_s
    nan_s = np.flatnonzero(np.isnan(samples(taken, "proximal_au"))) / 1000
    assert nan_s[-1] + 0.001 == pytest.approx(gap_s[-1] + FRAME_S)
    good = [beat for beat in beats if beat.accepted]
    before = [beat for beat in good if beat.onset_s + beat.duration_s <= gap_s[0]]
    after = [beat for beat in good if beat.onset_s > gap_s[-1]]
    assert 0 < len(before) == len(good) - len(after)
    assert scan.ending.complete
    assert bus.firmware.gains_db == [24, 24]


def test_unplugged_probe_ends_the_scan_and_the_next_works(brisk):
    probe, bus = bench()
    unplug_at(bus, 13)
    blocks, reason = blocks_until_fault(probe)
    assert (len(frames(blocks)), bus.handles) == (13, [])
    assert "was unplugged" in reason
    bus.plug()
    assert missing_frames(blocks_until(probe, 0.4)) == []


def test_another_probe_does_not_continue_a_scan(brisk):
    probe, bus = bench()
    other = Firmware(rig=bus.firmware.rig, serial="OTHER")
    bus.firmware.tamper = at(13, lambda _: bus.unplug() or bus.plug(other))
    assert "was unplugged" in blocks_until_fault(probe)[1]
    assert other.commands
    assert not other.has_pulsed


def test_neighbour_with_the_same_serial_number_does_not_continue_a_scan(brisk, monkeypatch):
    monkeypatch.setenv("PULSECAMP_USB_SERIAL", "EMU-0001")
    probe, bus = bench()
    own = bus.port
    bus.plug(clone := Firmware(rig=own.firmware.rig))
    own.firmware.tamper = at(13, lambda _: setattr(own, "plugged", False))
    assert "was unplugged" in blocks_until_fault(probe)[1]
    assert not clone.has_pulsed


def test_scan_does_not_resume_after_a_long_pause(brisk, monkeypatch):
    monkeypatch.setattr(stream, "_MAX_BREAK_S", 0.05)
    probe, bus = bench()
    bus.firmware.tamper = at(7, lambda _: bus.firmware.halt(1))
    assert "paused" in blocks_until_fault(probe)[1]
    assert not bus.firmware.pulsing


def test_probe_is_emptied_and_kept_alive_while_the_core_is_busy():
    probe, bus = bench(seconds=1.0)
    with scanning(probe) as blocks:
        eventually(lambda: bus.firmware.run_s > 0.99 and KEEP_ALIVE in bus.firmware.commands)
        eventually(lambda: not bus.firmware.fifo)
        taken = [next(blocks)]
        while taken[-1].end_s < 0.999:
            taken.append(next(blocks))
    assert (len(frames(taken)), probe.gaps) == (50, 0)


def test_hung_host_stops_the_pulser_and_overwrites_nothing(brisk, monkeypatch):
    monkeypatch.setattr(reader, "_QUEUE_BATCHES", 2)
    monkeypatch.setattr(link, "KEEP_ALIVE_MS", 600)
    probe, bus = bench(speed=1, seconds=60)
    with scanning(probe) as blocks:
        eventually(lambda: not bus.firmware.pulsing)
        monkeypatch.undo()
        taken = [next(blocks)]
        while bus.firmware.commands.count(START) < 2 or not len(taken[-1].echo.rf):
            taken.append(next(blocks))
    gap = missing_frames(taken)
    assert gap == list(range(gap[0], gap[-1] + 1))
    assert (gap[-1] + 1) * FRAME_S > 0.6
