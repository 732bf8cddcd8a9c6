from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from pulsewave import analyze, compute_markers, read
from pulsewave.beat import Beat
from pulsewave.scan import LiveScan
from pulsewave.simulate import Neck, Pulse
from pulsewave.simulate.circulation import Circulation
from tests.made_pulses import SECOND_HUMP, TYPE_A, TYPE_C, pulse, pulse_at, recording
from tests.made_rhythms import diameter_mm, ectopic_rhythm, fibrillation
from tests.outside_data import outside


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate_bpm", [60, 90])
def test_beats_around_an_ectopic_one_do_not_inflate_distension(rate_bpm, seed):
    neck = Neck(pulse=Pulse(heart_rate_bpm=rate_bpm, ectopic_share=0.15))
    circulation = Circulation(neck, np.random.default_rng(seed))
    lumen_mm = circulation.diameter_mm(np.arange(30 * 82) / 82)
    markers = analyze(recording(82, diameter_mm=lumen_mm)).markers
    assert markers["distension_mm"] == pytest.approx(circulation.truth.distension_mm, rel=0.03)


def analysed(rhythm, rate_bpm):
    return analyze(recording(100, diameter_mm=diameter_mm(rhythm, 30, rate_bpm)))


def mean_rate_bpm(rhythm):
    onsets_s, _ = rhythm
    return 60 / np.diff(onsets_s[(onsets_s > 0) & (onsets_s < 30)]).mean()


@pytest.mark.parametrize("pattern", ["NE", "NNE", "NEE"])
@pytest.mark.parametrize("stroke", [0.45, 0.8])
@pytest.mark.parametrize("rate_bpm", [62, 85])
def test_a_rhythm_without_a_steady_beat_gives_no_number(pattern, stroke, rate_bpm):
    result = analysed(ectopic_rhythm(pattern, 30, rate_bpm, stroke=stroke), rate_bpm).to_dict()
    assert result["status"] == "unusable"
    # Couplets and strong ectopic beats may be refused as a wave that does not repeat.
    if pattern == "NE" or (pattern == "NNE" and stroke < 0.5):
        assert result["irregular_rhythm"] is True
        assert "irregular" in result["reason"]


@pytest.mark.parametrize("pattern", ["NNNNNE", "NNNNNNNEE", "NNNNNNNNNNNNENENE"])
@pytest.mark.parametrize("stroke", [0, 0.3, 0.7])
@pytest.mark.parametrize("rate_bpm", [62, 90])
def test_ectopic_beats_and_their_neighbours_are_left_out(pattern, stroke, rate_bpm):
    onsets_s, strokes = rhythm = ectopic_rhythm(pattern, 30, rate_bpm, stroke=stroke)
    analysis = analysed(rhythm, rate_bpm)
    assert analysis.irregular_rhythm
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(mean_rate_bpm(rhythm), abs=2)
    assert analysis.markers["distension_mm"] == pytest.approx(0.5, rel=0.03)
    spoilt_s = onsets_s[np.convolve(strokes == stroke, np.ones(3), "same") > 0]
    accepted_s = np.array([beat.onset_s for beat in analysis.beats[1:] if beat.accepted])
    assert np.abs(accepted_s[:, None] - spoilt_s).min() > 0.1


@pytest.mark.parametrize("seed", range(10, 13))
@pytest.mark.parametrize("rate_bpm", [70, 95])
def test_fibrillation_is_flagged_and_gives_its_mean_rate(rate_bpm, seed):
    rhythm = fibrillation(30, rate_bpm, seed=seed)
    analysis = analysed(rhythm, rate_bpm)
    assert analysis.irregular_rhythm
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(mean_rate_bpm(rhythm), rel=0.03)


@pytest.mark.parametrize(("rate_bpm", "seed"), [(80, 0), (80, 1), (100, 2), (100, 3)])
def test_coarse_fibrillation_gives_no_size_that_is_far_off(rate_bpm, seed):
    analysis = analysed(fibrillation(30, rate_bpm, spread=0.25, seed=seed), rate_bpm)
    assert "differ too much" in analysis.missing["distension_mm"]
    assert "distension_mm" not in analysis.intervals
    assert analysis.markers["diameter_diastolic_mm"] == pytest.approx(6, abs=0.1)
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(rate_bpm, rel=0.1)


def test_a_scan_goes_on_while_fibrillation_leaves_the_size_unsure():
    lumen = recording(100, diameter_mm=diameter_mm(fibrillation(30, 80, seed=0), 30, 80))
    scan = LiveScan()
    for block in lumen.blocks(3):
        scan.push(block)
    assert scan.good_beats >= 10
    assert scan.ending is None


def test_a_scan_that_ends_short_still_tells_of_fibrillation():
    rhythm = fibrillation(30, 110, spread=0.25, seed=4)
    lumen = recording(100, diameter_mm=diameter_mm(rhythm, 30, 110)).between(0, 11)
    scan = LiveScan()
    beats = [beat for block in lumen.blocks(1) for beat in scan.push(block)] + scan.finish()
    assert not scan.ending.complete
    analysis = compute_markers([Beat.from_dict(beat.to_dict()) for beat in beats], min_beats=10)
    assert (analysis.status, analysis.irregular_rhythm) == ("unusable", True)


def test_trigeminy_gives_its_rate_though_no_stiffness():
    analysis = analysed(ectopic_rhythm("NNE", 30, 70, stroke=0.45), 70)
    assert analysis.status == "unusable"
    assert {name for name, value in analysis.markers.items() if value} == {"heart_rate_bpm"}
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(70, abs=2)
    assert "heart_rate_bpm" not in analysis.missing


@pytest.mark.parametrize("rate_hz", [20, 30])
@pytest.mark.parametrize("duration_s", [4, 7])
def test_a_few_coarsely_sampled_beats_are_regular(rate_hz, duration_s):
    wave = pulse(duration_s, 72, rate_hz, variation=0.03)[1]
    analysis = analyze(recording(rate_hz, pulse_au=wave))
    assert (analysis.status, analysis.irregular_rhythm) == ("ok", False)
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(72, abs=3)


@pytest.mark.parametrize("wave", "AC")
def test_bigeminy_close_behind_a_faint_diastolic_wave_is_seen(wave):
    heart = Pulse(heart_rate_bpm=85, wave=wave, ectopic_share=0.5)
    rng = np.random.default_rng(0)
    always_ectopic = SimpleNamespace(
        random=lambda: 0, integers=rng.integers, standard_normal=rng.standard_normal
    )
    lumen_mm = Circulation(Neck(pulse=heart), always_ectopic).diameter_mm(np.arange(1640) / 82)
    analysis = analyze(recording(82, diameter_mm=lumen_mm))
    assert (analysis.status, analysis.irregular_rhythm) == ("unusable", True)


@pytest.mark.parametrize("rate_bpm", [125, 145])
@pytest.mark.parametrize("weak", [0.65, 0.8])
def test_strong_and_weak_beats_in_turn_do_not_halve_the_rate(rate_bpm, weak):
    time_s, onsets_s = np.arange(1500) / 125, np.arange(-2, 30) * 60 / rate_bpm
    strong, other = (pulse_at(time_s, onsets_s[at::2], rate_bpm, [(1, 0.5, 0.3)]) for at in (0, 1))
    analysis = analyze(recording(125, pulse_au=strong + weak * other))
    assert (analysis.status, analysis.irregular_rhythm) == ("unusable", True)


@pytest.mark.parametrize(("pattern", "stroke"), [("NE", 0), ("NE", 0.2), ("NEE", 0.2)])
def test_a_pulse_whose_shape_may_hide_beats_says_so(pattern, stroke):
    analysis = analysed(ectopic_rhythm(pattern, 30, 85, stroke=stroke), 85)
    assert any("would not be counted" in note for note in analysis.notes)


@pytest.mark.parametrize("humps", [TYPE_A, TYPE_C, SECOND_HUMP])
@pytest.mark.parametrize("rate_bpm", [36, 44, 55])
def test_a_slow_noisy_pulse_is_no_bigeminy(humps, rate_bpm):
    wave = pulse(30, rate_bpm, 82, humps=humps, variation=0.04)[1]
    wave += np.random.default_rng(rate_bpm).normal(0, 0.04, len(wave))
    analysis = analyze(recording(82, pulse_au=wave))
    assert not analysis.irregular_rhythm
    assert analysis.accepted_beats == len(analysis.beats) > 0


def test_a_rate_that_swings_with_breathing_is_regular():
    onsets_s = np.cumsum(0.9 * (1 + 0.12 * np.sin(2 * np.pi * np.arange(40) / 5.3))) - 2
    analysis = analyze(recording(100, pulse_au=pulse_at(np.arange(3000) / 100, onsets_s, 67)))
    assert not analysis.irregular_rhythm
    assert analysis.accepted_beats == len(analysis.beats) > 0


def test_a_few_extra_beats_in_a_long_recording_do_not_halve_the_usual_interval():
    onsets_s = np.sort(np.append(np.arange(-2, 122, 1.2), [31.0, 91.0]))
    wave = pulse_at(np.arange(120 * 50) / 50, onsets_s, 100)
    assert analyze(recording(50, pulse_au=wave)).markers["heart_rate_bpm"] == pytest.approx(
        50, abs=2
    )


def test_a_few_ectopic_beats_do_not_withhold_a_size_that_swings_slowly():
    onsets_s, strokes = ectopic_rhythm("N" * 16 + "E", 30, 70)
    strokes *= 1 + 0.12 * np.sin(2 * np.pi * onsets_s / 30)
    analysis = analysed((onsets_s, strokes), 70)
    assert analysis.irregular_rhythm
    assert analysis.markers["distension_mm"] == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_shaken_sensor_adds_no_heartbeats(seed):
    time_s, wave = pulse(24, 50, 125)
    band = signal.butter(2, (2, 8), "band", fs=125, output="sos")
    shaking = signal.sosfilt(band, np.random.default_rng(seed).normal(size=len(wave)))
    wave += 0.3 * shaking / shaking.std() * (np.abs(time_s % 12 - 7) < 1)
    analysis = analyze(recording(125, pulse_au=wave))
    assert not analysis.irregular_rhythm
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(50, abs=1)


def test_ripple_on_the_diastolic_wave_of_a_short_recording_is_no_bigeminy():
    line = read(outside("arterial-line/record1.csv"))
    for start_s in (378, 383.25, 404.25, 430.5):
        analysis = analyze(line.between(start_s, start_s + 7))
        assert not analysis.irregular_rhythm
        # The bedside monitor shows 46 to 48.
        assert analysis.markers["heart_rate_bpm"] == pytest.approx(47, abs=2)
