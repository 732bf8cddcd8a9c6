import json

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import ndimage

from pulsewave.bmode.finding import find_outlines, name_view
from pulsewave.clip import Box
from tests.outside_data import outside

PX = (0.06, 0.06)
AXIS_MM, LUMEN_MM, WALL_MM = 20.0, 6.0, 0.7


def grid(px, depth_mm=34.0, width_mm=36.0):
    return np.arange(0, depth_mm, px[0])[:, None], np.arange(0, width_mm, px[1]) - width_mm / 2


def speckled(level, px):
    noise = np.random.default_rng(1).standard_normal(level.shape)
    grain = ndimage.gaussian_filter(noise, (0.1 / px[0], 0.3 / px[1]))
    level = ndimage.gaussian_filter1d(level * np.exp(0.15 * grain / grain.std()), 0.06 / px[0], 0)
    return level.clip(0, 255).astype(np.uint8)


def layers(from_axis_mm, lumen_mm=LUMEN_MM, wall_mm=WALL_MM):
    """Blood, intima, media, adventitia and the tissue around."""
    edges = lumen_mm / 2 + np.array([0, wall_mm / 2, wall_mm, wall_mm + 0.9])
    return np.array([6.0, 90, 40, 200, 85])[np.searchsorted(edges, np.abs(from_axis_mm))]


def artery(px=PX, tilt_deg=0.0, vein=False, **sizes):
    depth, along = grid(px)
    tilt = np.radians(tilt_deg)
    across = (depth - AXIS_MM) * np.cos(tilt) - along * np.sin(tilt)
    level = layers(across, **sizes)
    if vein:
        level[np.abs(across + 8.2) < 4.2] = 200
        level[np.abs(across + 8.2) < 3.5] = 4
    return speckled(level, px)


def assert_on_the_walls(outline, px=PX, tilt_deg=0.0, lumen_mm=LUMEN_MM, wall_mm=WALL_MM):
    tilt = np.radians(tilt_deg)
    axis = AXIS_MM + (outline.columns * px[1] - 18) * np.tan(tilt)
    borders = outline.near_outer, outline.near_lumen, outline.far_lumen, outline.far_outer
    found = [np.mean(rows * px[0] - axis) * np.cos(tilt) for rows in borders]
    inner, outer = lumen_mm / 2, lumen_mm / 2 + wall_mm
    assert found == pytest.approx([-outer, -inner, inner, outer], abs=0.1)
    assert abs(found[2] - found[1] - lumen_mm) < outline.lumen_error_mm
    assert abs(found[3] - found[0] - 2 * outer) < outline.outer_error_mm
    assert abs(found[3] - found[2] - wall_mm) < outline.thickness_error_mm
    assert outline.intima_seen


@pytest.mark.parametrize("tilt_deg", [0, -20, 20])
@pytest.mark.parametrize("px", [(0.03, 0.03), PX, (0.15, 0.15), (0.05, 0.11)])
def test_borders_are_found_at_any_tilt_and_scale(px, tilt_deg):
    assert_on_the_walls(find_outlines(artery(px, tilt_deg), px)[0], px, tilt_deg)


@pytest.mark.parametrize(("lumen_mm", "wall_mm"), [(3.0, 0.4), (5.0, 0.5), (9.0, 1.2)])
def test_small_and_large_arteries_are_measured(lumen_mm, wall_mm):
    sizes = {"lumen_mm": lumen_mm, "wall_mm": wall_mm}
    assert_on_the_walls(find_outlines(artery(**sizes), PX)[0], **sizes)


def test_borders_follow_a_shift_of_a_third_of_a_pixel():
    grey = artery().astype(float)
    before, after = (
        find_outlines(ndimage.shift(grey, (rows, 0), mode="nearest"), PX)[0] for rows in (0, 1 / 3)
    )
    assert after.far_lumen.mean() - before.far_lumen.mean() == pytest.approx(1 / 3, abs=0.15)


def test_artery_comes_before_the_vein_on_it():
    first, second = find_outlines(artery(vein=True), PX)
    assert_on_the_walls(first)
    assert np.mean(second.near_lumen + second.far_lumen) / 2 * PX[0] == pytest.approx(11.8, abs=0.5)


def test_box_chooses_the_vessel_and_the_columns():
    (chosen,) = find_outlines(artery(vein=True), PX, box=Box(100, 300, 280, 370))
    assert_on_the_walls(chosen)
    assert 100 <= chosen.columns[0] < chosen.columns[-1] < 280


def test_rows_and_columns_are_those_of_the_whole_picture():
    assert_on_the_walls(find_outlines(artery(), PX, region=Box(90, 120, 900, 500))[0])


def test_calipers_and_lettering_are_not_read():
    grey = artery()
    for row in (372, 404):
        grey[row, 293:308] = grey[row - 7 : row + 8, 300] = 255
    grey[325:340, 100:500:9] = 255
    assert_on_the_walls(find_outlines(grey, PX)[0])


@pytest.mark.parametrize("every", [1, 2])
def test_colour_in_the_lumen_counts_as_blood(every):
    grey = artery()
    coloured = np.zeros(grey.shape, bool)
    coloured[285:382:every, 100:500] = True
    grey[285:382, 100:500] = 140
    assert_on_the_walls(find_outlines(grey, PX, coloured=coloured)[0])


def test_bulb_is_left_out():
    depth, along = grid(PX)
    flare = 0.35 * np.maximum(along - 2, 0)
    grey = speckled(layers(np.maximum(np.abs(depth - AXIS_MM) - flare, 0)), PX)
    outline = find_outlines(grey, PX)[0]
    assert_on_the_walls(outline)
    assert outline.columns[-1] * PX[1] - 18 < 4


def test_wall_without_an_intima_gives_no_thickness():
    depth, along = grid(PX)
    level = np.array([6.0, 200, 85])[np.searchsorted([3, 4], np.abs(depth - AXIS_MM) + 0 * along)]
    assert not find_outlines(speckled(level, PX), PX)[0].intima_seen


@pytest.mark.parametrize(("lumen_mm", "oval"), [(4, 1), (6, 1), (9, 1), (6, 1.5)])
def test_vessel_cut_across_is_named_and_not_outlined(lumen_mm, oval):
    depth, along = grid(PX)
    grey = speckled(layers(np.hypot(depth - AXIS_MM, along / oval), lumen_mm), PX)
    assert find_outlines(grey, PX) == []
    assert name_view(grey, PX) == "transverse"


def test_round_patch_beside_an_artery_does_not_name_the_view():
    depth, along = grid(PX)
    grey = artery()
    grey[np.hypot(depth - 8, along) < 3] = 5
    assert name_view(grey, PX) is None
    assert name_view(grey[:250], PX) == "transverse"


@pytest.mark.parametrize("scale", [None, (0.4, 0.4)])
def test_fan_is_named_a_heart(scale):
    depth, along = grid((0.4, 0.4), 180, 240)
    fan = (np.abs(along) < 0.8 * (depth - 10)) & (np.hypot(depth - 10, along) < 150)
    assert name_view(speckled(90.0 * fan, (0.4, 0.4)), scale) == "heart"


def test_other_coarse_picture_is_named_deep():
    assert find_outlines(artery(), (0.4, 0.4)) == []
    assert name_view(artery(), (0.4, 0.4)) == "deep"


@pytest.mark.parametrize("shape", [(1, 1), (3, 400), (400, 3), (60, 80), (400, 500)])
@pytest.mark.parametrize("level", [0.0, 90.0])
def test_picture_of_nothing_has_no_outline_and_no_name(shape, level):
    grey = np.random.default_rng(0).rayleigh(level / 2, shape).clip(0, 255)
    assert find_outlines(grey, PX) == []
    assert name_view(grey, PX) is None


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="mm_per_px"):
        find_outlines(artery(), (0.0, 0.06))
    with pytest.raises(ValueError, match="rows by columns"):
        find_outlines(np.zeros((9, 9, 3)), PX)


@pytest.mark.parametrize("cropped", [False, True])
def test_real_pictures_agree_with_their_marks(cropped):
    """The network was fitted to these. `tools.border_fit --trial` holds them out."""
    folder = outside("carotid-pictures")
    lumens, walls = [], []
    for name, marks in json.loads((folder / "marks.json").read_bytes()).items():
        size = marks.pop("mm_per_px")
        grey = 255 * np.atleast_3d(imread(folder / f"{name}.png"))[..., 0]
        columns = np.arange(int(min(marks["far_li"])[0]), int(max(marks["far_li"])[0]))
        mean = {key: np.interp(columns, *np.array(sorted(marks[key])).T).mean() for key in marks}
        best = find_outlines(grey[:, columns] if cropped else grey, (size, size))[0]
        walls.append(
            size * (np.mean(best.far_outer - best.far_lumen) - mean["far_ma"] + mean["far_li"])
        )
        if "near_li" in mean:
            lumen = np.mean(best.far_lumen - best.near_lumen)
            lumens.append(size * (lumen - mean["far_li"] + mean["near_li"]))
    assert np.mean(np.abs(lumens) < 0.4) >= 0.8
    assert np.mean(np.abs(walls) < 0.15) >= 0.8
