import numpy as np
import pytest

import pulsewave
from pulsewave.preview import Guidance
from pulsewave.simulate import Artery, Lift, Neck, Rig, Simulator, Slip, Vein
from pulsewave.stage import SignalStage

LIGHT = Rig(fs_hz=20e6, frame_rate_hz=50)


def beats_in_blocks(recording, block_s):
    stage = SignalStage()
    beats = [beat for block in recording.blocks(block_s) for beat in stage.push(block)]
    return [beat.to_dict() for beat in beats + stage.finish()]


def previews(neck, seconds, rig=LIGHT):
    simulator, stage = Simulator(neck, rig), SignalStage()
    for _ in range(round(seconds * 10)):
        stage.push(simulator.read(0.1))
        yield stage.preview()


def test_block_size_does_not_change_the_beats():
    neck = Neck(lifts=(Lift(5, 6),), slips=(Slip(9),))
    rig = Rig(fs_hz=20e6, lost_frame_share=0.03, pulse_sensors=True, height_sensor=True)
    recording = Simulator(neck, rig).read(12)
    whole = beats_in_blocks(recording, 100)
    assert sum(beat["reason"] is None for beat in whole) >= 8
    for block_s in (0.005, 0.1, 0.37, 4):
        assert beats_in_blocks(recording, block_s) == whole


def test_guidance_follows_the_hand():
    seen = [preview.guidance for preview in previews(Neck(lifts=(Lift(0, 1), Lift(7, 8))), 14)]
    at = [seen[round(10 * time_s)] for time_s in (0.8, 2, 6, 7.8, 9, 13.5)]
    assert at == [Guidance.NO_CONTACT, Guidance.SEARCHING, Guidance.GOOD] * 2


def test_vein_is_named():
    *_, last = previews(Neck(artery=None, vein=Vein()), 4)
    assert (last.guidance, last.quality) == (Guidance.PROBABLY_VEIN, 0)


def test_sliding_probe_is_asked_to_hold_still():
    neck = Neck(slips=tuple(Slip(5 + step / 4, 0.12, 2.5 * (-1) ** step, 3) for step in range(6)))
    assert Guidance.HOLD_STILL in {preview.guidance for preview in previews(neck, 8)}


def test_quality_falls_with_the_signal():
    *_, clean = previews(Neck(), 4, Rig(fs_hz=20e6, frame_rate_hz=50, snr_db=30))
    *_, noisy = previews(Neck(), 4, Rig(fs_hz=20e6, frame_rate_hz=50, snr_db=17))
    assert 0 < noisy.quality < 0.85 < clean.quality <= 1


def test_preview_marks_the_walls_and_shows_the_last_seconds():
    neck = Neck()
    *_, last = previews(neck, 9)
    walls_mm = neck.artery.near_wall_mm, neck.artery.far_wall_mm
    assert last.echo_line.walls_mm == pytest.approx(walls_mm, abs=0.35)
    assert last.trace.end_s - last.trace.start_s == pytest.approx(5, abs=0.05)
    assert np.ptp(last.trace.samples) == pytest.approx(neck.artery.distension_mm, rel=0.1)


def test_range_is_wider_where_no_intima_shows():
    def width_mm(intima_db):
        recording = Simulator(Neck(Artery(intima_db=intima_db)), LIGHT).read(7)
        placement = pulsewave.analyze(recording).beats[0].beat.placement
        return np.ptp(placement.lumen_error_mm)

    assert width_mm(None) > 1.25 * width_mm(-10)


@pytest.mark.parametrize("seed", range(6))
def test_tissue_stretched_by_breathing_is_never_called_good(seed):
    simulator, stage = Simulator(Neck(artery=None, breathing_mm=1.0), LIGHT, seed), SignalStage()
    for _ in range(50):
        stage.push(simulator.read(0.2))
        assert stage.preview().guidance is not Guidance.GOOD
