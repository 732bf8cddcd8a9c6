import numpy as np
import pytest

import pulsewave
from pulsewave import Recording, Trace
from pulsewave.scan import LiveScan
from pulsewave.transit.faults import CufflessFault
from tests.made_pulses import pulse_at

RATE_HZ = 500
# One hump, so that each beat rises by exactly its height from a level diastole.
HUMP = ((1.0, 0.4, 0.13), (0.3, 1.3, 0.14))


def probe(count=16, rate_bpm=70, speed_m_s=3.31, distension_mm=0.57, diameter_mm=5.54, noise=0.0):
    """Each of the four quantities may be given beat by beat."""
    rates, speeds, distensions, diameters = (
        np.broadcast_to(values, count)
        for values in (rate_bpm, speed_m_s, distension_mm, diameter_mm)
    )
    onsets = 0.4 + np.cumsum([0, *60 / rates[:-1]])
    time_s = np.arange(round((onsets[-1] + 0.4) * RATE_HZ)) / RATE_HZ
    waves = np.random.default_rng(0).normal(0, noise, (3, len(time_s)))
    for onset, rate, speed, height in zip(onsets, rates, speeds, distensions, strict=True):
        waves[0] += height * pulse_at(time_s, [onset], rate, HUMP)
        waves[1] += pulse_at(time_s, [onset], rate, HUMP)
        waves[2] += pulse_at(time_s, [onset + 0.023 / speed], rate, HUMP)
    waves[0] += np.interp(time_s, onsets, diameters)
    names = ("diameter_mm", "proximal_au", "distal_au")
    traces = {name: Trace(wave, RATE_HZ) for name, wave in zip(names, waves, strict=True)}
    return Recording(traces, distance_mm=23)


def with_odd(usual, odd, beats, count=16):
    values = np.full(count, float(usual))
    values[beats] = odd
    return values


def rejections(analysis):
    reasons = [beat.to_dict()["cuffless_reason"] for beat in analysis.beats]
    return {index: reason for index, reason in enumerate(reasons) if reason}


def test_worked_value():
    markers = pulsewave.analyze(probe(), bp=(120, 80)).markers
    assert markers["pp_cuffless_mmhg"] == pytest.approx(18.85, abs=0.1)
    assert markers["sbp_cuffless_mmhg"] == pytest.approx(98.85, abs=0.1)


def test_only_systolic_pressure_needs_a_cuff():
    analysis = pulsewave.analyze(probe())
    assert analysis.markers["pp_cuffless_mmhg"] == pytest.approx(18.85, abs=0.1)
    assert "cuff" in analysis.missing["sbp_cuffless_mmhg"]


def test_no_other_wave_speed_stands_in():
    recording = Recording({"diameter_mm": probe().traces["diameter_mm"]})
    markers = pulsewave.analyze(recording, bp=(120, 80)).markers
    assert markers["pwv_bh_m_s"] is not None
    assert markers["pp_cuffless_mmhg"] is None


@pytest.mark.parametrize(
    ("odd", "fault"),
    [
        ({"speed_m_s": with_odd(3.31, 5, 8)}, CufflessFault.SPEED_JUMPED),
        ({"speed_m_s": with_odd(3.31, 60, 8)}, CufflessFault.SPEED_IMPLAUSIBLE),
        ({"speed_m_s": with_odd(3.31, -3, 8)}, CufflessFault.BACKWARDS),
        ({"distension_mm": with_odd(0.57, 0.8, 8)}, CufflessFault.DISTENSION_JUMPED),
    ],
)
def test_odd_beat_is_rejected_at_once_and_alike_in_the_file(odd, fault):
    recording, scan, live, shown = probe(**odd), LiveScan(), [], []
    for block in recording.blocks(0.1):
        if beats := scan.push(block):
            live += beats
            shown.append((len(live), scan.preview().rejected_beats, scan.preview().rejection))
    assert [state for state in shown if state[2]] == [(9, 1, fault)]
    assert shown[-1][1:] == (1, None)
    analysis = pulsewave.analyze(recording)
    assert [beat.beat.to_dict() for beat in analysis.beats] == [
        beat.to_dict() for beat in live + scan.finish()
    ]
    assert rejections(analysis) == {8: fault}
    assert analysis.beats[8].markers["pp_cuffless_mmhg"] is None
    assert analysis.beats[8].markers["distension_mm"] is not None


def test_diameter_of_another_vessel_is_rejected():
    recording = probe()
    trace = recording.traces["diameter_mm"]
    trace.samples[trace.time_s > 7] += 1.5
    trace.samples[(trace.time_s > 6.8) & (trace.time_s < 7.05)] = np.nan
    assert set(rejections(pulsewave.analyze(recording)).values()) == {CufflessFault.DIAMETER_JUMPED}


def test_bad_start_does_not_hold_on():
    analysis = pulsewave.analyze(probe(30, speed_m_s=with_odd(3.31, 7, slice(4), 30)))
    assert set(rejections(analysis)) <= {4, 5, 6}
    assert analysis.markers["pp_cuffless_mmhg"] == pytest.approx(18.85, abs=0.1)


def test_recovery_from_exercise_is_followed():
    """Rate falls from 140 to 90 and pulse pressure by half in half a minute, under breathing."""
    beat = np.arange(55)
    left = np.exp(-beat / 20)
    speed_m_s = 5 + 1.2 * left
    distension_mm = (0.45 + 0.17 * left) * (1 + 0.06 * np.sin(beat * 1.3))
    analysis = pulsewave.analyze(probe(55, 87 + 53 * left, speed_m_s, distension_mm, 6.0, 0.001))
    strain = distension_mm / 6
    true_mmhg = 1060 * speed_m_s**2 * (2 * strain + strain**2) / 133.322
    assert true_mmhg[0] > 1.9 * true_mmhg[-2]
    found_mmhg = [beat.markers.get("pp_cuffless_mmhg") for beat in analysis.beats]
    assert found_mmhg == pytest.approx(list(true_mmhg[:-1]), rel=0.06)


def test_steep_drift_in_a_short_scan_is_not_taken_for_noise():
    analysis = pulsewave.analyze(probe(13, speed_m_s=np.geomspace(7, 4.7, 13)))
    assert rejections(analysis) == {}
    assert analysis.markers["pwv_tt_m_s"] == pytest.approx(5.85, rel=0.02)


def test_noisy_but_good_beats_are_seldom_rejected():
    analysis = pulsewave.analyze(probe(150, speed_m_s=6, noise=0.015))
    assert analysis.variation_pct["pwv_tt_m_s"] > 6
    assert len(rejections(analysis)) < 0.035 * len(analysis.beats)


def test_failed_sensor_costs_only_the_transit_markers():
    recording, scan = probe(), LiveScan()
    recording.traces["distal_au"].samples[:] = 0
    for block in recording.blocks(0.5):
        scan.push(block)
    assert scan.ending.complete
    assert scan.preview().rejection == CufflessFault.UNTIMED
    alone = Recording({"diameter_mm": recording.traces["diameter_mm"]})
    markers = [pulsewave.analyze(each, bp=(120, 80)).markers for each in (recording, alone)]
    assert markers[0] == markers[1]
