from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks, hilbert

from pulsewave.simulate import Artery, Lift, Neck, Rig, Simulator, varied_neck

QUIET = Rig(snr_db=np.inf, wall_level=0.3, ring_down_mm=0, depth_gain_share=1)
MM_PER_SAMPLE = 0.009625
# The lumen lies from 15 to 21 mm, and the borders at 14 and 21.5 mm.
STILL = Artery(18, 6, 0.01, wall_mm=0.5, near_thickness_mm=1)


def envelope_of(artery, seed=0):
    neck = Neck(artery, tissue_db=-200, breathing_mm=0)
    return np.abs(hilbert(Simulator(neck, QUIET, seed).read(0.01).echo.rf[0]))


def test_each_wall_has_its_own_thickness():
    peaks = find_peaks(envelope_of(STILL), prominence=50)[0]
    assert peaks * MM_PER_SAMPLE == pytest.approx([14, 15, 21, 21.5], abs=0.02)


def test_a_dim_near_wall_keeps_a_tenth_of_both_its_echoes():
    at = np.rint(np.array([14, 15, 21, 21.5]) / MM_PER_SAMPLE).astype(int)
    ratio = envelope_of(replace(STILL, near_wall_db=-20))[at] / envelope_of(STILL)[at]
    assert ratio / ratio[-1] == pytest.approx([0.1, 0.1, 1, 1], rel=0.05)


def test_a_thick_adventitia_fills_its_layer_and_no_more():
    thick = replace(STILL, adventitia_mm=1.2)
    mean = np.mean([envelope_of(thick, seed) for seed in range(10)], axis=0)
    level = np.interp([12.3, 13.2, 22.3, 23.2], np.arange(len(mean)) * MM_PER_SAMPLE, mean)
    assert list(level > 0.05 * mean.max()) == [False, True, True, False]


@pytest.mark.parametrize("thinning", [False, True])
def test_the_outer_diameter_is_from_border_to_border(thinning):
    artery = replace(STILL, distension_mm=0.4, wall_thinning=thinning)
    truth = Simulator(Neck(artery), Rig(echo=False)).truth
    # Each ring keeps its area as the lumen's radius grows from 3 to 3.2 mm.
    kept_mm = sum(np.sqrt(outer**2 + 3.2**2 - 3**2) - outer for outer in (4, 3.5))

    assert truth.outer_diameter_mm == pytest.approx(7.5)
    assert truth.outer_distension_mm == pytest.approx(kept_mm if thinning else 0.4, rel=0.015)


@pytest.mark.parametrize(
    "trait",
    [
        lambda neck, rig: neck.artery.wall_mm < 0.6,
        lambda neck, rig: neck.artery.wall_mm > 1.05,
        lambda neck, rig: neck.artery.wall_thinning,
        lambda neck, rig: neck.artery.adventitia_mm > 0.8,
        lambda neck, rig: neck.artery.near_wall_db < -15,
        lambda neck, rig: bool(neck.vein and neck.vein.diameter_mm > 10),
        lambda neck, rig: rig.depth_gain_share == 0,
        lambda neck, rig: bool(neck.slips),
    ],
)
def test_each_trait_is_in_a_fair_share_of_varied_necks(trait):
    assert 0.12 < np.mean([trait(*varied_neck(seed)) for seed in range(400)]) < 0.88


@pytest.mark.parametrize("seed", range(30))
def test_both_walls_of_a_varied_neck_stand_above_the_noise(seed):
    neck, rig = varied_neck(seed)
    still = replace(neck.artery, distension_mm=0.01, sway_mm=0)
    neck = replace(neck, artery=still, slips=(), breathing_mm=0)
    on, off = (
        Simulator(replace(neck, lifts=lifts), rig, seed).read(0.1).echo.rf.astype(float)
        for lifts in ((), (Lift(),))
    )
    noise_rms = off[:, off.shape[1] // 2 :].std()
    depth_mm = np.arange(on.shape[1]) * rig.format.mm_per_sample
    for border_mm in neck.artery.borders_mm:
        assert np.abs(on.mean(axis=0)[np.abs(depth_mm - border_mm) < 0.3]).max() > 2.5 * noise_rms
