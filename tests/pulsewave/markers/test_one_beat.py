import numpy as np
import pytest

from pulsewave import analyze
from tests.commands import printed_json, pulsecamp
from tests.made_pulses import recording

RATE_HZ = 500
# A young carotid: a kink in the upstroke, peaks of 1 and 0.85, and a brief notch.
YOUNG = (
    (0, 0.03, 0.06, 0.1, 0.115, 0.13, 0.19, 0.24, 0.26, 0.3, 0.32, 0.37, 0.8),
    (0, 0.45, 0.6, 0.98, 1, 0.98, 0.78, 0.85, 0.85, 0.68, 0.7, 0.58, 0),
)


def beat_mmhg(rate_hz=RATE_HZ):
    return 80 + 40 * np.interp(np.arange(0.8 * rate_hz) / rate_hz, *YOUNG)


def one_beat(samples, rate_hz=RATE_HZ):
    return analyze(recording(rate_hz, pressure_mmHg=samples), one_beat=True)


@pytest.mark.parametrize("lead", [0, 60, 250, -20])
def test_one_beat_gives_its_markers_wherever_it_starts(lead):
    analysis = one_beat(np.roll(beat_mmhg(), lead))
    markers = analysis.markers
    assert markers["heart_rate_bpm"] == pytest.approx(75)
    assert (markers["local_sbp_mmhg"], markers["local_dbp_mmhg"]) == pytest.approx((120, 80), abs=1)
    assert markers["aix_pct"] == pytest.approx(-15, abs=2)
    (beat,) = analysis.beats
    assert beat.landmarks_s["peak"] == pytest.approx((0.115 + lead / RATE_HZ) % 0.8, abs=0.015)


def test_one_beat_has_no_interval_but_rm_has_its_range():
    analysis = one_beat(beat_mmhg())
    assert (analysis.intervals, analysis.variation_pct) == ({}, {})
    low, high = analysis.ranges["rm"]
    assert low < analysis.markers["rm"] < high
    assert 0.4 < high - low < 0.5
    assert "rhythm is not known" in analysis.notes[0]


@pytest.mark.parametrize("rate_hz", [100, 250, 1000])
def test_a_kink_in_the_upstroke_is_no_shoulder_whatever_the_noise(rate_hz):
    clean, rng = beat_mmhg(rate_hz), np.random.default_rng(0)
    for _ in range(4):
        markers = one_beat(clean + rng.normal(0, 0.15, len(clean)), rate_hz).markers
        assert markers["aix_pct"] == pytest.approx(-15, abs=3)


def test_a_beat_that_ends_a_little_off_its_start_keeps_its_systole():
    beat = beat_mmhg()
    beat[200:] += np.linspace(0, 4, 200)
    assert one_beat(beat).markers["aix_pct"] == pytest.approx(-15, abs=2)


def test_a_diameter_with_a_cuff_gives_stiffness():
    diameter = 6 + 0.5 * (beat_mmhg() - 80) / 40
    found = analyze(recording(RATE_HZ, diameter_mm=diameter), bp=(120, 80), one_beat=True).markers
    assert found["beta_brachial"] == pytest.approx(np.log(1.5) * 12, rel=0.04)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.tile(beat_mmhg(), 2), "more than one beat"),
        (np.tile(beat_mmhg(), 10), "lasts 8 s"),
        (beat_mmhg()[:170], "no whole beat"),
        (np.where(np.arange(400) == 90, np.nan, beat_mmhg()), "gap"),
        (np.full(400, 90.0), "no usable pulse"),
        (np.random.default_rng(0).normal(90, 10, 400), "too noisy"),
    ],
)
def test_what_is_not_one_beat_is_refused_with_the_cause(samples, cause):
    analysis = one_beat(samples)
    assert analysis.status == "unusable"
    assert cause in analysis.reason
    assert "--one-beat" not in (analyze(recording(RATE_HZ, pressure_mmHg=samples)).reason or "")


def test_the_command_names_the_option_and_takes_it(tmp_path):
    path = tmp_path / "beat.csv"
    columns = np.column_stack([np.arange(400) / RATE_HZ, beat_mmhg()])
    np.savetxt(path, columns, delimiter=",", header="time_s,pressure_mmHg", comments="")
    refused = pulsecamp("analyze", path)
    assert refused.exit_code == 3
    assert "--one-beat" in refused.output
    assert printed_json("analyze", path, "--one-beat")["markers"]["wave_type"] == "C"
