import numpy as np
import pytest

import pulsewave
from pulsewave import AmbiguityError, ReadError
from pulsewave.clip import Box
from pulsewave.io.clips.writing import ultrasound_region
from tests import clip_files as made

pytestmark = pytest.mark.usefixtures("in_process")
TOP, BOTTOM = Box(4, 2, 90, 20), Box(0, 20, 96, 64)
VECTOR = {"FrameIncrementPointer": 0x00181065}


@pytest.fixture
def read(tmp_path):
    def read(frames=made.FRAMES, rate_hz=None, **elements):
        path = made.saved(tmp_path, made.cine(frames, **elements))
        return pulsewave.read(path, rate_hz=rate_hz).clip

    return read


def region(box, mm_per_px=0.1, **elements):
    item = ultrasound_region(box, mm_per_px)
    item.update(elements)
    return item


@pytest.mark.parametrize(
    ("elements", "times_ms"),
    [
        ({**VECTOR, "FrameTimeVector": [0, 30, 50, 30]}, [0, 30, 80, 110]),
        ({**VECTOR, "FrameTimeVector": [30, 30, 50, 30]}, [0, 30, 80, 110]),
        ({**VECTOR, "FrameTimeVector": [30, 50, 30]}, [0, 30, 80, 110]),
        ({**VECTOR, "FrameTimeVector": [0, 30, 80, 110]}, [0, 30, 80, 110]),
        ({**VECTOR, "FrameTimeVector": [0, 30, 0, 30]}, [0, 30, 60]),
        ({**VECTOR, "FrameTimeVector": [0, 0, 0, 0]}, [0, 40, 80, 120]),
        ({"FrameTimeVector": [0, 30, 50, 30], "CineRate": 10}, [0, 40, 80, 120]),
        ({"FrameTime": 0, "CineRate": 20}, [0, 50, 100, 150]),
    ],
)
def test_frames_have_their_stated_times(elements, times_ms, read):
    frames = read(made.FRAMES[:4], **elements).frames()
    assert [1000 * frame.time_s for frame in frames] == pytest.approx(times_ms)


@pytest.mark.parametrize("frame_ms", [None, 0.0001, 10**7])
def test_missing_or_absurd_rate_is_asked_for(frame_ms, read):
    with pytest.raises(AmbiguityError, match="--rate-hz"):
        read(FrameTime=frame_ms, RecommendedDisplayFrameRate=30)
    assert list(read(FrameTime=frame_ms, rate_hz=10).frames())[-1].time_s == pytest.approx(0.7)


def test_given_rate_must_agree_with_the_stated_one(read):
    with pytest.raises(ReadError, match="states 25 frames/s, but 30"):
        read(rate_hz=30)


@pytest.mark.parametrize("trace_format", [2, 3], ids=["M-mode", "Doppler"])
def test_scale_is_the_b_mode_regions_beside_a_larger_trace(trace_format, read):
    trace = region(BOTTOM, 0.5, RegionSpatialFormat=trace_format, PhysicalUnitsXDirection=4)
    clip = read(SequenceOfUltrasoundRegions=[trace, region(TOP, (0.06, -0.09))])
    assert (clip.mm_per_px, clip.region) == (pytest.approx((0.06, 0.09)), TOP)


def test_given_scale_keeps_the_pixels_shape(read):
    clip = read(SequenceOfUltrasoundRegions=[region(TOP, (0.06, 0.09))])
    scaled = pulsewave.Recording(clip=clip).with_scale(0.1)
    assert scaled.clip.mm_per_px == pytest.approx((0.1, 0.15))


def test_frozen_side_of_a_split_screen_is_passed_over(read):
    frames = made.FRAMES.copy()
    frames[:, 20:] = frames[0, 20:]
    clip = read(frames, SequenceOfUltrasoundRegions=[region(BOTTOM, 0.2), region(TOP, 0.05)])
    assert (clip.mm_per_px, clip.region) == (pytest.approx((0.05, 0.05)), TOP)


@pytest.mark.parametrize(
    ("regions", "cause"),
    [
        (None, "states no scale"),
        ([region(Box(0, 0, 192, 128))], "does not fit"),
        ([region(TOP, PhysicalUnitsYDirection=0)], "no scale in centimetres"),
        ([region(TOP, 0)], "cannot be trusted"),
        ([region(TOP, 10)], "cannot be trusted"),
        ([region(TOP, RegionSpatialFormat=3)], "none of its ultrasound regions"),
    ],
)
def test_doubtful_scale_is_withheld_with_its_cause(regions, cause, read):
    clip = read(SequenceOfUltrasoundRegions=regions)
    assert clip.mm_per_px is None
    assert cause in clip.no_scale
    assert "no scale" in pulsewave.analyze(pulsewave.Recording(clip=clip)).reason


def test_pixel_spacing_serves_unless_it_is_a_placeholder(read):
    assert read(SequenceOfUltrasoundRegions=None, PixelSpacing=[0.1, 0.2]).mm_per_px == (0.1, 0.2)
    assert read(SequenceOfUltrasoundRegions=None, PixelSpacing=[1, 1]).mm_per_px is None


def test_scanner_tells_depths_apart_even_without_a_scale(read):
    resized = [[region(Box(0, 0, 192, 128), step)] for step in (0.1, 0.1, 0.12)]
    first, again, deeper = (read(SequenceOfUltrasoundRegions=item).scanner for item in resized)
    assert first == again != deeper


def test_carotid_on_a_heart_clinics_scanner_is_no_heart(read):
    heart = {"ImageType": ["ORIGINAL", "PRIMARY", "CARDIOLOGY"], "StudyDescription": "Echo"}
    assert read(**heart, SequenceOfUltrasoundRegions=None).of_heart
    assert not read(**heart).of_heart
    assert not read(**heart, SequenceOfUltrasoundRegions=None, TransducerType="LINEAR").of_heart


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.8, 0.5)], ids=["grey", "sepia"])
def test_flow_is_coloured_and_a_tint_is_not(tint, read):
    frames, flow = (made.RGB * tint).astype(np.uint8), np.zeros((64, 96), bool)
    frames[:, 10:20, 30:50], frames[:, 20:30, 30:50] = (200, 20, 0), (0, 60, 200)
    flow[10:30, 30:50] = True
    assert (next(read(frames).frames()).coloured() == flow).all()
