from dataclasses import replace

import numpy as np
import pytest

from device_agent.probes.pic0rick.stream import Frame
from device_agent.probes.pic0rick.timeline import Timeline


def frame(tick, sequence=None, drops=0):
    sequence = tick if sequence is None else sequence
    return Frame(np.array([tick]), sequence % 2**32, 2**33 + round(10_000 * tick), drops, 0, 1, 40)


def believed(frames):
    timeline = Timeline(100)
    kept = [kept for each in frames for kept in timeline.admit(each)]
    return [(each.capture_us - 2**33) / 10_000 for each in kept], timeline.lost_frames


def test_loss_on_the_way_is_counted_by_sequence():
    assert believed(map(frame, [0, 1, 5, 6])) == ([0, 1, 5, 6], 3)


def test_loss_that_the_sequence_skips_is_counted_by_the_drop_counter():
    frames = [frame(0), frame(1), frame(30, 2, drops=28), frame(31, 3, drops=28)]
    assert believed(frames) == ([0, 1, 30, 31], 28)


def test_board_that_runs_slow_keeps_its_own_times_and_loses_nothing():
    ticks = [0, 1.5, 3.25, 5, 7, 8.5]
    assert believed(frame(tick, n) for n, tick in enumerate(ticks)) == (ticks[:-2], 0)


def test_sequence_may_wrap():
    assert believed(frame(tick, tick - 2) for tick in range(4)) == ([0, 1, 2, 3], 0)


def test_repeated_frame_is_taken_once():
    assert believed(map(frame, [0, 1, 2, 2, 1, 3])) == ([0, 1, 2, 3], 0)


@pytest.mark.parametrize("place", [1, 4])
def test_no_flipped_bit_of_a_capture_time_moves_a_frame_by_over_2_ms(place):
    for bit in range(11, 64):
        frames = [frame(tick) for tick in range(8)]
        frames[place] = replace(frames[place], capture_us=frames[place].capture_us ^ 1 << bit)
        ticks, _ = believed(frames)
        assert set(range(2, 8)) - {place} <= set(ticks) <= set(range(8)), bit


def test_first_frame_with_a_false_time_does_not_set_the_clock():
    for bit in range(11, 64):
        first = replace(frame(0), capture_us=frame(0).capture_us ^ 1 << bit)
        assert believed([first, *map(frame, range(1, 5))])[0] == [1, 2, 3, 4], bit


@pytest.mark.parametrize("field", ["sequence", "drops"])
def test_damaged_counter_neither_moves_time_nor_inflates_the_loss(field):
    frames = [frame(tick) for tick in range(8)]
    frames[3] = replace(frames[3], **{field: 1 << 30})
    ticks, lost = believed(frames)
    assert set(range(8)) - {3} <= set(ticks) <= set(range(8))
    assert lost == 8 - len(ticks)
