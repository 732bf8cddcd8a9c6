import math
from dataclasses import replace

import numpy as np
import pytest

from pulsewave import CuffPressure, SignalStage, compute_markers
from pulsewave.markers import MARKERS, doubts, separation
from pulsewave.markers.measurements import Measurements, Settings
from pulsewave.markers.registry import FAMILIES
from pulsewave.markers.trials import Trials, WavesNeededError
from pulsewave.provenance import SignalKind
from pulsewave.simulate import Rig, Simulator
from pulsewave.walls import Placement
from tests.beats import PLACEMENT, placed, plain_beat
from tests.made_pulses import find_beats, pulse

CUFF = CuffPressure(120, 80)
# The lumen swings from 6 to 6.5 mm, alike in every beat.
PLAIN = [plain_beat(second) for second in range(10)]
EXACT = Placement(1.5, 0.8, (0, 0), (0, 0), (1, 1), (1, 1))


@pytest.fixture
def only(monkeypatch):
    """Takes away every fixed doubt but those that are given."""

    def keep(**bounds):
        none = {
            "CUFF_LEVEL_ERROR_MMHG": (0, 0),
            "CUFF_PULSE_ERROR_MMHG": (0, 0),
            "FORM_FACTOR": (0.4, 0.4),
            "HEIGHT_ERROR_MM": (0, 0),
            "DISTANCE_FACTOR": (1, 1),
            "_SOUND_SPEED_FACTOR": (1, 1),
        }
        for name, value in (none | bounds).items():
            monkeypatch.setattr(doubts, name, value)

    return keep


def test_outer_markers_are_taken_from_adventitia_to_adventitia():
    found = compute_markers(map(placed, PLAIN), cuff=CUFF, height_mm=250).markers
    log_ratio = math.log(found["local_sbp_mmhg"] / found["local_dbp_mmhg"])
    assert found["outer_diameter_mm"] == pytest.approx(7.5, abs=0.002)
    assert found["beta_outer"] == pytest.approx(log_ratio * 7.5 / 0.4, rel=0.003)


def test_outer_markers_are_absent_without_a_placement():
    analysis = compute_markers(PLAIN, cuff=CUFF)
    for name in ("outer_diameter_mm", "beta_outer"):
        assert analysis.markers[name] is None
        assert analysis.missing[name] == "the outer walls were not measured in this recording"
        assert name not in analysis.ranges


def test_bounds_of_the_walls_reach_the_markers_that_rest_on_them(only):
    only()
    bounds = replace(EXACT, lumen_error_mm=(-0.9, 0.3), outer_distension_factor=(0.9, 1.25))
    analysis = compute_markers([placed(beat, bounds) for beat in PLAIN], cuff=CUFF)
    ranges, outer = analysis.ranges, analysis.markers["beta_outer"]
    assert ranges["diameter_diastolic_mm"] == pytest.approx((5.1, 6.3), abs=0.005)
    by_hand = [math.log(1.5) * mm / 0.5 for mm in (5.1, 6.3)]
    assert ranges["beta_brachial"] == pytest.approx(by_hand, rel=0.003)
    assert ranges["beta_outer"] == pytest.approx((outer / 1.25, outer / 0.9), rel=0.003)
    assert ranges["outer_diameter_mm"] == pytest.approx((7.5, 7.5), abs=0.002)


def test_speed_of_sound_moves_lengths_but_not_strain(only):
    only(_SOUND_SPEED_FACTOR=(0.9, 1.2))
    ranges = compute_markers([placed(beat, EXACT) for beat in PLAIN], cuff=CUFF).ranges
    assert ranges["diameter_diastolic_mm"] == pytest.approx((5.4, 7.2), rel=0.002)
    assert ranges["beta"][1] == pytest.approx(ranges["beta"][0], rel=1e-3)


def test_cuff_is_as_sure_as_one_of_grade_a():
    ranges = compute_markers(PLAIN, cuff=CUFF).ranges
    assert ranges["local_dbp_mmhg"] == pytest.approx((80 - 1.96 * 6, 80 + 1.96 * 6), abs=0.6)


def test_form_factor_is_in_doubt_only_where_the_mean_is_estimated(only):
    only(FORM_FACTOR=(0.33, 0.43))
    estimated = compute_markers(PLAIN, cuff=CUFF).ranges
    assert estimated["local_map_mmhg"] == pytest.approx((93.2, 97.2), abs=0.02)
    shown = compute_markers(PLAIN, cuff=CuffPressure(120, 80, 96)).ranges
    assert shown["local_map_mmhg"] == pytest.approx((96, 96))


def test_method_adds_its_own_error():
    analysis = compute_markers(find_beats(pulse(12, 60)[1], 250), cuff=CUFF)
    rm = analysis.markers["rm"]
    assert analysis.ranges["rm"] == pytest.approx((rm - 0.16, rm + 0.33), abs=0.005)


@pytest.mark.parametrize(("read_mm", "marked_mm"), [(6.49, 5.18), (9.16, 5.76), (10.49, 4.87)])
def test_echo_of_the_first_release_gets_a_range_that_holds_what_it_missed(read_mm, marked_mm):
    """What that release read on three real necks, and what people marked there."""
    beats = find_beats(read_mm + 0.4 * pulse(12)[1], 250, "diameter_mm")
    echo = compute_markers(replace(beat, signal_kind=SignalKind.ECHO) for beat in beats)
    low, high = echo.ranges["diameter_diastolic_mm"]
    assert low < marked_mm < read_mm < high
    assert np.ptp(compute_markers(beats).ranges["diameter_diastolic_mm"]) < 0.01


@pytest.mark.parametrize("cuff", [None, CUFF, CuffPressure(92, 84), CuffPressure(70, 32)])
@pytest.mark.parametrize("lumen_error_mm", [(-0.5, 0.3), (-1.2, -0.8), (-20, 20)])
def test_range_holds_the_value_and_its_interval(cuff, lumen_error_mm):
    wave = pulse(8, variation=0.05)[1] + np.random.default_rng(0).normal(0, 0.01, 2000)
    bounds = replace(PLACEMENT, lumen_error_mm=lumen_error_mm)
    beats = [placed(beat, bounds) for beat in find_beats(6 + 0.5 * wave, 250, "diameter_mm")]
    analysis = compute_markers(beats, cuff=cuff, height_mm=260)
    assert analysis.ranges.keys() == analysis.intervals.keys() >= {"distension_mm", "aix_pct"}
    for name, (low, high) in analysis.ranges.items():
        least, most = analysis.intervals[name]
        assert -math.inf < low <= least <= analysis.markers[name] <= most <= high < math.inf, name


def test_one_beat_has_a_range_only_where_something_else_is_unsure():
    ranges = compute_markers([placed(PLAIN[0])], cuff=CUFF, min_beats=1).ranges
    assert "beta" in ranges
    assert "heart_rate_bpm" not in ranges


def test_gaussians_are_fitted_once(monkeypatch):
    fits, fit = [], separation.separate
    monkeypatch.setattr(separation, "separate", lambda *given: fits.append(1) or fit(*given))
    assert "rm" in compute_markers(find_beats(pulse(8)[1], 250), cuff=CUFF).ranges
    assert fits == [1]


def test_range_holds_the_truth_of_95_in_100_people():
    """The errors are drawn from the truth to the reading, and the truth is in closed form."""
    rng, people, held = np.random.default_rng(11), 400, []
    shape = pulse(8, 75, 100)[1]
    for _ in range(people):
        lumen_mm, distension_mm = rng.uniform(5, 7.5), rng.uniform(0.3, 0.6)
        diastolic, pulse_mmhg = rng.uniform(65, 95), rng.uniform(40, 70)
        systolic_error, diastolic_error = rng.multivariate_normal([0, 0], [[36, 18], [18, 36]])
        cuff = CuffPressure(diastolic + pulse_mmhg + systolic_error, diastolic + diastolic_error)
        scale = rng.normal(1560, 40 / 1.96) / 1540
        read_mm = lumen_mm / scale - rng.normal(-0.1, 0.4 / 1.96)
        swing_mm = distension_mm / scale / rng.normal(1.025, 0.075 / 1.96)
        beats = find_beats(read_mm + swing_mm * shape, 100, "diameter_mm")
        ranges = compute_markers(map(placed, beats), cuff=cuff).ranges
        strain = distension_mm / lumen_mm
        mean = diastolic + rng.normal(0.38, 0.05 / 1.96) * pulse_mmhg
        area_strain = (1 + strain * shape[100:500]) ** 2 - 1
        alphas = np.linspace(0.5, 15, 300)
        means = diastolic * np.exp(np.outer(alphas, area_strain)).mean(axis=1)
        log_ratio = np.interp(mean, means, alphas) * ((1 + strain) ** 2 - 1)
        truth = {
            "diameter_diastolic_mm": lumen_mm,
            "distension_mm": distension_mm,
            "beta": log_ratio / strain,
            "beta_brachial": math.log(1 + pulse_mmhg / diastolic) / strain,
            "ep_kpa": diastolic * math.expm1(log_ratio) * 0.133322 / strain,
        }
        held.append([ranges[name][0] <= true <= ranges[name][1] for name, true in truth.items()])
    # Three standard errors of a share of 400.
    assert np.mean(held, axis=0) == pytest.approx([0.95] * 5, abs=0.033)


def every_channel():
    simulator = Simulator(rig=Rig(echo=False, pulse_sensors=True))
    waves = simulator.waveforms(12, 500, ["diameter_mm", "velocity_m_s"])
    sensors = simulator.read(12)
    return SignalStage().push(replace(sensors, traces={**sensors.traces, **waves.traces}))


def wider(beat):
    trace = beat.traces["diameter_mm"]
    moved = replace(trace, samples=trace.samples + 1)
    return replace(beat, traces=beat.traces | {"diameter_mm": moved})


@pytest.mark.parametrize("doubt", ["lumen", "cuff", "distance"])
def test_every_marker_moves_in_its_trials_as_a_whole_new_analysis_does(doubt, only):
    """Fails for a marker that reads both levels and waves, and lacks its `varies_as`."""
    beats, cuff, bounds = [placed(beat, EXACT) for beat in every_channel()], CUFF, EXACT
    if doubt == "lumen":
        only()
        bounds, moved = (
            replace(EXACT, lumen_error_mm=(1, 1), outer_error_mm=(1, 1)),
            map(wider, beats),
        )
    elif doubt == "cuff":
        only(CUFF_PULSE_ERROR_MMHG=(10, 10))
        cuff, moved = CuffPressure(125, 75), beats
    else:
        only(DISTANCE_FACTOR=(1.1, 1.1))
        moved = [replace(beat, distance_mm=1.1 * beat.distance_mm) for beat in beats]
    before = compute_markers(beats, cuff=CUFF).markers
    after = compute_markers(moved, cuff=cuff).markers
    measured = Measurements(
        [placed(b, bounds) for b in beats if b.accepted], Settings(CUFF, 0.4, None)
    )
    values = {name: value for name, value in before.items() if isinstance(value, float)}
    assert {"pwv_pu_m_s", "pwv_lndu_m_s", "pwv_tt_m_s", "sbp_cuffless_mmhg"} <= values.keys()
    trials = Trials(measured, values)
    for name, value in values.items():
        try:
            expected = trials.of(MARKERS[name])[1]
        except WavesNeededError:
            # The cuff bends the calibrated wave a little, and sets the speed that parts it.
            assert after[name] == pytest.approx(value, rel=0.06, abs=0.03), name
        else:
            # A loop's slope only nearly follows its levels. These doubts move it by 15 to 25%.
            share = 0.04 if MARKERS[name] in FAMILIES["Wave speed"] else 0.01
            assert after[name] == pytest.approx(expected, rel=share), name
