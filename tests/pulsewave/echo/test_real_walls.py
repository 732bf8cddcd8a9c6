"""What real walls and probes do, drawn echo by echo apart from the simulator."""

import numpy as np
import pytest

import pulsewave
from pulsewave.recording import EchoFormat, EchoFrames, Recording
from pulsewave.simulate import Neck, Rig, Simulator

DISTENSION_MM = 0.4


def scan(echoes, rate_hz):
    """Each echo is (depth in mm, amplitude in diastole and in systole, share of the distension)."""
    echo_format, time_s = EchoFormat(20e6, rate_hz, 5e6), np.arange(6 * rate_hz) / rate_hz
    pulse = np.interp((time_s + 0.3) % 0.8, [0, 0.02, 0.08, 0.12, 0.2, 0.8], [0, 0.1, 0.9, 1, 1, 0])
    depth_mm = np.arange(700) * echo_format.mm_per_sample
    rf = np.random.default_rng(0).normal(0, 0.02, (len(time_s), len(depth_mm)))
    for at_mm, low, high, share in echoes:
        offset_mm = depth_mm - (at_mm + share * DISTENSION_MM * pulse)[:, None]
        wave = np.exp(-((offset_mm / 0.15) ** 2)) * np.cos(2 * np.pi * offset_mm / 0.154)
        rf += (low + (high - low) * pulse**3)[:, None] * wave
    return pulsewave.analyze(Recording(echo=EchoFrames(rf, time_s, echo_format)))


def far_wall(lumen_edge_mm):
    return [(lumen_edge_mm, 0.35, 0.35, 0.5), (lumen_edge_mm + 0.6, 1, 1, 0.5)]


@pytest.mark.parametrize("rate_hz", [160, 250])
def test_wall_whose_layers_swap_brightness_in_systole_is_followed_through_it(rate_hz):
    near_wall = [(12.95, 0.2, 1, -0.5), (13.4, 1, 0.2, -0.5), (14, 0.3, 0.3, -0.5)]
    markers = scan(near_wall + far_wall(20), rate_hz).markers
    assert markers["distension_mm"] == pytest.approx(DISTENSION_MM, rel=0.03)


def test_artery_at_the_very_start_of_a_frame_is_found():
    markers = scan([(2.4, 1, 1, -0.5), (3, 0.35, 0.35, -0.5), *far_wall(9)], 50).markers
    assert markers["diameter_diastolic_mm"] == pytest.approx(6, abs=0.2)


def test_dim_near_wall_is_preferred_to_a_bright_sheet_that_is_only_carried_along():
    near_wall = [(10, 1.5, 1.5, -0.2), (13.4, 0.15, 0.15, -0.5), (14, 0.06, 0.06, -0.5)]
    analysis = scan(near_wall + far_wall(20), 50)
    assert analysis.markers["diameter_diastolic_mm"] == pytest.approx(6, abs=0.2)
    assert analysis.markers["distension_mm"] == pytest.approx(DISTENSION_MM, rel=0.03)
    assert analysis.markers["outer_diameter_mm"] == pytest.approx(7.2, abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_probe_that_fires_twice_gives_no_result_and_says_so(seed):
    echo = Simulator(Neck(), Rig(fs_hz=20e6, frame_rate_hz=50), seed).read(6).echo
    lag = round(4.7 / echo.format.mm_per_sample)
    rf = echo.rf.astype(float)
    rf[:, lag:] -= echo.rf[:, :-lag]
    analysis = pulsewave.analyze(Recording(echo=EchoFrames(rf, echo.time_s, echo.format)))
    assert not analysis.beats
    assert "fires twice" in analysis.reason
