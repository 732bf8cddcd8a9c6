import json

import numpy as np
import pytest
from PIL import Image
from scipy.signal import hilbert

from pulsecamp.validation.anatomy import anatomy_files
from pulsecamp.validation.pictures import picture_lines
from pulsewave import ReadError
from tests.outside_data import outside

ROWS = {"near_ma": 150, "near_li": 158, "far_li": 218, "far_ma": 225}


@pytest.fixture
def data(tmp_path):
    """A picture of 0.1 mm a pixel, with the skin at row 50 and a caliper at column 200."""
    grey = np.zeros((400, 400), np.uint8)
    grey[50:158], grey[218:], grey[212:230, 200] = 51, 102, 255
    marks = {name: [[300, row], [100, row]] for name, row in ROWS.items()}
    folder = tmp_path / "carotid-pictures"
    folder.mkdir()
    Image.fromarray(grey).save(folder / "drawn.png")
    (folder / "marks.json").write_text(json.dumps({"drawn": {"mm_per_px": 0.1, **marks}}))
    return tmp_path


def test_a_line_has_the_marked_walls_and_fifty_decibels_of_grey(data):
    line = picture_lines(data)[0]
    assert (line.picture, line.marked_by_people) == ("drawn", True)
    assert (line.lumen_mm, line.outer_diameter_mm) == pytest.approx((6, 7.5))
    assert line.artery.near_wall_mm == pytest.approx(10.8)
    assert np.array(line.profile.level_db)[[50, 130, 200]] == pytest.approx([10, 0, 20])
    assert line.recording(2).echo.rf.shape == (164, 1820)


def test_lines_span_the_marks_and_keep_off_the_caliper(data):
    columns = np.array([line.column for line in picture_lines(data)])
    assert len(columns) == 5
    assert 100 <= columns[0] < 130 < 270 < columns[-1] <= 300
    assert np.abs(columns - 200).min() > 5


@pytest.mark.parametrize("file", ["marks.json", "drawn.png"])
def test_a_damaged_file_is_a_read_error(data, file):
    (data / "carotid-pictures" / file).write_text("[1")
    with pytest.raises(ReadError, match="damaged"):
        picture_lines(data)


def test_only_the_nine_marked_near_walls_count_as_marked_by_people():
    lines = picture_lines(outside("carotid-pictures").parent, per_picture=1)
    assert [line.marked_by_people for line in lines].count(True) == 9
    assert len(lines) == 28


def test_a_line_looks_like_the_one_that_another_model_made_of_its_picture():
    data = outside("echo-anatomy").parent
    theirs, lumen_mm, _ = anatomy_files(data)["dim_near_wall_1"]
    line = next(line for line in picture_lines(data) if line.name == "AAAFH:323")
    ours, other = (
        np.log(np.abs(hilbert(recording.echo.rf)).mean(axis=0))
        for recording in (line.recording(2), theirs)
    )
    assert np.corrcoef(ours[50:1700], other[50:1700])[0, 1] > 0.95
    assert line.lumen_mm == pytest.approx(lumen_mm, abs=0.1)
