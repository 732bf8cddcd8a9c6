from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert

from pulsewave import InputError
from pulsewave.simulate import Artery, Neck, Profile, Pulse, Rig, Simulator

QUIET = Rig(snr_db=np.inf, wall_level=0.5, ring_down_mm=0, depth_mm=30)
DEPTH_MM = np.arange(QUIET.samples_per_frame) * 0.009625
STEPS_MM = np.arange(600) * 0.05
# The lumen lies from 15 to 21 mm, and the borders at 14 and 21.5 mm.
ARTERY = Artery(18, 6, 0.4, wall_mm=0.5, near_thickness_mm=1)


def bumps(depth_mm, *centres_mm, floor=1e-5):
    return floor + sum(np.exp(-(((depth_mm - centre) / 0.25) ** 2) / 2) for centre in centres_mm)


def neck_of(envelope, artery=ARTERY, **texture):
    profile = Profile(tuple(20 * np.log10(envelope)), 0.05, **texture)
    return Neck(
        artery, Pulse(variability=0), breathing_mm=0, attenuation_db_cm_mhz=0, profile=profile
    )


def movement_per_mm(neck, depth_mm, seed):
    """How far the echo at a depth moves for each mm that the lumen widens."""
    simulator = Simulator(neck, QUIET, seed)
    near = np.abs(DEPTH_MM - depth_mm) < 1.4
    power = simulator.read(1).echo.rf[:, near].astype(float) ** 2
    diameter_mm = simulator.waveforms(1, 82).traces["diameter_mm"].samples
    return np.polyfit(diameter_mm, power @ DEPTH_MM[near] / power.sum(axis=1), 1)[0]


def test_the_envelope_is_the_profile_with_the_far_wall_at_its_level():
    neck = neck_of(bumps(STEPS_MM, 8, 14, 22, floor=0.1), replace(ARTERY, distension_mm=0.01))
    envelope = np.abs(hilbert(Simulator(neck, QUIET).read(0.01).echo.rf[0]))
    expected = 0.5 * 2047 / 1.1 * bumps(DEPTH_MM, 8, 14, 22, floor=0.1)
    assert envelope[200:-200] == pytest.approx(expected[200:-200], rel=0.05)


def test_speckle_has_the_profile_for_its_rms_and_a_rayleigh_spread():
    neck = neck_of(np.where(STEPS_MM < 15, 0.1, 1), None, speckle=True)
    rig = replace(QUIET, wall_level=0.2)
    lines = [Simulator(neck, rig, seed).read(0.01).echo.rf[0] for seed in range(20)]
    envelope = np.abs(hilbert(lines))
    dim, bright = envelope[:, 200:1400], envelope[:, 1700:2900]

    assert np.sqrt(np.mean(bright**2)) == pytest.approx(0.2 * 2047, rel=0.06)
    assert np.sqrt(np.mean(dim**2)) == pytest.approx(0.02 * 2047, rel=0.06)
    assert bright.mean() / bright.std() == pytest.approx(np.sqrt(np.pi / (4 - np.pi)), rel=0.15)


def test_blood_flows_among_speckle_and_tissue_does_not():
    neck = neck_of(np.ones(600), replace(ARTERY, distension_mm=0.01), speckle=True)
    rf = Simulator(neck, replace(QUIET, wall_level=0.2)).read(0.5).echo.rf.astype(float)

    def steady_share(top_mm, bottom_mm):
        gate = rf[:, (top_mm < DEPTH_MM) & (bottom_mm > DEPTH_MM)]
        return np.mean(gate.mean(axis=0) ** 2) / np.mean(gate**2)

    assert steady_share(16, 20) < 0.2
    assert steady_share(5, 14) > 0.95


@pytest.mark.parametrize(
    ("depth_mm", "changes", "expected"),
    [
        (14.4, {}, -0.5),
        (21.1, {}, 0.5),
        # Half way from the centre to where the stretch ends, 0.5 mm inside the lumen.
        (19.25, {}, 0.25),
        # One length of decay beyond the adventitia.
        (25.9, {}, 0.5 / np.e),
        (14.4, {"sway_mm": 0.4}, 0.5),
        # The ring between the two radii keeps its area, so r·dr is the same at both.
        (14.2, {"wall_thinning": True}, -0.5 * 3 / 3.8),
    ],
)
def test_the_lumen_stretches_and_tissue_is_carried(depth_mm, changes, expected):
    neck = neck_of(bumps(STEPS_MM, depth_mm, floor=1e-4), replace(ARTERY, **changes))
    # The far wall sets the gain, so it needs an echo, away from the one that is followed.
    if abs(depth_mm - 21.1) > 1:
        neck = neck_of(bumps(STEPS_MM, depth_mm, 22.4), neck.artery)
    # A stretched echo changes its shape a little, by the chance of its phase.
    movements = [movement_per_mm(neck, depth_mm, seed) for seed in range(8)]
    assert np.mean(movements) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: Profile((0.0,), 0.05), "at least two"),
        (lambda: Profile((0.0, np.nan), 0.05), "finite"),
        (lambda: Profile((0.0, 1.0), 0), "step_mm"),
        (lambda: neck_of(np.ones(400)), "must reach"),
        (lambda: neck_of(np.ones(600), Artery(18, 3), smear_mm=1.5), "smear_mm"),
    ],
)
def test_an_impossible_profile_is_refused(make, said):
    with pytest.raises(InputError, match=said):
        make()
