import json

import numpy as np
import pytest

import pulsewave
from pulsewave.picture import EchoColumns, echo_picture
from pulsewave.recording import EchoFormat, EchoFrames
from pulsewave.simulate import Neck, Rig, Simulator
from pulsewave.stage import SignalStage

FORMAT = EchoFormat(40e6, 250, 5e6, start_depth_mm=3)
LIGHT = Rig(fs_hz=20e6, frame_rate_hz=50)


def reflectors(seconds, echoes, offset=0):
    """Frames of 40 mm with a burst of each amplitude at its depth."""
    depth_mm = 3 + np.arange(2080) * 1540e3 / 80e6
    line = sum(
        height * np.exp(-(((depth_mm - mm) / 0.4) ** 2)) * np.cos(2 * np.pi * depth_mm / 0.154)
        for mm, height in echoes.items()
    )
    time_s = np.arange(round(250 * seconds)) / 250
    return EchoFrames(np.tile(line + offset, (len(time_s), 1)).astype(np.int16), time_s, FORMAT)


@pytest.mark.parametrize("offset", [0, 2048])
def test_echoes_show_at_their_depths_by_their_strength(offset):
    picture = echo_picture(reflectors(0.1, {15: 2000, 30: 200}, offset))
    line = picture.brightness[0]
    step_mm = (picture.end_mm - picture.start_mm) / len(line)
    depth_mm = picture.start_mm + step_mm * (np.arange(len(line)) + 0.5)
    assert (picture.start_mm, picture.end_mm) == pytest.approx((3, 43), abs=0.3)
    assert depth_mm[line.argmax()] == pytest.approx(15, abs=0.15)
    assert line[np.abs(depth_mm - 30) < 1].max() == pytest.approx(255 * (1 - 20 / 50), abs=10)
    assert line[np.abs(depth_mm - 22) < 4].max() == 0


@pytest.mark.parametrize(("seconds", "lines"), [(0.8, 16), (1.2, 24), (9, 23)])
def test_picture_has_twenty_lines_a_second_and_stays_small(seconds, lines):
    columns = EchoColumns(FORMAT)
    columns.push(reflectors(10, {15: 2000}))
    picture = columns.picture(0, seconds)
    assert len(picture.time_s) == lines
    assert picture.brightness.nbytes < 4000
    assert columns.picture(11, 12) is None


def test_no_wall_is_drawn_where_none_was_measured():
    frames = reflectors(1, {15: 2000})
    time_s = frames.time_s[frames.time_s < 0.45]
    picture = echo_picture(frames[::50]).with_walls(time_s, 10 + time_s, 16 + time_s)
    np.testing.assert_allclose(picture.near_mm, [10, 10.2, 10.4, np.nan, np.nan])
    np.testing.assert_allclose(picture.far_mm, [16, 16.2, 16.4, np.nan, np.nan])


def test_beats_of_an_echo_show_the_walls_round_a_dark_lumen():
    neck = Neck()
    analysis = pulsewave.analyze(Simulator(neck, LIGHT).read(7))
    assert analysis.accepted_beats >= 5
    for beat in (result.beat for result in analysis.beats if result.accepted):
        picture = beat.picture
        assert (beat.signal_kind, beat.signal_version) == ("echo", 2)
        assert len(json.dumps(beat.to_dict()["picture"])) < 6000
        walls_mm = picture.near_mm[0], picture.far_mm[0]
        true_mm = neck.artery.near_wall_mm, neck.artery.far_wall_mm
        assert walls_mm == pytest.approx(true_mm, abs=0.5)
        widening_mm = np.ptp(picture.far_mm - picture.near_mm)
        assert widening_mm == pytest.approx(neck.artery.distension_mm, rel=0.25)
        line = picture.brightness.mean(axis=0)
        depth_mm = np.linspace(picture.start_mm, picture.end_mm, len(line))
        lumen = line[np.abs(depth_mm - np.mean(true_mm)) < 1.5].mean()
        assert all(line[np.abs(depth_mm - mm) < 1].max() > lumen + 100 for mm in true_mm)


def test_block_longer_than_the_memory_gives_the_same_pictures():
    recording = Simulator(Neck(), LIGHT).read(36)

    def pictures(block_s):
        stage = SignalStage()
        beats = [beat for block in recording.blocks(block_s) for beat in stage.push(block)]
        return [beat.to_dict()["picture"] for beat in beats]

    whole = pictures(100)
    assert whole[0]["time_s"][0] < 3
    assert None not in whole[1]["near_mm"]
    assert whole == pictures(0.7)


def test_waveform_has_no_walls():
    beat, *_ = SignalStage().push(Simulator().waveforms(6, 100, ["diameter_mm"]))
    assert (beat.signal_kind, beat.signal_version) == ("waveform", 2)
    assert (beat.placement, beat.picture) == (None, None)


@pytest.mark.parametrize(("neck", "walls"), [(Neck(), 2), (Neck(artery=None), 0)])
def test_plot_shows_the_echo_with_or_without_a_result(neck, walls):
    recording = Simulator(neck, LIGHT).read(6)
    axes = pulsewave.plot_analysis(recording, pulsewave.analyze(recording)).axes[0]
    assert (axes.get_ylabel(), len(axes.images)) == ("Depth (mm)", 1)
    assert sum(np.isfinite(line.get_ydata()).any() for line in axes.lines) == walls
