import numpy as np
import pytest

from pulsewave import analyze
from tests.made_pulses import recording
from tests.made_rhythms import diameter_mm, ectopic_rhythm

TIME_S = np.arange(30 * 250) / 250


def bumps(at_s, width_s):
    return np.exp(-0.5 * ((TIME_S[:, None] - at_s) / width_s) ** 2).sum(axis=1)


def analysed(pattern, spoil):
    onsets_s, _ = rhythm = ectopic_rhythm(pattern, 30, 72, stroke=0)
    ecg = bumps(onsets_s - 0.12, 0.012) + 0.3 * bumps(onsets_s + 0.16, 0.05)
    lumen = diameter_mm(rhythm, 30, 72, 250)
    return analyze(recording(250, diameter_mm=lumen, ecg_mV=spoil(ecg, onsets_s)))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_ecg_shows_a_bigeminy_that_never_reaches_the_artery(sign):
    analysis = analysed("NE", lambda ecg, _: sign * ecg)
    assert (analysis.status, analysis.irregular_rhythm) == ("unusable", True)
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(72, abs=2)
    assert analysis.markers["distension_mm"] is None


SPOILT = {
    "flat": lambda ecg, _: 0 * ecg,
    "absent": lambda ecg, _: np.nan * ecg,
    "noise": lambda ecg, _: np.random.default_rng(0).normal(size=len(ecg)),
    "lead off": lambda ecg, _: ecg * (TIME_S < 14),
    "spikes": lambda ecg, _: ecg + bumps(np.random.default_rng(0).uniform(0, 30, 15), 0.012),
    "another heart": lambda *_: bumps(np.arange(0, 30, 0.63), 0.012),
    "tall T waves": lambda ecg, onsets_s: ecg + 1.5 * bumps(onsets_s + 0.18, 0.03),
}


@pytest.mark.parametrize("fault", SPOILT)
def test_a_bad_ecg_does_no_harm(fault):
    analysis = analysed("N", SPOILT[fault])
    assert not analysis.irregular_rhythm
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(72, abs=1)
    assert analysis.markers["distension_mm"] == pytest.approx(0.5, rel=0.03)
