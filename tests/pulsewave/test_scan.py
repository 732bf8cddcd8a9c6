import numpy as np
import pytest

from pulsewave import from_arrays
from pulsewave.preview import Guidance
from pulsewave.scan import LiveScan
from pulsewave.simulate import Lift, Neck, Pulse, Rig, Simulator, Vein
from tests.made_pulses import pulse_at

LIGHT = Rig(fs_hz=20e6, frame_rate_hz=40)


def run(neck, limit_s=70):
    simulator, scan, elapsed_s = Simulator(neck, LIGHT), LiveScan(), 0
    while scan.ending is None and elapsed_s < limit_s:
        scan.push(simulator.read(0.5))
        elapsed_s += 0.5
    return scan, elapsed_s


def test_scan_stops_at_ten_good_beats():
    scan, elapsed_s = run(Neck(pulse=Pulse(heart_rate_bpm=60)))
    assert (scan.ending.complete, scan.good_beats) == (True, 10)
    assert elapsed_s <= 12
    assert scan.heart_rate_bpm == pytest.approx(60, abs=2)


def test_scan_goes_on_while_the_result_is_unsteady():
    scan, _ = run(Neck(pulse=Pulse(variability=0.1)))
    assert scan.ending.complete
    assert scan.good_beats > 10


@pytest.mark.parametrize(
    ("neck", "cause"),
    [
        (Neck(lifts=(Lift(),)), "no contact"),
        (Neck(artery=None, vein=Vein()), "vein"),
        (Neck(artery=None), "no pulsing artery"),
    ],
)
def test_scan_gives_up_after_a_minute_and_says_why(neck, cause):
    scan, elapsed_s = run(neck)
    assert (scan.ending.complete, elapsed_s) == (False, 60)
    assert cause in scan.ending.reason


def test_scan_goes_on_while_an_undecided_beat_would_take_its_result_away():
    # The tenth interval passes for a slow breath, until the eleventh shows that it was a pause.
    onsets_s = 0.3 + 0.8 * np.cumsum([-1, *[1] * 9, 1.12, 1.27, 1, 1, 1])
    wave = pulse_at(np.arange(1400) / 100, onsets_s, 75)
    pulse = from_arrays(diameter_mm=6 + 0.5 * wave, rate_hz=100)
    went_on = 0
    for end_s in np.arange(9.0, 10.2, 0.1):
        scan = LiveScan()
        scan.push(pulse.between(0, end_s))
        ending, good_beats = scan.ending, scan.good_beats
        scan.finish()
        assert scan.ending.complete == (ending is not None) or good_beats < 10
        went_on += good_beats >= 10 and ending is None
    assert went_on


def test_scan_stopped_early_says_how_far_it_got():
    scan, _ = run(Neck(pulse=Pulse(heart_rate_bpm=60)), limit_s=6)
    scan.finish()
    assert scan.ending.reason == f"only {scan.good_beats} of the 10 good beats needed"


def test_probe_that_falls_silent_is_not_shown_as_good():
    recording, scan = Simulator(Neck(), LIGHT).read(5), LiveScan()
    scan.push(recording.between(0, 4))
    scan.push(recording.between(4, 4))
    assert (scan.preview().guidance, scan.elapsed_s) == (Guidance.UNPLUGGED, pytest.approx(4))
    scan.push(recording.between(4, 5))
    assert scan.preview().guidance is Guidance.GOOD
