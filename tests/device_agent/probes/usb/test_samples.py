"""What a working probe gives."""

import random
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from device_agent.errors import ProbeError
from device_agent.height.calibration import HeightCalibration, save_calibration
from device_agent.probes import scanning
from device_agent.probes.usb import UsbProbe
from pulsewave.markers import compute_markers
from pulsewave.scan import LiveScan
from pulsewave.simulate import Neck, Simulator
from tests.device_agent.probes.usb.emulator import Emulator
from tests.device_agent.probes.usb.firmware import (
    CUFF,
    MM_AT_0_V,
    MM_PER_V,
    TONOMETER,
    Firmware,
    Input,
)
from tests.device_agent.probes.usb.scans import bench, blocks_until, frame_times, frames, samples


@pytest.fixture
def calibrations(tmp_path):
    line = HeightCalibration(
        slope_mm_per_v=MM_PER_V,
        intercept_mm=MM_AT_0_V,
        residual_mm=0,
        hysteresis_mm=0,
        calibrated_at=datetime.now(UTC),
    )
    save_calibration(tmp_path, "EMU-0001", line)
    return tmp_path


def test_scan_through_the_driver_finds_the_simulators_truth():
    bus = Emulator(Firmware(seconds=20))
    scan, beats = LiveScan(), []
    with scanning(UsbProbe(backend=bus)) as blocks:
        while scan.ending is None:
            beats += scan.push(next(blocks))
    markers, truth = compute_markers(beats).markers, Simulator().truth
    assert scan.ending.complete
    assert markers["distension_mm"] == pytest.approx(truth.distension_mm, rel=0.03)
    assert markers["diameter_diastolic_mm"] == pytest.approx(truth.diameter_diastolic_mm, abs=0.2)
    assert markers["heart_rate_bpm"] == pytest.approx(truth.heart_rate_bpm, rel=0.03)
    assert bus.firmware.gains_db == [24]


@pytest.mark.parametrize("clock_us", [0, 2**32 - 300_000], ids=["plain", "wrapping"])
def test_every_channel_arrives_on_one_clock_through_short_reads(calibrations, clock_us):
    probe, bus = bench(
        calibrations=calibrations,
        distal_echo=True,
        pulse_sensors=True,
        height_sensor=True,
        sensor_rate_hz=25_000.0,
    )
    rng = random.Random(0)
    bus.transfer_bytes = lambda: rng.choice([0, 1, 23, 512, 5000])
    bus.firmware.clock_us, bus.firmware.neck = clock_us, Neck(height_mm=260)
    blocks = blocks_until(probe, 0.7)
    sent = Simulator(bus.firmware.neck, bus.firmware.rig).read(0.6)
    for element in ("echo", "distal_echo"):
        assert getattr(blocks[0], element).format == sent.echo.format
        assert np.array_equal(frames(blocks, element)[:30], getattr(sent, element).rf)
        assert frame_times(blocks, element)[:30] == pytest.approx(sent.echo.time_s)
    for name, step in {"proximal_au": 2**-13, "distal_au": 2**-13, "height_mm": 0.3}.items():
        expected = sent.traces[name].samples
        np.testing.assert_allclose(samples(blocks, name)[: len(expected)], expected, atol=step)
    assert (blocks[0].distance_mm, blocks[0].echo_distance_mm) == (23, 35)
    assert probe.gaps == 0
    assert probe.description == "USB probe EMU-0001"


def test_channel_sampled_later_than_its_pair_keeps_its_delay():
    probe, bus = bench(pulse_sensors=True, distal_echo=True)
    inputs = bus.firmware.inputs
    inputs[1], inputs[3] = replace(inputs[1], delay_ns=10**7), replace(inputs[3], delay_ns=500_000)
    blocks = blocks_until(probe, 0.1)
    first = blocks[0]
    assert (frame_times(blocks)[0], frame_times(blocks, "distal_echo")[0]) == (0, 0.01)
    assert (first.traces["proximal_au"].start_s, first.traces["distal_au"].start_s) == (0, 0.0005)


def test_tonometer_is_a_pulse_and_cuff_is_left_off():
    probe, bus = bench(echo=False, pulse_sensors=True)
    bus.firmware.inputs = [Input(CUFF, 10, 100), replace(bus.firmware.inputs[0], kind=TONOMETER)]
    blocks = blocks_until(probe, 0.3)
    assert list(blocks[0].traces) == ["pulse_au"]
    assert np.ptp(samples(blocks, "pulse_au")) > 0
    assert not bus.firmware.has_pulsed


def test_uncalibrated_height_sensor_gives_no_height_and_says_so(tmp_path):
    probe, _ = bench(calibrations=tmp_path, height_sensor=True)
    assert "height sensor not calibrated" in probe.description
    assert blocks_until(probe, 0.1)[0].traces == {}


def test_height_volts_are_read_with_the_pulser_off():
    probe, bus = bench(height_sensor=True)
    bus.firmware.neck = Neck(height_mm=260)
    volts = probe.height_volts(1.0)
    assert len(volts) == 250
    assert volts.mean() == pytest.approx((260 - MM_AT_0_V) / MM_PER_V, abs=0.002)
    assert probe.serial_number() == "EMU-0001"
    assert (bus.firmware.has_pulsed, bus.firmware.running, bus.handles) == (False, {}, [])


def test_height_volts_need_a_height_sensor():
    probe, bus = bench()
    with pytest.raises(ProbeError, match="no height sensor"):
        probe.height_volts(1.0)
    assert bus.handles == []
