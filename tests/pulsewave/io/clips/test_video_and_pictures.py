import struct
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

import pulsewave
from pulsewave import AmbiguityError, ReadError
from pulsewave.io.clips.writing import write_h264
from pulsewave.io.discovery import recordings_in
from tests import clip_files as made

pytestmark = pytest.mark.usefixtures("in_process")


def test_varying_frame_times_are_kept(tmp_path):
    time_s = [0, 0.03, 0.08, 0.1, 0.2, 0.23, 0.26, 0.31]
    clip = pulsewave.read(made.mp4(tmp_path, time_s=time_s)).clip
    assert [frame.time_s for frame in clip.frames()] == pytest.approx(time_s)
    assert (clip.mm_per_px, clip.scanner) == (None, "video, 96 × 64")


def test_video_is_turned_as_a_player_shows_it(tmp_path):
    path = made.mp4(tmp_path)
    data = bytearray(path.read_bytes())
    # The track's matrix, as a phone held upright writes it: a quarter turn clockwise.
    struct.pack_into(">5i", data, data.index(b"tkhd") + 44, 0, 2**16, 0, -(2**16), 0)
    path.write_bytes(data)
    clip = pulsewave.read(path).clip
    assert (clip.rows, clip.columns) == (96, 64)
    assert np.abs(next(clip.frames()).grey - made.FRAMES[0, ::-1].T.astype(int)).mean() < 2


def test_wide_pixels_are_made_square(tmp_path):
    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    clip = pulsewave.read(made.video(".mp4", "libx264", tmp_path, prepare=widen)).clip
    assert (clip.rows, clip.columns) == (64, 192)
    assert np.abs(next(clip.frames()).grey[:, ::2] - made.FRAMES[0].astype(int)).mean() < 2


def test_video_with_its_index_first_is_known_to_be_cut_short(tmp_path):
    path = made.video(".mp4", "mpeg4", tmp_path, movflags="faststart")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ReadError, match="file: it is cut short"):
        pulsewave.read(path)


def test_pictures_need_a_rate_and_one_size(tmp_path):
    folder = made.pictures(tmp_path)
    with pytest.raises(AmbiguityError, match="--rate-hz"):
        pulsewave.read(folder)
    Image.new("L", (50, 50)).save(folder / "Frame 8.png")
    with pytest.raises(ReadError, match="frame 3 is not 96 × 64"):
        list(pulsewave.read(folder, rate_hz=12).clip.frames())
    (folder / "Frame 7.png").write_bytes(b"")
    with pytest.raises(ReadError, match="picture 2 of 8 is damaged"):
        list(pulsewave.read(folder, rate_hz=12).clip.frames())


def test_pictures_are_a_clip_unless_they_are_a_studys_figures(tmp_path):
    folder = made.pictures(tmp_path)
    assert recordings_in(folder) == recordings_in(tmp_path) == [folder]
    (table := folder / "a.csv").touch()
    assert recordings_in(folder) == [table]
    dicom = made.dicom_raw(tmp_path)
    (tmp_path / "DICOMDIR").write_bytes(dicom.read_bytes())
    assert recordings_in(tmp_path) == [dicom, table]


def test_flow_map_in_a_video_is_coloured(tmp_path):
    frames = made.RGB.copy()
    frames[:, 16:32, 32:64] = (200, 20, 0)
    clip = pulsewave.read(write_h264(tmp_path / "flow.mp4", frames)).clip
    coloured = next(clip.frames()).coloured()
    assert coloured[18:30, 34:62].all()
    assert not coloured[36:].any()
