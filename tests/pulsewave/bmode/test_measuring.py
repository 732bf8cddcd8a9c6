import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import pulsewave
from pulsewave import Beat, InputError, Recording
from pulsewave.bmode.measuring import join_clips, measure_clip
from pulsewave.bmode.obstacles import Obstacle
from pulsewave.clip import Frame
from pulsewave.simulate.clips import Motion, drawn_scene, moving_clip


def clip_of(tilt_deg=0, vein=False, **motion):
    scene = drawn_scene(
        rows=280, columns=180, mm_per_px=0.08, depth_mm=14, tilt_deg=tilt_deg, vein=vein
    )
    return moving_clip(scene, Motion(**{"seconds": 3.8} | motion))


@cache
def analysed(**settings):
    return pulsewave.analyze(Recording(clip=clip_of(**settings)), bp="120/80")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"tilt_deg": 20},
        {"vein": True},
        {"drift_mm": 1.0},
        {"interlaced": True},
        {"jitter": 0.6},
        {"frame_rate_hz": 60, "repeats": 2},
    ],
    ids=str,
)
def test_clip_gives_the_drawn_artery(settings):
    markers = analysed(**settings).markers
    assert markers["distension_mm"] == pytest.approx(0.45, rel=0.05)
    assert markers["diameter_diastolic_mm"] == pytest.approx(6.0, abs=0.4)
    assert markers["outer_diameter_mm"] == pytest.approx(7.4, abs=0.4)
    assert markers["imt_mm"] == pytest.approx(0.7, abs=0.15)
    assert markers["heart_rate_bpm"] == pytest.approx(70, abs=2)


def test_distension_is_the_lumens_where_the_walls_thin():
    assert analysed(thinning=True).markers["distension_mm"] == pytest.approx(0.45, rel=0.07)


@pytest.mark.parametrize("settings", [{"frame_rate_hz": 12}, {"repeats": 3}], ids=str)
def test_slow_clip_allows_for_the_missed_peak_and_withholds_the_contour(settings):
    analysis = analysed(**settings)
    low, high = analysis.ranges["distension_mm"]
    value = analysis.markers["distension_mm"]
    assert low < 0.45 < high
    assert high - value > value - low
    assert not analysis.irregular_rhythm
    for name in ("aix_pct", "b_a", "rm"):
        assert "too few frames a second" in analysis.missing[name]


def test_no_beat_is_lost_at_either_end():
    clip = clip_of(heart_rate_bpm=60, first_foot_s=0.07, seconds=3.23)
    onsets_s = [beat.onset_s for beat in measure_clip(clip).beats if beat.accepted]
    assert onsets_s == pytest.approx([0.07, 1.07, 2.07], abs=0.04)


@pytest.mark.parametrize(
    ("motion", "obstacle"),
    [
        ({"seconds": 0}, Obstacle.STILL),
        ({"seconds": 2.2}, Obstacle.FEW_BEATS),
        ({"venous": True}, Obstacle.VEIN),
        ({"distension_mm": 0, "drift_mm": 0.5}, Obstacle.NO_PULSE),
        ({"frame_rate_hz": 5}, Obstacle.SLOW),
    ],
)
def test_clip_is_refused_by_name(motion, obstacle):
    analysis = analysed(**motion)
    assert (analysis.status, analysis.reason) == ("unusable", obstacle)


def test_scale_is_never_guessed():
    recording = Recording(clip=replace(clip_of(), mm_per_px=None))
    assert pulsewave.analyze(recording).reason == Obstacle.NO_SCALE
    assert pulsewave.analyze(recording, mm_per_px=0.08).status == "ok"
    with pytest.raises(InputError, match="mm_per_px must be from"):
        pulsewave.analyze(recording, mm_per_px=0)


def test_beat_in_which_the_probe_lifted_is_rejected():
    clip = clip_of(seconds=5.6)

    def frames():
        for frame in clip.frames():
            yield Frame(frame.time_s, frame.grey * (not 2.2 < frame.time_s < 2.6))

    measured = measure_clip(replace(clip, frames=frames))
    assert measured.obstacle is None
    assert not [
        beat for beat in measured.beats if beat.accepted and beat.onset_s < 2.4 < beat.end_s
    ]


def test_two_short_clips_make_one_scan():
    short = [measure_clip(clip_of(seconds=2.2, seed=seed)).beats for seed in (0, 1)]
    analysis = pulsewave.compute_markers(join_clips(short))
    assert (analysis.accepted_beats, analysis.irregular_rhythm) == (4, False)
    assert analysis.markers["distension_mm"] == pytest.approx(0.45, rel=0.05)


def test_walls_are_given_in_the_pictures_pixels():
    walls = measure_clip(clip_of()).walls
    at_foot = min(walls, key=lambda each: abs(each.time_s - 0.2))
    assert np.allclose(at_foot.near[:, 1], 11 / 0.08, atol=4)
    assert np.allclose(at_foot.far[:, 1], 17 / 0.08, atol=4)


def test_clips_beat_is_stored_whole():
    beat = analysed().beats[0].beat
    again = Beat.from_dict(json.loads(json.dumps(beat.to_dict())))
    assert (again.signal_kind, again.placement) == ("clip", beat.placement)
    assert np.array_equal(again.picture.brightness, beat.picture.brightness)


def test_plot_shows_the_frame_with_its_walls():
    figure = pulsewave.plot_analysis(Recording(clip=clip_of()), analysed())
    (frame,) = (axes for axes in figure.axes if "lumen's edges" in axes.get_title("left"))
    assert (len(frame.images), len(frame.lines)) == (1, 2)
