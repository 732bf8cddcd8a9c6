"""The board damps between its pulse's halves, so a long damping gives every echo a twin."""

import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from device_agent.errors import ProbeError
from device_agent.probes import make_probe, scanning
from device_agent.probes.pic0rick import session
from device_agent.probes.pic0rick.board import Board
from device_agent.probes.pic0rick.ports import attached_ports
from device_agent.probes.pic0rick.settings import Settings
from tests.device_agent.probes.pic0rick.emulator import ZERO_COUNTS
from tests.device_agent.probes.pic0rick.test_driver import assert_halted, scan_briefly
from tests.waiting import PATIENCE_S


@pytest.fixture
def lines():
    """One echo, at sample 1000."""
    return np.where(np.arange(4096) == 1000, 200, 0)[None] + ZERO_COUNTS


def test_default_pulse_gives_each_echo_once(board):
    _, rf = scan_briefly()
    assert board.pulse == (96, 40, 96, "neg-first")
    assert np.flatnonzero(rf[0]).tolist() == [1000]


def test_board_told_to_damp_for_6000_ns_gives_an_inverted_twin_4_7_mm_deeper(board):
    with closing(Board(*attached_ports())) as opened:
        opened.start_stream(Settings.model_construct(damping_ns=6000))
        frame = opened.link.receive(time.monotonic() + PATIENCE_S).message
    echo, twin = np.flatnonzero(frame.rf)
    assert (frame.rf[echo], frame.rf[twin], frame.damping_ns) == (200, -200, 6000)
    assert (twin - echo) * 52.6 / 4096 == pytest.approx(4.7, abs=0.02)


@pytest.mark.parametrize(("mhz", "longest_ns"), [(2, 120), (5, 48), (10, 40)])
def test_damping_that_would_part_the_pulse_is_refused(monkeypatch, mhz, longest_ns):
    monkeypatch.setenv("PULSECAMP_PIC0RICK_CENTER_FREQUENCY_MHZ", str(mhz))
    monkeypatch.setenv("PULSECAMP_PIC0RICK_DAMPING_NS", str(longest_ns))
    assert Settings().damping_ns == longest_ns
    for damping_ns in (longest_ns + 8, 6000):
        monkeypatch.setenv("PULSECAMP_PIC0RICK_DAMPING_NS", str(damping_ns))
        with pytest.raises(ProbeError, match=f"DAMPING_NS is wrong.*twin.* most {longest_ns} at"):
            make_probe("pic0rick")


def test_board_that_keeps_its_long_damping_gives_no_frame(board, monkeypatch):
    monkeypatch.setattr(session, "SILENCE_S", 0.2)
    board.answers["pulse config 96 40 96 neg-first"] = "OK done"
    taken = []
    with (
        scanning(make_probe("pic0rick")) as blocks,
        pytest.raises(ProbeError, match=r"two pulses 6000 ns apart.*twin"),
    ):
        taken.extend(len(block.echo.rf) for block in blocks)
    assert not any(taken)
    assert_halted(board)


def test_one_header_with_a_long_damping_costs_one_frame(board):
    board.tamper = lambda n, frame: replace(frame, pulse_ns=(96, 6000, 96)) if n == 4 else frame
    assert scan_briefly()[0][:6] == pytest.approx([0, 0.01, 0.02, 0.03, 0.05, 0.06])
