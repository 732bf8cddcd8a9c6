"""Two boards with one serial number, on one computer."""

import pytest

from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.probes import make_probe, replug, scanning
from device_agent.probes.pic0rick import driver
from device_agent.probes.pic0rick.board import inspect
from device_agent.probes.pic0rick.ports import Port
from tests.device_agent.probes.pic0rick.emulator import Emulator, list_only
from tests.device_agent.probes.pic0rick.test_driver import scan_briefly, take


@pytest.fixture
def other(board, tmp_path, monkeypatch):
    """Another table's board."""
    monkeypatch.setattr(driver, "REPLUG_S", 0.3)
    monkeypatch.setattr(replug, "MIN_BREAK_S", 0)
    with Emulator(tmp_path, board.lines, speed=10, location="1-2") as emulator:
        list_only(monkeypatch, board, emulator)
        yield emulator


def replug_as(board, **changes):
    board.unplug()
    vars(board).update(changes)
    board.plug()


def assert_ends_unplugged(blocks):
    with pytest.raises(ProbeError, match="was unplugged"):
        take(blocks, 1000)


def test_scan_does_not_go_on_from_the_other_board_even_under_its_own_ports_name(board, other):
    probe = make_probe(f"pic0rick:{board.port}")
    with scanning(probe) as blocks:
        take(blocks)
        board.unplug()
        replug_as(other, port=board.port)
        assert_ends_unplugged(blocks)
    with pytest.raises(ProbeAbsentError, match="at usb-1-1"):
        probe.start()
    assert other.heard == []


def test_scan_goes_on_from_its_own_socket_beside_another_board(board, other):
    with scanning(make_probe(f"pic0rick:{other.port}")) as blocks:
        take(blocks)
        replug_as(other, port=other.port.with_name("ttyACM7"))
        while other.heard.count("pulser arm") < 2:
            next(blocks)
    assert board.heard == []


def test_scan_ends_when_the_other_board_is_moved_into_its_socket(board, other):
    with scanning(make_probe(f"pic0rick:{board.port}")) as blocks:
        take(blocks)
        board.unplug()
        replug_as(other, location="1-1")
        assert_ends_unplugged(blocks)
    assert other.heard == []


def test_scan_ends_when_its_socket_is_unknown(board, other):
    board.location = None
    with scanning(make_probe(f"pic0rick:{board.port}")) as blocks:
        take(blocks)
        replug_as(board, heard=[])
        assert_ends_unplugged(blocks)
    assert board.heard == []


def test_next_scan_keeps_to_the_socket_when_the_ports_swap_names(board, other):
    probe = make_probe(f"pic0rick:{board.port}")
    probe.check()
    first, second = board.port, other.port
    board.unplug()
    replug_as(other, port=first)
    replug_as(board, port=second)
    with scanning(probe):
        assert board.armed
    assert other.heard == []


def test_agent_that_began_with_one_board_never_takes_a_later_one(board, other):
    other.unplug()
    probe = make_probe("pic0rick")
    probe.check()
    other.plug()
    probe.check()
    board.unplug()
    with pytest.raises(ProbeAbsentError, match="at usb-1-1"):
        probe.start()
    board.plug()
    with scanning(probe):
        assert board.armed
    assert other.heard == []


def test_board_that_came_during_a_scan_does_not_serve_the_next(board, other, monkeypatch):
    monkeypatch.setattr(driver, "_LOOK_EVERY_S", 0)
    other.unplug()
    probe = make_probe("pic0rick")
    with scanning(probe) as blocks:
        other.plug()
        take(blocks)
        board.unplug()
        assert_ends_unplugged(blocks)
    with pytest.raises(ProbeAbsentError):
        probe.start()
    assert other.heard == []


def test_socket_can_be_named_and_is_offered(board, other):
    with pytest.raises(ProbeError, match="pic0rick:usb-1-1 or pic0rick:usb-1-2"):
        scan_briefly()
    scan_briefly("pic0rick:usb-1-2")
    assert (board.heard, other.heard.count("pulser arm")) == ([], 1)


def test_port_whose_name_has_passed_to_another_socket_is_sent_nothing(other):
    with pytest.raises(ProbeAbsentError):
        inspect(Port(str(other.port), "usb-1-1"))
    assert other.heard == []


def test_sound_board_is_asked_once_and_a_wrong_one_until_it_is_mended(board):
    probe = make_probe("pic0rick")
    sound, board.status = board.status, "board=pic0rick firmware=1.2"
    with pytest.raises(ProbeError, match=r"firmware 1\.2"):
        probe.check()
    board.status = sound
    probe.check()
    asked = board.heard.count("status")
    probe.check()
    assert board.heard.count("status") == asked
