import json

import numpy as np
import pytest
from scipy import signal

from pulsewave import analyze
from tests.made_pulses import (
    SECOND_HUMP,
    TYPE_A,
    TYPE_C,
    accepted,
    find_beats,
    onsets_s,
    pulse,
    pulse_at,
    recording,
)

TIME_S = np.arange(30 * 125) / 125
NOISE = np.random.default_rng(0).normal(size=len(TIME_S))
CLEAN = pulse(30, 70, 125)[1]


@pytest.mark.parametrize("rate_bpm", [45, 60, 75, 100, 130])
@pytest.mark.parametrize("artefact_s", [0, 3, 12])
def test_a_tall_second_hump_is_no_beat_even_after_an_artefact(rate_bpm, artefact_s):
    _, wave = pulse(30, rate_bpm, 125, humps=SECOND_HUMP, variation=0.03)
    wave += 3 * NOISE * ((artefact_s <= TIME_S) & (artefact_s + 1 > TIME_S))
    analysis = analyze(recording(125, pulse_au=wave))
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(rate_bpm, abs=2)
    assert analysis.accepted_beats >= 26 * rate_bpm / 60 - 1


@pytest.mark.parametrize("gain", [0.5, 2])
@pytest.mark.parametrize("change_s", [50, 50.2, 50.4, 50.6])
def test_a_change_of_gain_loses_hardly_a_beat(gain, change_s):
    time_s, wave = pulse(100, 70, 125, variation=0.04)
    changed = (wave + 1) * np.where(time_s < change_s, 1, gain)
    assert len(accepted(find_beats(changed, 125))) >= 0.98 * len(find_beats(wave, 125))


def test_a_rate_that_doubles_is_followed():
    onsets = np.concatenate([np.arange(0.3, 15, 1.0), np.arange(15.3, 31, 0.5)])
    beats = accepted(find_beats(pulse_at(TIME_S, onsets, 120), 125))
    assert [b.duration_s for b in beats if b.onset_s > 20] == pytest.approx([0.5] * 19, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rate_bpm", [65, 100])
def test_an_irregular_rhythm_still_gives_most_of_its_beats(seed, rate_bpm):
    rhythm = {"variation": 0.3, "seed": seed}
    beats = accepted(find_beats(pulse(30, rate_bpm, **rhythm)[1], 250))
    found_s = np.array([beat.onset_s for beat in beats])
    true_s = onsets_s(30, rate_bpm, **rhythm)
    assert np.abs(found_s[:, None] - true_s).min(axis=1).max() < 0.04
    assert max(beat.duration_s for beat in beats) < 1.35 * 60 / rate_bpm
    assert len(found_s) > 0.75 * 30 * rate_bpm / 60


@pytest.mark.parametrize(
    ("samples", "reason"),
    [
        pytest.param(np.empty(0), "no usable pulse", id="empty"),
        pytest.param(np.full(3000, 80.0), "no usable pulse", id="flat"),
        pytest.param(np.full(3000, np.nan), "no usable pulse", id="all gap"),
        pytest.param(TIME_S, "no usable pulse", id="ramp"),
        pytest.param(NOISE, "noisy", id="white noise"),
        pytest.param(NOISE.cumsum(), "no usable pulse", id="random walk"),
        pytest.param(np.sin(2 * np.pi * 50 * TIME_S), "no usable pulse", id="50 Hz hum"),
        pytest.param(np.sin(2 * np.pi * 60 * TIME_S) + 0.1 * NOISE, "noisy", id="60 Hz hum"),
        pytest.param(np.sin(2 * np.pi * 1.2 * TIME_S) + 0.05 * NOISE, "not shaped", id="sine"),
        pytest.param(np.sign(np.sin(7 * TIME_S)), "clipped", id="square"),
        pytest.param(CLEAN.clip(max=0.8), "clipped", id="clipped above"),
        pytest.param(CLEAN.clip(min=0.2), "clipped", id="clipped below"),
        pytest.param(CLEAN[:170], "no usable pulse", id="one beat"),
        pytest.param(CLEAN[:280], "only 2 of the 3", id="two beats"),
    ],
)
def test_no_pulse_is_unusable_with_a_reason(samples, reason):
    result = analyze(recording(125, pulse_au=samples), bp="120/80").to_dict()
    assert result["status"] == "unusable"
    assert reason in result["reason"]
    assert set(result["markers"].values()) == {None}
    json.dumps(result, allow_nan=False)


@pytest.mark.parametrize("band_hz", [(0.1, 2), (0.1, 5), (0.5, 4), (0.8, 1.6), (1, 1.2), (2, 3)])
def test_noise_in_the_band_of_a_pulse_gives_no_heart_rate(band_hz):
    band = signal.butter(2, band_hz, "bandpass", fs=50, output="sos")
    for noise in np.random.default_rng(7).normal(size=(10, 60 * 50)):
        assert analyze(recording(50, pulse_au=signal.sosfilt(band, noise))).status == "unusable"


@pytest.mark.parametrize("rate_hz", [125, 1000])
@pytest.mark.parametrize("noise", [0.0003, 0.003])
def test_noise_on_a_clipped_top_does_not_hide_the_clipping(rate_hz, noise):
    time_s, wave = pulse(8, 70, rate_hz, humps=TYPE_C)
    hiss = np.random.default_rng(0).normal(0, noise, len(wave))
    assert all(beat.accepted for beat in find_beats(wave + hiss, rate_hz))
    for clipped in (np.minimum(wave, 0.5), np.sign(np.sin(7 * time_s))):
        assert "clipped" in analyze(recording(rate_hz, pulse_au=clipped + hiss)).reason


def test_an_unplugged_sensor_does_not_hide_the_pulse_in_another():
    wave = pulse(8, 70, 125)[1]
    analysis = analyze(recording(125, diameter_mm=0 * wave, pressure_mmHg=80 + 40 * wave))
    assert analysis.markers["local_pp_mmhg"] == pytest.approx(40, abs=0.5)
    assert analysis.markers["beta"] is None
    assert analysis.notes[0] == "diameter_mm never changes, and was not used."


def test_coarse_steps_of_a_converter_are_not_clipping():
    assert all(beat.accepted for beat in find_beats(np.round(30 * CLEAN), 125))


@pytest.mark.parametrize("rate_hz", [200, 1000])
def test_interpolating_between_a_converter_s_steps_makes_no_clipping(rate_hz):
    time_s, wave = pulse(7, 60, 125)
    finer = np.interp(np.arange(7 * rate_hz) / rate_hz, time_s, np.round(30 * wave))
    assert [beat.reason for beat in find_beats(finer, rate_hz)] == [None] * 6
    assert not accepted(find_beats(np.minimum(finer, 21), rate_hz))


def test_mains_hum_on_a_pulse_changes_no_marker():
    time_s, wave = pulse(15, 70, 1000)
    clean, humming = (
        analyze(recording(1000, diameter_mm=6 + 0.5 * wave + hum), bp="120/80", height_mm=0).markers
        for hum in (0, 0.05 * np.sin(2 * np.pi * 50 * time_s))
    )
    for name, value in clean.items():
        expected = pytest.approx(value, rel=0.01, abs=0.01) if isinstance(value, float) else value
        assert humming[name] == expected, name


@pytest.mark.parametrize("humps", [TYPE_A, TYPE_C, SECOND_HUMP])
@pytest.mark.parametrize("rate_bpm", [50, 75, 110])
def test_an_upside_down_pulse_is_inverted_and_an_upside_down_diameter_refused(humps, rate_bpm):
    wave = pulse(15, rate_bpm, humps=humps)[1]
    corrected = analyze(recording(250, pulse_au=-wave), bp="120/80")
    assert corrected.markers == analyze(recording(250, pulse_au=wave), bp="120/80").markers
    assert "upside down" in corrected.notes[0]
    assert "upside down" in analyze(recording(250, diameter_mm=6 - 0.5 * wave)).reason


@pytest.mark.parametrize("gap_s", [(10.1, 10.11), (10.6, 10.65), (10.0, 11.0), (9.9, 16.0)])
def test_only_beats_that_touch_a_gap_are_lost(gap_s):
    broken = np.where((gap_s[0] <= TIME_S) & (gap_s[1] > TIME_S), np.nan, CLEAN)
    next_upstroke_s = 0.1
    clear_s = [
        beat.onset_s
        for beat in find_beats(CLEAN, 125)
        if beat.end_s + next_upstroke_s < gap_s[0] or beat.onset_s > gap_s[1]
    ]
    analysis = analyze(recording(125, pulse_au=broken), bp="120/80")
    assert [b.onset_s for b in analysis.beats if b.accepted] == pytest.approx(clear_s, abs=0.01)
    assert "there is a gap in the signal" in {beat.reason for beat in analysis.beats}
    json.dumps(analysis.to_dict(), allow_nan=False)


@pytest.mark.parametrize("seed", range(5))
def test_a_coarse_noisy_drifting_diameter_gives_its_rate_but_no_contour(seed):
    time_s, wave = pulse(10, 64, 50, variation=0.03, seed=seed)
    noise = np.random.default_rng(seed).normal(0, 0.02, len(wave))
    diameter_mm = 5.6 + 0.15 * wave + noise + 0.04 * np.sin(1.4 * time_s)
    analysis = analyze(recording(50, diameter_mm=diameter_mm))
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(64, abs=2)
    assert analysis.markers["distension_mm"] == pytest.approx(0.15, rel=0.12)
    assert all("too noisy" in analysis.missing[name] for name in ("aix_pct", "wave_type", "rm"))


@pytest.mark.parametrize("ringing_hz", [0, 6])
@pytest.mark.parametrize("decay_s", [0.02, 0.05])
@pytest.mark.parametrize(("rate_bpm", "variation"), [(60, 0.02), (80, 0.25)])
def test_taps_on_the_sensor_are_no_pulse(ringing_hz, decay_s, rate_bpm, variation):
    knocks = np.histogram(onsets_s(30, rate_bpm, variation=variation), TIME_S)[0]
    tap = np.exp(-TIME_S[:100] / decay_s) * np.cos(2 * np.pi * ringing_hz * TIME_S[:100])
    taps = np.convolve(knocks, tap)[: len(TIME_S)] + 0.005 * NOISE
    assert analyze(recording(125, pulse_au=taps)).status == "unusable"
