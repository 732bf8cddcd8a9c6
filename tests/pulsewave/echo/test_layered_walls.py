"""Necks drawn echo by echo, apart from the simulator, each with a layout that can mislead."""

import numpy as np
import pytest

import pulsewave
from pulsewave.recording import EchoFormat, EchoFrames, Recording

FORMAT = EchoFormat(fs_hz=20e6, frame_rate_hz=50, center_frequency_hz=5e6)
DEPTH_MM = np.arange(800) * FORMAT.mm_per_sample
CYCLE_MM = 0.154
TIME_S = np.arange(350) / 50
# From 0 to 1 in 0.1 s, and slowly back, at 75 beats/min.
PULSE = np.interp((TIME_S + 0.3) % 0.8, [0, 0.02, 0.08, 0.12, 0.2, 0.8], [0, 0.1, 0.9, 1, 1, 0])
DISTENSION_MM = 0.4


def measure(echoes, *settings, **named):
    return analyze(echoes, *settings, **named).markers


def analyze(echoes, ring_down_mm=0.5, breathing_mm=0.2):
    """Each echo is (depth in mm, amplitude, its share of the distension; upwards is negative)."""
    rf = 40 * np.exp(-DEPTH_MM / ring_down_mm) * np.sin(2 * np.pi * DEPTH_MM / CYCLE_MM)
    rf = rf + np.random.default_rng(0).normal(0, 0.03, (len(TIME_S), len(DEPTH_MM)))
    for depth_mm, amplitude, share in echoes:
        at_mm = depth_mm + share * DISTENSION_MM * PULSE + breathing_mm * np.sin(1.5 * TIME_S)
        near = slice(*np.searchsorted(DEPTH_MM, [depth_mm - 1.2, depth_mm + 1.2]))
        offset_mm = (DEPTH_MM[near] - at_mm[:, None]).astype(np.float32)
        wave = np.exp(-((offset_mm / 0.15) ** 2)) * np.cos(2 * np.pi * offset_mm / CYCLE_MM)
        rf[:, near] += amplitude * wave
    return pulsewave.analyze(Recording(echo=EchoFrames(rf, TIME_S, FORMAT)))


def artery(near_mm=14.0, wall_mm=0.6, near_level=1.0, intima=0.35):
    """A lumen of 7 mm."""
    return [
        (near_mm - wall_mm, near_level, -0.5),
        (near_mm, near_level * intima, -0.5),
        (near_mm + 7, intima, 0.5),
        (near_mm + 7 + wall_mm, 1.0, 0.5),
    ]


def speckle(start_mm, end_mm, level, share_at, seed):
    rng = np.random.default_rng(seed)
    depths_mm = rng.uniform(start_mm, end_mm, round(12 * (end_mm - start_mm)))
    return [(depth_mm, rng.normal(0, level), share_at(depth_mm)) for depth_mm in depths_mm]


MISLEADING = {
    "dim wall under a vein's floor": [*artery(near_level=0.7), (12.6, 1.6, -0.43)],
    "vein's floor touching the wall": [*artery(), (13.05, 1.3, -0.46)],
    "thick wall with a bright intima": artery(wall_mm=1.0, near_level=2.0),
    "vein that the artery stretches with each beat": [*artery(), (6.0, 2, -0.8), (11.5, 2, -0.4)],
    "thick walls whose intimas are nearly as bright": artery(wall_mm=0.95, intima=0.8),
    "far wall's reverberation": [*artery(), (28.6, 0.4, 1.5)],
    "bright clutter": [
        *artery(near_level=0.8),
        *[(depth_mm, 0.35, 0) for depth_mm in (15.6, 17.0, 18.2, 19.4)],
    ],
}


@pytest.mark.parametrize("echoes", MISLEADING.values(), ids=MISLEADING)
def test_lumen_is_measured_from_intima_to_intima(echoes):
    markers = measure(echoes)
    assert markers["distension_mm"] == pytest.approx(DISTENSION_MM, rel=0.03)
    assert markers["diameter_diastolic_mm"] == pytest.approx(7, abs=0.2)


AMBIGUOUS = {
    "no intima under a vein's floor": [*artery(near_level=0.7, intima=0), (12.6, 1.6, -0.43)],
    "bright intimas, thinning": [
        (13.15, 1, -0.3),
        (14, 0.8, -0.5),
        (21, 0.8, 0.5),
        (21.85, 1, 0.3),
    ],
}


@pytest.mark.parametrize("echoes", AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_layers_that_can_be_read_two_ways_are_noted_and_the_ranges_hold_the_truth(echoes):
    analysis = analyze(echoes)
    for name, true_mm in (("distension_mm", DISTENSION_MM), ("diameter_diastolic_mm", 7)):
        low, high = analysis.ranges[name]
        assert low < true_mm < high
    assert any("lining was faint" in note for note in analysis.notes)


@pytest.mark.parametrize(
    ("near", "far", "still_mm"), [(0.07, 1.07, (14.48, 15.18)), (-1.07, -0.07, (20.41, 19.87))]
)
def test_reverberations_beside_a_wall_that_hardly_moves_are_not_its_layers(near, far, still_mm):
    walls = [(13.4, 1, near), (14, 0.35, near), (21, 0.35, far), (21.6, 1, far)]
    markers = measure(walls + [(depth_mm, 0.43, 0) for depth_mm in still_mm], breathing_mm=0)
    assert markers["distension_mm"] == pytest.approx(DISTENSION_MM, rel=0.03)
    assert markers["diameter_diastolic_mm"] == pytest.approx(7, abs=0.2)


@pytest.mark.parametrize("seed", [2, 7, 8, 9, 21, 28, 91])
def test_tissue_that_pulses_between_two_bright_sheets_gives_no_result(seed):
    def share_at(depth_mm):
        return depth_mm / 20 if seed % 2 else min(depth_mm / 10, 1)

    sheets = [(5.5, 1.0, share_at(5.5)), (14.0, 1.0, share_at(14.0))]
    assert measure(sheets + speckle(2, 29, 0.08, share_at, seed))["distension_mm"] is None


@pytest.mark.parametrize("ring_down_mm", [1.2, 1.5, 1.8, 2.1])
def test_wall_in_the_ring_down_is_measured_truly_or_not_at_all(ring_down_mm):
    distension_mm = measure(artery(near_mm=7.8), ring_down_mm)["distension_mm"]
    assert distension_mm in (None, pytest.approx(DISTENSION_MM, rel=0.1))
