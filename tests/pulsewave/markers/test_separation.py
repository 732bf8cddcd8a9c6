from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import pulsewave
from pulsewave import analyze
from pulsewave.markers import gaussians
from pulsewave.recording import Recording
from pulsewave.simulate import Head, Neck, Pulse, Rig, Simulator
from pulsewave.simulate.neck import WAVE_SHAPES
from tests.made_pulses import pulse, recording
from tests.outside_data import outside

CUFF = (122, 78)


def carotid(wave="A", rate_bpm=68):
    shape = replace(WAVE_SHAPES[wave], head=Head())
    return Simulator(Neck(pulse=Pulse(rate_bpm, wave=shape)), Rig(echo=False), seed=1)


def changed(recorded, channel, change):
    trace = recorded.traces[channel]
    return Recording({**recorded.traces, channel: replace(trace, samples=change(trace.samples))})


@pytest.mark.parametrize(
    ("channels", "bp"),
    [
        (("pressure_mmHg", "diameter_mm", "velocity_m_s"), None),
        (("diameter_mm", "flow_ml_s"), CUFF),
        (("diameter_mm", "velocity_m_s"), None),
        (("pressure_mmHg", "velocity_m_s"), None),
    ],
)
@pytest.mark.parametrize(("wave", "rate_bpm"), [("A", 60), ("C", 140)])
def test_measured_flow_gives_the_true_rm_from_any_channels_that_hold_it(
    wave, rate_bpm, channels, bp
):
    simulator = carotid(wave, rate_bpm)
    markers = analyze(simulator.waveforms(7, 250, channels), bp=bp).markers
    assert markers["rm_flow"] == pytest.approx(simulator.truth.rm, rel=0.1)


def test_noise_in_the_velocity_does_not_inflate_the_waves():
    simulator = carotid()
    clean = simulator.waveforms(15, 250, ("diameter_mm", "velocity_m_s"))
    noise = np.random.default_rng(0).normal(0, 0.02, 15 * 250)
    noisy = changed(clean, "velocity_m_s", lambda velocity: velocity + noise)
    assert analyze(noisy, bp=CUFF).markers["rm_flow"] == pytest.approx(simulator.truth.rm, abs=0.02)


@pytest.mark.parametrize("change", [np.negative, lambda u: 100 * u, lambda u: np.roll(u, 25)])
def test_velocity_reversed_in_other_units_or_out_of_step_gives_no_rm_flow(change):
    clean = carotid().waveforms(7, 250, ("diameter_mm", "velocity_m_s"))
    markers = analyze(changed(clean, "velocity_m_s", change), bp=CUFF).markers
    assert markers["rm_flow"] is None
    assert markers["rm"] is not None


@pytest.mark.parametrize("reflected", [0.3, 0.5])
def test_triangle_recovers_the_reflection_of_a_flow_that_is_a_triangle(reflected):
    time_s = np.arange(500) / 500
    flow = np.interp(time_s, [0, 0.093, 0.31], [0, 1, 0])
    # The backward wave is too slow to reach the fourth harmonic, and is lowest at the foot.
    backward = reflected * np.sin(np.pi * time_s) ** 2 * (1 + 0.6 * np.sin(2 * np.pi * time_s))
    forward = flow + backward
    markers = analyze(recording(500, pulse_au=np.tile(forward + backward, 8))).markers
    assert markers["rm_triangular"] == pytest.approx(np.ptp(backward) / np.ptp(forward), abs=0.05)


def test_batched_fit_finds_the_minimum_that_scipy_finds():
    time = np.linspace(0, 2.6, 44)
    wave = np.interp(time, [0, 0.3, 0.7, 1, 1.2, 2.6], [0, 0.75, 1, 0.55, 0.6, 0])
    start = gaussians.starting_values(time[None], wave[None], 7)[0]
    leeway = np.array([np.full(7, 0.3), 0.6 * start[2], 0.3 * start[2]])

    def misses(flat):
        height, centre, width = flat.reshape(3, 7)
        fitted = np.exp(-0.5 * ((time[:, None] - centre) / width) ** 2) @ height
        return np.concatenate([fitted - wave, 0.06 * (flat - start.ravel()) / leeway.ravel()])

    expected = optimize.least_squares(misses, start.ravel(), method="lm").x.reshape(3, 7)
    assert gaussians.fit_gaussians(time[None], wave[None], 7)[0] == pytest.approx(
        expected, abs=0.02
    )


@pytest.mark.parametrize("wave", "ABC")
def test_flow_gaussians_die_out_by_the_notch_and_rm_holds_at_forty_frames(wave):
    simulator = carotid(wave)
    fine, coarse = (
        analyze(simulator.waveforms(10, rate_hz, ["diameter_mm"]), bp=CUFF) for rate_hz in (250, 40)
    )
    beat = fine.beats[3]
    flow = beat.waves["forward"].samples - beat.waves["backward"].samples
    assert flow[beat.waves["forward"].time_s > beat.landmarks_s["notch"]].max() < 0.02 * flow.max()
    assert coarse.markers["rm"] == pytest.approx(fine.markers["rm"], abs=0.04)


def test_beats_on_both_sides_of_a_type_boundary_share_one_split():
    def wave(late):
        humps = ((1.0, 0.27, 0.13), (late, 0.7, 0.15), (0.4, 1.35, 0.25))
        return pulse(14, 60, 250, humps=humps)[1]

    lower, higher = wave(0.95), wave(1.02)
    share = (1 + np.sin(np.arange(len(lower)) / 250 * 1.3)) / 2
    analysis = analyze(recording(250, pulse_au=lower + share * (higher - lower)))
    beats = [beat for beat in analysis.beats if beat.accepted]
    assert {beat.markers["wave_type"] for beat in beats} == {"B", "C"}

    def flow_count(waves):
        flow = waves["forward"].samples - waves["backward"].samples
        sums = np.cumsum([waves[f"gaussian_{number}"].samples for number in range(1, 6)], axis=0)
        return 1 + np.abs(sums - flow).max(axis=1).argmin()

    expected = {"B": 3, "C": 2}[analysis.markers["wave_type"]]
    assert {flow_count(beat.waves) for beat in beats} == {expected}


@pytest.mark.parametrize(
    "name",
    [
        "tonometry/femoral",
        "arterial-line/3975656_0013",
        "arterial-line/mixedsignals",
        "arterial-line/record1",
    ],
)
def test_rm_is_steady_from_one_real_beat_to_the_next(name):
    beats = analyze(pulsewave.read(outside(f"{name}.csv"))).beats
    rm = np.array([beat.markers["rm"] for beat in beats if beat.accepted], dtype=float)
    assert np.isfinite(rm).mean() > 0.95
    # Successive differences, as the patient of `record1` changes over its ten minutes.
    assert np.nanstd(np.diff(rm)) / np.sqrt(2) < 0.08 * np.nanmean(rm)
