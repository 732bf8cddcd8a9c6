from pulsecamp.validation import rates
from tests.outside_data import outside


def test_a_real_pulse_gives_the_same_markers_from_125_hz_to_20_khz():
    row = rates.real_row(outside("tonometry").parent)
    assert row.met, row.ours
