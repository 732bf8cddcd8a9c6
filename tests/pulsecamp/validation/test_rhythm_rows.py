from pulsecamp.validation import rhythm
from tests.outside_data import outside


def test_what_repeats_in_every_beat_is_its_shape():
    rows = list(rhythm.shape_rows())
    assert len(rows) == 5
    assert [row for row in rows if not row.met] == []


def test_real_rhythms_are_read_with_and_without_their_ecg():
    rows = list(rhythm.real_rows(outside("rhythm").parent))
    assert len(rows) == 11
    assert [row for row in rows if not row.met] == []
