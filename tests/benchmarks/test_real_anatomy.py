import numpy as np
import pytest

from benchmarks import necks, real_anatomy, real_echoes
from pulsecamp.validation.lumen_errors import Estimate, Outcome
from pulsewave.recording import EchoFormat, EchoFrames


def test_a_depth_gain_of_half_a_decibel_a_mm_is_tenfold_over_40_mm():
    # A sample is 0.1 mm at this rate.
    echo = EchoFrames(np.full((1, 401), 1000, np.int16), np.zeros(1), EchoFormat(7.7e6, 82, 2e6))
    line = real_anatomy.amplified(echo, slope_db_mm=0.5).rf[0]
    assert line[-1] / line[0] == pytest.approx(10, rel=0.01)


def test_a_moved_line_widens_as_its_true_diameter_does():
    depth_mm = np.arange(4000) * 0.0077
    walls = sum(np.exp(-(((depth_mm - wall_mm) / 0.15) ** 2)) for wall_mm in (12.2, 19.4))
    recording, simulator = real_echoes.moved(1000 * walls * np.cos(40 * depth_mm), 1, seed=0)
    power = recording.echo.rf.astype(float) ** 6
    near_mm, far_mm = (
        power[:, half] @ depth_mm[half] / power[:, half].sum(axis=1)
        for half in (depth_mm < 16, depth_mm >= 16)
    )
    true_mm = simulator.waveforms(1, 82).traces["diameter_mm"].samples
    assert far_mm - near_mm - 1 == pytest.approx(true_mm, abs=0.02)


@pytest.mark.parametrize(
    ("distension", "silent"),
    [
        (Estimate(0.37, 0.4), False),
        (Estimate(0.3, 0.4), True),
        (Estimate(0.3, 0.4, (0.28, 0.32)), True),
        (Estimate(0.3, 0.4, (0.28, 0.42)), False),
        (Estimate(0.3, 0.4, noted=True), False),
    ],
)
def test_far_off_is_silent_unless_a_range_or_a_note_says_so(distension, silent):
    assert necks.silently_far_off(Outcome(Estimate(6, 6), distension)) is silent
