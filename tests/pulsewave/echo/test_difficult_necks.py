"""A quick part of `benchmarks.necks`, and one neck for each way of being misled."""

import numpy as np
import pytest

import pulsewave
from benchmarks import necks
from pulsewave.recording import EchoFormat, EchoFrames, Recording
from pulsewave.simulate import Artery, Neck, Rig, Simulator, Slip, Vein, random_neck

MISLEADING = {
    "bright vein wall close above": 335,
    "reverberation as bright as an intima": 129,
    "wall that sweeps through a reverberation": 126,
    "reverberation swayed by clutter": 922,
    "pulsing tissue darker than a cluttered lumen": 626,
    "intima as bright as the adventitia": 31,
    "fascia just outside the wall at 2 MHz": 34,
    "speckle as even as noise": 522,
    "reverberation just inside the intima": 3055,
    "intima swayed by a reverberation": 10263,
    "rigid wall that seems to thin at 2 MHz": 59,
    "speckle in the media brighter than the intima": 20086,
    "bright fascia well behind a dim far wall": 30177,
}


def test_random_necks_are_on_target_and_none_is_far_off():
    outcomes = [outcome for seed in range(20) if (outcome := necks.measure(seed))]
    assert sum(outcome.on_target for outcome in outcomes) >= 19
    assert max(abs(outcome.distension.error_share) for outcome in outcomes) <= 0.15


@pytest.mark.parametrize("seed", MISLEADING.values(), ids=MISLEADING)
def test_misleading_neck_is_measured(seed):
    assert necks.measure(seed).on_target


CLUTTERED = {
    "vein wall that moves almost as the artery's": 418,
    "clutter that feigns thinning in one wall": 40230,
}


@pytest.mark.parametrize("seed", CLUTTERED.values(), ids=CLUTTERED)
def test_clutter_against_a_wall_with_no_intima_is_allowed_for_in_the_range(seed):
    outcome = necks.measure(seed)
    assert abs(outcome.distension.error_share) <= 0.03
    assert outcome.diameter.in_range
    assert outcome.diameter.noted


def test_fast_clipped_wall_does_not_lose_a_cycle():
    neck, rig = random_neck(5016)
    cycle_mm = 770e3 / rig.center_frequency_hz
    assert neck.artery.distension_mm > 2 * cycle_mm
    assert abs(necks.measure(5016).distension.error_mm) < cycle_mm / 4


def test_vein_floor_that_looks_like_the_wall_gives_no_wrong_number():
    outcome = necks.measure(10084)
    assert outcome is None or outcome.on_target


def test_fast_tissue_above_a_wall_that_cannot_be_followed_gives_no_wrong_number():
    outcome = necks.measure(50210)
    assert outcome is None or outcome.on_target


UNDER_A_VEIN = {
    "wall almost still under a floor that pulses": 259,
    "wall that keeps time only a little better than the floor": 49,
    "track that runs beside its echo": 149,
    "dim tissue below an artery that cannot be followed": 20049,
}


@pytest.mark.parametrize("seed", UNDER_A_VEIN.values(), ids=UNDER_A_VEIN)
def test_artery_under_a_vein_is_within_its_ranges_or_not_measured(seed):
    outcome = necks.measure(seed, necks.vein_floor_neck)
    assert outcome is None or (outcome.diameter.in_range and outcome.distension.in_range)


def test_near_wall_lost_in_the_ring_down_gives_no_number():
    assert necks.measure(28) is None


@pytest.mark.parametrize("seed", range(9))
def test_vein_tissue_and_air_give_no_result(seed):
    assert not necks.gets_result_without_artery(seed)


@pytest.mark.parametrize("seed", range(8))
def test_first_good_beat_comes_within_four_seconds(seed):
    assert necks.first_good_beat_s(seed) <= 4


THINNING = {
    "clear intima": 201,
    "faint intima": 236,
    "no intima": 264,
    "intima like a wall under a vein": 233,
    "tissue behind a swaying artery": 12,
}


@pytest.mark.parametrize("seed", THINNING.values(), ids=THINNING)
def test_wall_that_thins_is_measured_at_the_lumen(seed):
    outcome = necks.measure(seed, necks.thinning_neck)
    assert outcome.on_target
    assert not outcome.distension.noted


def test_thinning_that_cannot_be_seen_is_noted():
    assert necks.measure(278, necks.thinning_neck).distension.noted


@pytest.mark.parametrize("slips", [(), (Slip(3.2, shift_mm=0.8),)])
def test_floor_of_a_vein_that_lies_on_the_artery_is_not_taken_for_its_wall(slips):
    artery = Artery(distension_mm=0.25)
    floor_mm = artery.near_wall_mm - artery.wall_mm - 0.6
    neck = Neck(artery, vein=Vein(floor_mm - 3.5, 7, pulsation_mm=0.8, wall_db=5), slips=slips)
    analysis = pulsewave.analyze(Simulator(neck, Rig(2.5e6, 10e6, 50)).read(7))
    assert "vein" in analysis.reason


@pytest.mark.parametrize("wall_mm", [0.45, 0.8, 1.0])
def test_thin_and_thick_walls_are_measured_not_assumed(wall_mm):
    simulator = Simulator(Neck(Artery(wall_mm=wall_mm)), Rig(frame_rate_hz=50))
    markers = pulsewave.analyze(simulator.read(6)).markers
    assert markers["diameter_diastolic_mm"] == pytest.approx(6.2, abs=0.1)


@pytest.mark.parametrize("samples", [1, 40, 4160])
@pytest.mark.parametrize("level", [0, 2047])
def test_flat_frames_of_any_length_are_unusable(samples, level):
    frames = EchoFrames(
        np.full((200, samples), level), np.arange(200) / 40, EchoFormat(80e6, 40, 5e6)
    )
    analysis = pulsewave.analyze(Recording(echo=frames))
    assert analysis.reason == "the probe had no contact with the skin"
