"""The driver against the emulator, through pyserial and a pseudo-terminal."""

import errno
import os
import time
from dataclasses import replace

import numpy as np
import pytest
import serial

from device_agent.errors import ProbeError
from device_agent.probes import make_probe, replug, scanning
from device_agent.probes.pic0rick import board as board_module
from device_agent.probes.pic0rick import driver, session
from pulsewave.markers import compute_markers
from pulsewave.scan import LiveScan
from tests.device_agent.probes.pic0rick.emulator import (
    ARMED,
    SELF_TEST,
    Emulator,
    list_only,
    neck_lines,
)
from tests.waiting import eventually

HALT = ["stream stop", "pulser disarm"]


def take(blocks, count=20):
    """The times and lines of at least `count` more frames."""
    echoes = []
    while sum(len(echo.rf) for echo in echoes) < count:
        echoes.append(next(blocks).echo)
    return np.concatenate([e.time_s for e in echoes]), np.concatenate([e.rf for e in echoes])


def scan_briefly(name="pic0rick", count=20):
    with scanning(make_probe(name)) as blocks:
        return take(blocks, count)


def assert_halted(board):
    eventually(lambda: board.heard[-2:] == HALT and not board.armed and not board.streaming)


def assert_same_but_for_offset(rf, lines):
    assert not np.ptp(rf - lines.astype(int), axis=1).any()
    assert np.abs(rf.mean(axis=1)).max() <= 0.5


def test_scan_with_losses_and_a_replug_gives_the_simulators_truth(board):
    board.lines, simulator = neck_lines(20)
    board.speed = 50
    board.tamper = lambda n, frame: bytes(frame)[: 5000 if n % 37 == 9 else None]
    scan, beats, replugged = LiveScan(), [], False
    with scanning(make_probe("pic0rick")) as blocks:
        while not scan.ending:
            block = next(blocks)
            beats += scan.push(block)
            if block.end_s > 6 and not replugged:
                board.unplug()
                board.plug()
                board.line_number, replugged = 650, True
    markers, truth = compute_markers(beats).markers, simulator.truth
    assert scan.ending.complete
    assert beats[0].onset_s < 2
    assert markers["distension_mm"] == pytest.approx(truth.distension_mm, rel=0.03)
    assert markers["diameter_diastolic_mm"] == pytest.approx(truth.diameter_diastolic_mm, abs=0.2)
    assert markers["heart_rate_bpm"] == pytest.approx(truth.heart_rate_bpm, rel=0.02)
    assert_halted(board)


def test_settings_reach_the_board_and_the_format(board, monkeypatch):
    chosen = {"GAIN": 300, "NEGATIVE_NS": 144, "POSITIVE_NS": 136, "PULSE_ORDER": "pos-first"}
    for name, value in (chosen | {"CENTER_FREQUENCY_MHZ": 3.5, "FRAME_RATE_HZ": 50}).items():
        monkeypatch.setenv(f"PULSECAMP_PIC0RICK_{name}", str(value))
    with scanning(make_probe(f"pic0rick:{board.port}")) as blocks:
        echo = next(block.echo for block in blocks if len(block.echo.rf))
    assert (board.gain, board.pulse) == (300, (144, 40, 136, "pos-first"))
    assert "stream start raw 50" in board.heard
    assert (echo.format.fs_hz, echo.format.frame_rate_hz) == (60e6, 50)
    assert echo.format.center_frequency_hz == 3.5e6


@pytest.mark.parametrize(
    ("name", "value"),
    [("GAIN", "1024"), ("NEGATIVE_NS", "100"), ("CENTER_FREQUENCY_MHZ", "nan"), ("GAIN", "x")],
)
def test_wrong_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"PULSECAMP_PIC0RICK_{name}", value)
    with pytest.raises(ProbeError, match=f"PULSECAMP_PIC0RICK_{name} is wrong.*{value}"):
        make_probe("pic0rick")


def test_wrong_transducer_ends_the_scan(board, monkeypatch):
    monkeypatch.setenv("PULSECAMP_PIC0RICK_CENTER_FREQUENCY_MHZ", "2")
    with pytest.raises(ProbeError, match=r"near 4\.\d MHz"):
        scan_briefly(count=300)


def test_bad_frames_leave_gaps_and_the_rest_keep_their_times(board, caplog):
    faults = {
        3: lambda frame: b"",
        5: lambda frame: bytes(frame)[:-1] + b"\x55",
        7: lambda frame: replace(frame, flags=ARMED | SELF_TEST),
        9: lambda frame: replace(frame, capture_us=frame.capture_us + 2**20),
        11: lambda frame: b"ERR 5 hiccup\r\n" + bytes(frame),
    }
    board.tamper = lambda number, frame: faults.get(number, bytes)(frame)
    time_s, rf = scan_briefly()
    kept = [number for number in range(24) if number not in (3, 5, 7, 9)]
    assert time_s[:20] == pytest.approx(np.array(kept) / 100)
    assert_same_but_for_offset(rf[:20], board.lines[kept])
    assert "4 frames from the pic0rick were lost" in caplog.text


def test_frames_are_taken_while_the_host_is_busy(board):
    with scanning(make_probe("pic0rick")) as blocks:
        # The emulator waits for room, of which the terminal has a few frames' worth.
        eventually(lambda: board.line_number > 100)
        time_s, _ = take(blocks, 100)
    assert np.diff(time_s) == pytest.approx(0.01)


@pytest.mark.parametrize("state", ["streaming", "armed", "half a command"])
def test_board_left_by_a_crashed_host_starts_clean(board, state):
    board.armed = True
    if state == "streaming":
        board.tamper = lambda n, frame: (
            frame if board.gain else replace(frame, counts=np.ones(4096))
        )
        board.begin_stream(100)
        eventually(lambda: board.line_number)
    elif state == "half a command":
        board.typed = b"pulse conf"
    time_s, rf = scan_briefly()
    assert time_s[:20] == pytest.approx(np.arange(20) / 100)
    assert rf.any(axis=1).all()


def test_idle_board_may_refuse_the_stop(board):
    board.answers["stream stop"] = "ERR 4 not streaming"
    probe = make_probe("pic0rick")
    with scanning(probe) as blocks:
        board.answers.clear()
        assert take(blocks)[0][0] == 0


@pytest.mark.parametrize("command", ["dac write 512", "pulser arm", "stream start raw 100"])
def test_refused_start_names_the_command_and_disarms(board, command):
    board.answers[command] = "ERR 3 no supply"
    with pytest.raises(ProbeError, match=f"refused `{command}` .ERR 3 no supply"):
        make_probe("pic0rick").start()
    assert_halted(board)


@pytest.mark.parametrize(
    ("status", "cause"),
    [
        ("board=un0rick firmware=1.5", "'un0rick', not a pic0rick"),
        ("board=pic0rick firmware=1.50", "has firmware 1.50. Flash"),
        ("hello", "does not answer as a pic0rick"),
    ],
)
def test_other_board_or_firmware_is_never_armed(board, monkeypatch, status, cause):
    if status == "hello":
        monkeypatch.setattr(board_module, "REPLY_S", 0.1)
    board.status = status
    with pytest.raises(ProbeError, match=cause):
        scan_briefly()
    assert "pulser arm" not in board.heard


@pytest.mark.parametrize(
    ("tamper", "cause"),
    [
        (lambda n, frame: b"", "stopped sending"),
        (lambda n, frame: bytes(frame)[1:], "cannot be read"),
        (lambda n, frame: replace(frame, flags=ARMED | SELF_TEST), "self-test"),
        (lambda n, frame: replace(frame, flags=0), "pulser off"),
        (lambda n, frame: replace(frame, capture_us=5), "times make no sense"),
        (lambda n, frame: b"ERR 9 dma timeout\r\n", "ERR 9 dma timeout"),
    ],
)
def test_board_without_usable_frames_ends_the_scan_and_says_why(board, tamper, cause, monkeypatch):
    monkeypatch.setattr(driver, "_LONGEST_READ_S", 0.05)
    board.tamper = tamper
    with scanning(make_probe("pic0rick")) as blocks:
        while board.line_number < 60:
            assert not len(next(blocks).echo.rf)
        monkeypatch.setattr(session, "SILENCE_S", 0)
        with pytest.raises(ProbeError, match=cause):
            next(blocks)
    assert_halted(board)


def test_hung_board_is_reported_as_perhaps_armed(board, monkeypatch, caplog):
    with scanning(make_probe("pic0rick")):
        monkeypatch.setattr(board_module, "REPLY_S", 0.1)
        board.answers["stream stop"] = None
    assert "did not confirm that its pulser is off" in caplog.text


def test_board_that_takes_no_commands_is_reported_and_its_port_freed(board, monkeypatch, caplog):
    def stall(*_):
        raise serial.SerialTimeoutException

    with monkeypatch.context() as patch, scanning(make_probe("pic0rick")):
        patch.setattr(serial.Serial, "write", stall)
    assert "did not confirm that its pulser is off" in caplog.text
    assert scan_briefly()[0][0] == 0


def test_fourth_unplug_in_a_scan_blames_the_cable(board, monkeypatch):
    monkeypatch.setattr(replug, "MIN_BREAK_S", 0)

    def wiggle(blocks):
        for block in blocks:
            if len(block.echo.rf) and board.streaming:
                board.unplug()
                board.plug()

    with scanning(make_probe("pic0rick")) as blocks, pytest.raises(ProbeError, match="cable or"):
        wiggle(blocks)
    assert board.heard.count("pulser arm") == 4


def test_interrupt_disarms(board):
    with pytest.raises(KeyboardInterrupt), scanning(make_probe("pic0rick")):
        raise KeyboardInterrupt
    assert_halted(board)


def test_replug_under_another_name_leaves_a_gap_as_long_as_the_absence(board):
    board.speed = 1
    with scanning(make_probe(f"pic0rick:{board.port}")) as blocks:
        began_s = time.monotonic()
        times_s = [take(blocks, 10)[0]]
        board.unplug()
        unplugged_s = time.monotonic()
        while time.monotonic() < unplugged_s + 0.7:
            times_s.append(next(blocks).echo.time_s)
        board.port = board.port.with_name("ttyACM1")
        board.plug()
        times_s.append(take(blocks, 10)[0])
        elapsed_s = time.monotonic() - began_s
    steps_s = np.sort(np.diff(np.concatenate(times_s)))
    assert steps_s[:-1] == pytest.approx(0.01)
    assert 0.65 < steps_s[-1] < elapsed_s


def test_another_board_does_not_carry_on_a_scan_but_serves_the_next(board, monkeypatch):
    monkeypatch.setattr(driver, "REPLUG_S", 0)
    monkeypatch.setattr(replug, "MIN_BREAK_S", 0)
    probe = make_probe("pic0rick")
    with scanning(probe) as blocks:
        take(blocks)
        board.unplug()
        board.location, board.heard = "1-2", []
        board.plug()
        with pytest.raises(ProbeError, match="was unplugged"):
            list(blocks)
    assert board.heard == []
    with scanning(probe) as blocks:
        assert take(blocks)[0][0] == 0


def test_absent_board_says_to_plug_it_in(board):
    board.unplug()
    for name in ("pic0rick", f"pic0rick:{board.port}"):
        with pytest.raises(ProbeError, match=r"No pic0rick is attached.*Plug it in"):
            scan_briefly(name)


def test_denied_board_points_to_the_udev_rule(board, monkeypatch):
    def deny(*_):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    # No file mode keeps root out, and tests may run as root.
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        with pytest.raises(ProbeError, match=r"denied.*--udev-rule"):
            scan_briefly()


def test_busy_board_is_left_to_its_owner(board):
    with scanning(make_probe("pic0rick")) as blocks:
        with pytest.raises(ProbeError, match="in use by another program"):
            scan_briefly()
        assert np.diff(take(blocks, 50)[0]) == pytest.approx(0.01)
        assert board.streaming


def test_file_that_is_no_port_is_left_alone(board, tmp_path):
    (file := tmp_path / "notes").write_text("kept")
    with pytest.raises(ProbeError, match="cannot be opened as a serial port"):
        scan_briefly(f"pic0rick:{file}")
    assert file.read_text() == "kept"


def test_two_boards_need_a_choice(board, tmp_path, monkeypatch):
    with Emulator(tmp_path, board.lines, speed=10, location="1-2") as second:
        list_only(monkeypatch, board, second)
        with pytest.raises(ProbeError, match=f"Choose one.*pic0rick:{second.port}"):
            scan_briefly()
        scan_briefly(f"pic0rick:{second.port}")
    assert board.heard == []
