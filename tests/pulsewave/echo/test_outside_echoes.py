"""Echoes from another simulator, and from a real neck."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pulsewave
from pulsecamp.validation import echoes
from pulsewave.recording import EchoFrames, Recording
from tests.outside_data import outside

ARTERIES = ["young_82hz", "stiff_250hz", "fast_walls_40hz", "vein_above_82hz", "probe_lifted_40hz"]


def phantom(name):
    truth = json.loads(outside("echo-phantom/truth.json").read_text())[name]
    return pulsewave.read(outside(f"echo-phantom/{name}.npz")), truth


def missed(rows):
    return [row for row in rows if not row.met]


def test_every_row_of_the_validation_table_is_met():
    outside("echo-phantom")
    rows = echoes.rows(outside("echo-real").parent)
    assert missed(rows) == []
    kinds = [(row.data, row.simulated) for row in rows]
    assert kinds == 5 * [("echo-phantom", True)] + 5 * [("echo-real", False)]


def test_a_wrong_or_absent_value_misses_its_target():
    recording, _ = phantom("fast_walls_40hz")
    other_truth = phantom("stiff_250hz")[1]
    for analysis in (pulsewave.analyze(recording), pulsewave.analyze(Recording())):
        assert len(missed(echoes.phantom_rows([(analysis, other_truth)]))) == 3
        assert len(missed(echoes.neck_rows(analysis))) >= 2


@pytest.mark.parametrize("name", ARTERIES)
def test_phantom_artery_survives_noise_lost_frames_and_a_slower_converter(name):
    recording, truth = phantom(name)
    echo, rng = recording.echo, np.random.default_rng(1)
    kept = rng.random(len(echo.rf)) > 0.03
    rf = echo.rf[kept, ::3]
    slower = replace(echo.format, fs_hz=echo.format.fs_hz / 3)
    worse = EchoFrames(rf + rng.normal(512, 15, rf.shape), echo.time_s[kept], slower)
    assert missed(echoes.phantom_rows([(pulsewave.analyze(Recording(echo=worse)), truth)])) == []


@pytest.mark.parametrize("start_s", [0.33, 0.71, 1.1, 1.52])
def test_real_neck_gives_its_pulse_wherever_the_recording_starts(start_s):
    echo = pulsewave.read(outside("echo-real/neck_steady.npz")).echo.between(start_s, 99)
    recording = Recording(echo=replace(echo, time_s=echo.time_s - echo.time_s[0]))
    assert missed(echoes.neck_rows(pulsewave.analyze(recording))) == []


@pytest.mark.parametrize("first_frame", [1357, 1452])
def test_real_wall_too_coarse_to_resolve_shows_neither_thinning_nor_intima(first_frame):
    echo = pulsewave.read(outside("echo-real/neck_probe_moving.npz")).echo
    echo = echo[first_frame : first_frame + 400]
    analysis = pulsewave.analyze(Recording(echo=replace(echo, time_s=echo.time_s - echo.time_s[0])))
    # The labels are a model's: wall echoes 5.6 mm apart, less walls assumed to be 0.6 mm thick.
    low, high = analysis.ranges["diameter_diastolic_mm"]
    assert low < 4.4 < high
    assert analysis.markers["distension_mm"] == pytest.approx(0.15, abs=0.04)
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(64, abs=4)
    assert any("distension may read low" in note for note in analysis.notes)
