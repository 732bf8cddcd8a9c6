"""Real scanners' files. The scales are those that come with the data."""

import pytest

import pulsewave
from tests.outside_data import outside


@pytest.mark.parametrize(
    ("name", "mm_per_px", "count", "first_ms", "reason"),
    [
        ("acuson_jpeg_cine.dcm", 0.525, 65, [0, 33.333, 83.333], "heart"),
        ("aloka_two_regions.dcm", 0.383, 1, [0], "still"),
        ("brachial_screen_capture.mov", None, 450, [0, 33.367, 66.733], "no scale"),
        ("palette_rle_cine.dcm", None, 10, [0, 76, 152], "heart"),
        ("philips_lossless_still.dcm", 0.255, 1, [0], "still"),
        ("sonoque_phantom_still.dcm", 0.0291, 1, [0], "still"),
        ("sonosite_jpeg_cine.dcm", None, 30, [0, 33.333, 66.666], "heart"),
    ],
)
def test_file_is_read_and_refused_for_its_true_reason(
    name, mm_per_px, count, first_ms, reason, in_process
):
    recording = pulsewave.read(outside(f"scanner-files/{name}"))
    assert recording.clip.mm_per_px == (mm_per_px and pytest.approx((mm_per_px,) * 2, rel=0.002))
    times_ms = [1000 * frame.time_s for frame in recording.clip.frames()]
    assert (len(times_ms), times_ms[:3]) == (count, pytest.approx(first_ms, abs=0.001))
    assert reason in pulsewave.analyze(recording, bp="120/80").reason
