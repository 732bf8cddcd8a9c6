from dataclasses import replace

import numpy as np
import pytest

import pulsewave
from pulsewave.recording import Recording, Trace
from pulsewave.simulate import Neck, Pulse, Simulator
from tests.outside_data import outside
from tests.pieces import recorded, together

PU, QA, LNDU, D2P, SS, ZC = (f"pwv_{name}_m_s" for name in ("pu", "qa", "lndu", "d2p", "ss", "zc"))
WITH_VELOCITY = (PU, QA, LNDU, SS, ZC)
P, D, U, Q = "pressure_mmHg", "diameter_mm", "velocity_m_s", "flow_ml_s"
BENCHMARK = {
    "cca": {PU: 6.80, QA: 6.71, LNDU: 6.47, D2P: 6.82, SS: 13.4, ZC: 5.62},
    "aorta": {PU: 4.77, QA: 5.74, LNDU: 5.42, D2P: 5.25, SS: 5.07, ZC: 3.41},
}
SPEED_M_S = 6.0


def tube(velocity_of=lambda share: share):
    """A wave with no reflection, for which P = ρ·c·U and ln A = U / c exactly."""
    phase_s = np.arange(0, 9, 0.001) % 0.9
    share = (phase_s / 0.12) ** 3 * np.exp(3 - 3 * phase_s / 0.12)
    rise_m_s = 0.6 * share
    return Recording(
        {
            P: Trace(80 + 1060 * SPEED_M_S * rise_m_s / 133.322, 1000),
            D: Trace(6 * np.exp(rise_m_s / SPEED_M_S / 2), 1000),
            U: Trace(0.6 * velocity_of(share), 1000),
        }
    )


def changed(recording, channel, change):
    trace = recording.traces[channel]
    return together(recording, Recording({channel: replace(trace, samples=change(trace.samples))}))


def benchmark(name):
    return pulsewave.read(outside(f"benchmark-1d/{name}_1d.csv"))


@pytest.fixture(scope="module")
def neck():
    return Simulator().waveforms(9)


@pytest.fixture(scope="module")
def whole(neck):
    """The analysis of the neck with every channel."""
    return pulsewave.analyze(neck)


def test_wave_without_reflection_gives_its_speed_by_every_method():
    markers = pulsewave.analyze(tube()).markers
    for name in (PU, LNDU, SS):
        assert markers[name] == pytest.approx(SPEED_M_S, rel=0.005)
    # dQ/dA is c + U, and U is 0.21 m/s in the middle of the straight part.
    assert markers[QA] == pytest.approx(SPEED_M_S + 0.21, rel=0.01)
    assert markers[D2P] == pytest.approx(SPEED_M_S, rel=0.01)
    # Flow is U times an area that swells by a tenth.
    assert 0.85 * SPEED_M_S < markers[ZC] < SPEED_M_S


def test_loop_stops_short_of_an_early_reflection():
    # From 45% of the upstroke on, the slope is half as steep again. A fit over 10 to 60% of the
    # upstroke would be a tenth too high.
    straight = tube()
    late_m_s = np.maximum(straight.traces[U].samples - 0.45 * 0.6, 0)
    bent = changed(straight, P, lambda p: p + 0.5 * 1060 * SPEED_M_S * late_m_s / 133.322)
    assert pulsewave.analyze(bent).markers[PU] == pytest.approx(SPEED_M_S, rel=0.02)


def test_loop_that_curves_throughout_gives_no_value():
    analysis = pulsewave.analyze(tube(lambda share: share + 0.1 * np.sin(12 * share)))
    for name in (PU, QA, LNDU):
        assert analysis.markers[name] is None
        assert "no straight part" in analysis.missing[name]
    assert analysis.markers[SS] is not None


@pytest.mark.parametrize("name", BENCHMARK)
@pytest.mark.parametrize(("rate_hz", "snr_db"), [(125, None), (20_000, 20), (1000, 30), (250, 35)])
def test_benchmark_holds_at_any_rate_and_in_noise(name, rate_hz, snr_db):
    markers = pulsewave.analyze(recorded(benchmark(name), rate_hz=rate_hz, snr_db=snr_db)).markers
    for method, expected in BENCHMARK[name].items():
        assert markers[method] == pytest.approx(expected, rel=0.05 if method == SS else 0.1), method


@pytest.mark.parametrize("wave", "ABC")
def test_loops_follow_the_simulated_speed(wave):
    simulator = Simulator(Neck(pulse=Pulse(wave=wave)))
    markers = pulsewave.analyze(recorded(simulator.waveforms(10), snr_db=30)).markers
    for name in (PU, LNDU, D2P):
        assert markers[name] == pytest.approx(simulator.truth.pwv_m_s, rel=0.1), name
    assert 0 < markers[QA] - markers[LNDU] < 1, "dQ/dA holds the blood's own velocity too"


def test_noise_does_not_inflate_the_sum_of_squares():
    source = Simulator().waveforms(30)
    noisy = together(source, recorded(source, U, rate_hz=125, snr_db=15))
    expected = pulsewave.analyze(source).markers[SS]
    assert pulsewave.analyze(noisy).markers[SS] == pytest.approx(expected, rel=0.04)


def test_intervals_cover_the_noiseless_values():
    source = Simulator(Neck(pulse=Pulse(variability=0))).waveforms(10)
    expected = pulsewave.analyze(source).markers
    runs = [pulsewave.analyze(recorded(source, rate_hz=250, snr_db=25, seed=n)) for n in range(12)]
    for name in (*WITH_VELOCITY, D2P):
        low, high = np.transpose([run.intervals[name] for run in runs])
        assert ((low <= expected[name]) & (expected[name] <= high)).sum() >= 10, name
        assert np.median(high - low) < 0.15 * expected[name]


@pytest.mark.parametrize("kept", [U, Q])
def test_velocity_and_flow_stand_in_for_each_other(neck, whole, kept):
    one = pulsewave.analyze(recorded(neck, P, D, kept))
    for name in WITH_VELOCITY:
        assert one.markers[name] == pytest.approx(whole.markers[name], rel=0.01)


def test_simultaneous_channels_may_differ_in_rate():
    source = benchmark("aorta")
    rates_hz = {P: 500, D: 70, U: 20_000, Q: 125}
    mixed = together(*(recorded(source, name, rate_hz=rate) for name, rate in rates_hz.items()))
    markers = pulsewave.analyze(mixed).markers
    for name, expected in BENCHMARK["aorta"].items():
        assert markers[name] == pytest.approx(expected, rel=0.03)


def test_gap_in_velocity_costs_only_its_beat(neck, whole):
    def with_gap(samples):
        return np.where(abs(np.arange(len(samples)) - 4000) < 20, np.nan, samples)

    analysis = pulsewave.analyze(changed(recorded(neck, P, D, U), U, with_gap))
    for name in WITH_VELOCITY:
        assert analysis.markers[name] == pytest.approx(whole.markers[name], rel=0.02)
        assert sum(beat.markers[name] is None for beat in analysis.beats if beat.accepted) == 1


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (np.negative, "sign"),
        (lambda u: np.roll(u, 15), "after diameter_mm"),
        (lambda u: np.roll(u, -15), "before diameter_mm"),
        (lambda u: np.roll(u, 400), "velocity"),
        (lambda u: 100 * u, "not plausible"),
        (np.ones_like, "not plausible"),
        (lambda u: u * np.nan, "could not be measured"),
        (lambda u: np.random.default_rng(0).normal(0, 0.3, len(u)), "velocity"),
    ],
)
def test_faulty_velocity_gives_no_value(neck, change, reason):
    analysis = pulsewave.analyze(changed(recorded(neck, P, D, U), U, change))
    for name in WITH_VELOCITY:
        assert analysis.markers[name] is None
        assert reason in analysis.missing[name]
    assert analysis.markers[D2P] is not None


def test_slowly_sampled_velocity_is_refused(neck):
    slow = together(recorded(neck, P, D), recorded(neck, U, rate_hz=25))
    assert "sampled at 25 Hz" in pulsewave.analyze(slow).missing[PU]


def test_pressure_out_of_step_with_diameter_gives_no_loop(neck):
    analysis = pulsewave.analyze(changed(neck, P, lambda p: np.roll(p, 30)))
    assert all("pressure rises" in analysis.missing[name] for name in (PU, D2P))
    assert analysis.markers[LNDU] is not None


def test_pressure_made_from_the_diameter_gives_no_d2p_loop(neck, whole):
    analysis = pulsewave.analyze(recorded(neck, D, U), bp="122/78")
    assert "Bramwell-Hill" in analysis.missing[D2P]
    assert analysis.markers[PU] == pytest.approx(whole.markers[PU], rel=0.02)


def test_tonometer_scaled_by_the_cuff_gives_the_d2p_loop(neck, whole):
    tonometer = Recording({"pulse_au": Trace(neck.traces[P].samples / 50, 1000)})
    analysis = pulsewave.analyze(together(recorded(neck, D), tonometer), bp="122/78")
    assert analysis.markers[D2P] == pytest.approx(whole.markers[D2P], rel=0.02)


@pytest.mark.parametrize(
    ("channels", "measured"), [((P, U), {PU, SS}), ((D, Q), {QA, LNDU}), ((P, Q), set())]
)
def test_each_method_needs_its_own_channels(neck, channels, measured):
    markers = pulsewave.analyze(recorded(neck, *channels)).markers
    assert {name for name in (*WITH_VELOCITY, D2P) if markers[name]} == measured
