import csv

import pytest
from PIL import Image

from pulsewave.io.clips.writing import write_dicom, write_h264
from pulsewave.simulate.clips import Motion, drawn_scene, moving_clip
from tests import clip_files as made
from tests.commands import printed_json, pulsecamp, refusal
from tests.outside_data import outside


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """A lumen of 6 mm at 0.1 mm a pixel, beating 70 times a minute."""
    folder = tmp_path_factory.mktemp("clips")
    scene = drawn_scene(depth_mm=9, rows=180, columns=200, mm_per_px=0.1)
    frames = [frame.grey for frame in moving_clip(scene, Motion(frame_rate_hz=20)).frames()]
    write_dicom(folder / "IM1", frames, mm_per_px=0.1, rate_hz=20)
    write_h264(folder / "neck.mp4", frames, rate_hz=20)
    (folder / "frames").mkdir()
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(folder / "frames" / f"{number}.bmp")
    return folder


def test_folder_of_pictures_is_one_clip(clips):
    result = printed_json("analyze", clips / "frames", "--rate-hz", 20, "--mm-per-px", 0.1)
    assert result["markers"]["heart_rate_bpm"] == pytest.approx(70, abs=1)


def test_missing_scale_is_asked_for(clips):
    assert refusal("analyze", clips / "neck.mp4").endswith("states no scale; give --mm-per-px")


def test_manifest_gives_each_clip_its_scale(clips, tmp_path):
    (clips / "study.csv").write_text("file,mm_per_px\nIM1,\nIM1,0.12\nneck.mp4,0.1\n")
    outcome = pulsecamp("analyze", "--manifest", clips / "study.csv", "--table", tmp_path / "r.csv")
    assert outcome.exit_code == 0, outcome.output
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    lumens_mm = [float(row["diameter_diastolic_mm"]) for row in rows]
    assert lumens_mm == pytest.approx([6, 7.2, 6], abs=0.3)


def test_inspect_describes_a_clip_without_its_patient(tmp_path):
    shown = pulsecamp("inspect", made.dicom_raw(tmp_path)).stdout
    assert "Frames: 8, of 96 × 64 pixels" in shown
    assert "25 frames/s" in shown
    assert "0.08 mm high" in shown
    assert "Zzyzx" not in shown
    assert "MADE-UP" not in shown


def test_real_brachial_clip_gives_its_lumen_and_says_that_its_beats_are_too_uneven():
    path = outside("scanner-files/brachial_screen_capture.mov")
    result = printed_json("analyze", path, "--mm-per-px", 0.074, "--bp", "120/80")
    assert 2.5 < result["markers"]["diameter_diastolic_mm"] < 5.5
    assert "differ too much" in result["missing"]["beta"]
