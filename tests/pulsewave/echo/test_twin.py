from dataclasses import replace

import numpy as np
import pytest

import pulsewave
from pulsewave.echo.analytic import AnalyticFilter
from pulsewave.echo.twin import twin_lag_mm
from pulsewave.recording import EchoFormat
from pulsewave.simulate import Simulator, random_neck
from tests.outside_data import outside

FORMAT = EchoFormat(60e6, 100, 5e6)
DEPTH_MM = np.arange(4096) * FORMAT.mm_per_sample


def lag_in(rf, echo_format=FORMAT):
    analytic = AnalyticFilter(echo_format)
    return twin_lag_mm(analytic.whole(rf), analytic)


def with_twin(rf, echo_format, lag_mm, strength=1.0):
    lag = round(lag_mm / echo_format.mm_per_sample)
    twinned = rf.astype(float)
    twinned[:, lag:] -= strength * (rf[:, :-lag] - rf.mean())
    return twinned


def noise(frames=40):
    return np.random.default_rng(0).normal(0, 1, (frames, len(DEPTH_MM)))


@pytest.mark.parametrize("seed", range(8))
def test_twin_is_found_at_its_lag_and_the_same_neck_without_one_passes(seed):
    neck, rig = random_neck(seed)
    rig = replace(rig, frame_rate_hz=20, lost_frame_share=0)
    noisy, clean = (
        Simulator(neck, each, seed=seed).read(1.6).echo.rf
        for each in (rig, replace(rig, snr_db=200))
    )
    assert lag_in(noisy, rig.format) is None
    for lag_mm, strength in [(4.7, 1), (4.7, 0.7), (1.6, 1), (9.3, 1)]:
        # The receiver's noise has no twin.
        rf = with_twin(clean, rig.format, lag_mm, strength) + noisy - clean
        assert lag_in(rf, rig.format) == pytest.approx(lag_mm, abs=0.1)


@pytest.mark.parametrize("distension_mm", [0, 0.4])
def test_two_like_walls_are_no_twin(distension_mm):
    def wall(at_mm):
        offset_mm = DEPTH_MM - at_mm
        carrier = np.cos(2 * np.pi * offset_mm / FORMAT.mm_per_cycle)
        return 500 * np.exp(-((offset_mm / 0.15) ** 2)) * carrier

    pulse = np.sin(np.linspace(0, np.pi, 40))[:, None]
    near_mm = 15 + 0.2 * pulse
    assert lag_in(wall(near_mm) - wall(near_mm + 5 + distension_mm * pulse) + noise()) is None


def test_interference_and_still_reverberations_are_no_twin():
    tone = 30 * np.sin(2 * np.pi * DEPTH_MM / 0.17 + 0.3 * np.arange(40)[:, None])
    reverberations = 100 * np.resize(noise(1)[0, :300], len(DEPTH_MM))
    assert lag_in(tone + noise()) is None
    assert lag_in(reverberations + noise()) is None


@pytest.mark.parametrize(
    "rf",
    [noise(), noise(2), noise(1), noise(0), noise()[:, :100], 0 * noise(), np.nan * noise()],
    ids=["noise", "two frames", "one frame", "no frame", "short", "silent", "NaN"],
)
def test_lines_with_no_echo_have_no_twin(rf):
    assert lag_in(rf) is None


@pytest.mark.parametrize("folder", ["echo-phantom", "echo-anatomy", "echo-real"])
def test_outside_echoes_have_a_twin_only_when_one_is_added(folder):
    files = sorted(outside(folder).glob("*.npz"))
    assert files
    for file in files:
        echo = pulsewave.read(file).echo
        rf = echo.between(echo.time_s[0], echo.time_s[0] + 2).rf
        assert lag_in(rf, echo.format) is None, file.name
        found_mm = lag_in(with_twin(rf, echo.format, 4.7), echo.format)
        assert found_mm == pytest.approx(4.7, abs=0.1), file.name
