import numpy as np
import pytest

from pulsecamp.validation import pwdb
from pulsewave.recording import Trace
from tests.outside_data import outside


def test_every_target_on_the_virtual_adults_is_met():
    assert [row.met for row in pwdb.rows(outside("pwdb").parent) if row.target] == [True] * 4


def test_two_peaks_are_read_from_the_bare_samples():
    time_s = np.arange(400) / 500
    wave = np.interp(time_s, [0, 0.1, 0.16, 0.24, 0.3, 0.32, 0.8], [0, 1, 0.8, 0.9, 0.7, 0.75, 0])
    assert pwdb.two_peaks_pct(Trace(80 + 40 * wave, 500)) == pytest.approx(-10)
    assert np.isnan(pwdb.two_peaks_pct(Trace(np.interp(time_s, [0, 0.2, 0.8], [0, 1, 0]), 500)))
