"""What every probe promises. A new probe adds its bench to `BENCHES`."""

import time
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pytest
from pydantic import TypeAdapter

from device_agent.errors import ProbeAbsentError, ProbeError
from device_agent.probes import PROBE_KINDS, make_probe, scanning
from pulsewave.simulate import Rig, Simulator
from tests.device_agent.probes.pic0rick import emulator as pic0rick
from tests.device_agent.probes.usb.emulator import Emulator as UsbBus
from tests.device_agent.probes.usb.firmware import Firmware
from wire.protocol import Name, Source

FILE_S = 1.0


@dataclass(frozen=True)
class Bench:
    """What `--probe` takes, and for hardware a hand on the emulator."""

    name: str
    source: Source
    is_pulsing: Callable[[], bool] | None = None
    unplug: Callable[[], None] | None = None
    plug: Callable[[], None] | None = None


@contextmanager
def usb_bench(request, speed):
    bus = UsbBus(Firmware(rig=Rig(fs_hz=20e6), speed=speed))
    monkeypatch = request.getfixturevalue("monkeypatch")
    monkeypatch.setattr("libusb_package.get_libusb1_backend", lambda: bus)
    yield Bench("usb", Source.PROBE, lambda: bus.firmware.pulsing, bus.unplug, bus.plug)


@contextmanager
def pic0rick_bench(request, speed):
    folder, lines = request.getfixturevalue("tmp_path"), request.getfixturevalue("lines")
    with pic0rick.Emulator(folder, lines, speed=speed) as board:
        pic0rick.list_only(request.getfixturevalue("monkeypatch"), board)
        yield Bench("pic0rick", Source.PROBE, lambda: board.armed, board.unplug, board.plug)


@contextmanager
def simulator_bench(request, speed):
    yield Bench("simulator", Source.SIMULATOR)


@contextmanager
def replay_bench(request, speed):
    yield Bench(f"replay:{request.getfixturevalue('echo_file')}", Source.REPLAY)


BENCHES = {
    "usb": usb_bench,
    "pic0rick": pic0rick_bench,
    "simulator": simulator_bench,
    "replay": replay_bench,
}
HARDWARE = [kind for kind, entry in PROBE_KINDS.items() if entry.survey]


@pytest.fixture(scope="module")
def echo_file(tmp_path_factory):
    echo = Simulator().read(FILE_S).echo
    path = tmp_path_factory.mktemp("replay") / "neck.npz"
    np.savez(path, rf=echo.rf, **vars(echo.format))
    return path


@pytest.fixture(scope="module")
def lines():
    return pic0rick.neck_lines(FILE_S)[0]


@pytest.fixture(params=PROBE_KINDS)
def kind(request):
    return request.param


@pytest.fixture
def speed():
    return 20


@pytest.fixture
def bench(request, kind, speed):
    with BENCHES[kind](request, speed) as made:
        yield made


@pytest.fixture
def probe(bench, speed):
    return make_probe(bench.name, speed=speed)


def first_blocks(probe, seconds=0.5):
    taken = []
    with scanning(probe) as blocks:
        while not taken or taken[-1].end_s < seconds:
            taken.append(next(blocks))
    return taken


def frame_times_s(blocks):
    return np.concatenate([block.echo.time_s for block in blocks])


def test_every_kind_of_probe_has_a_bench():
    assert BENCHES.keys() == PROBE_KINDS.keys()


def test_probe_tells_its_source_and_a_description_that_the_server_takes(probe, bench, kind):
    assert probe.source is bench.source
    assert (probe.source is Source.PROBE) == (kind in HARDWARE)
    assert TypeAdapter(Name).validate_python(probe.description)


def test_every_scan_is_contiguous_on_a_clock_that_starts_with_it(probe):
    for _ in range(2):
        blocks = first_blocks(probe)
        time_s = frame_times_s(blocks)
        (echo_format,) = {block.echo.format for block in blocks}
        # Hardware tells the time in whole microseconds.
        assert time_s == pytest.approx(np.arange(len(time_s)) / echo_format.frame_rate_hz, abs=2e-6)
        assert len(blocks) > 2


def test_echo_lines_are_signed_about_zero(probe):
    rf = np.concatenate([block.echo.rf for block in first_blocks(probe, seconds=0.1)])
    assert abs(rf.mean()) < 0.1 * rf.std()


@pytest.mark.parametrize("speed", [1])
def test_samples_come_no_sooner_than_they_happen(probe):
    started_s = time.monotonic()
    blocks = first_blocks(probe, seconds=0.2)
    assert time.monotonic() - started_s >= blocks[-1].echo.time_s[-1]


def test_probe_is_stopped_when_its_scan_fails(probe, bench):
    with pytest.raises(ZeroDivisionError), scanning(probe) as blocks:
        _ = next(blocks).end_s / 0
    assert not (bench.is_pulsing and bench.is_pulsing())
    with pytest.raises(ProbeError, match="not scanning"):
        probe.read()


def test_stop_is_safe_at_any_time(probe):
    probe.stop()
    first_blocks(probe, seconds=0.1)
    probe.stop()
    assert frame_times_s(first_blocks(probe, seconds=0.1))[0] == 0


@pytest.mark.parametrize("kind", HARDWARE)
def test_hardware_pulses_only_during_a_scan(probe, bench, kind):
    (found,) = PROBE_KINDS[kind].survey()
    assert (found.kind, found.problem) == (kind, None)
    assert not bench.is_pulsing()
    with scanning(probe):
        assert bench.is_pulsing()
    assert not bench.is_pulsing()


@pytest.mark.parametrize("kind", HARDWARE)
def test_absent_hardware_is_an_error_until_it_is_plugged_in(bench, kind):
    bench.unplug()
    probe = make_probe(bench.name)
    assert PROBE_KINDS[kind].survey() == []
    with pytest.raises(ProbeError, match="Plug it in"):
        first_blocks(probe)
    bench.plug()
    assert frame_times_s(first_blocks(probe, seconds=0.1))[0] == 0


@pytest.mark.parametrize("kind", HARDWARE)
def test_check_follows_the_plug_and_starts_no_pulser(probe, bench):
    for _ in range(2):
        probe.check()
        assert not bench.is_pulsing()
        bench.unplug()
        with pytest.raises(ProbeAbsentError, match="Plug it in"):
            probe.check()
        bench.plug()


@pytest.mark.parametrize("kind", HARDWARE)
def test_second_agent_on_the_computer_is_refused_the_first_ones_probe(bench, tmp_path):
    first, second = (make_probe(bench.name, claims=tmp_path / "claims") for _ in range(2))
    first.check()
    for attempt in (second.check, second.start):
        with pytest.raises(ProbeError, match="belongs to another agent"):
            attempt()
    assert not bench.is_pulsing()
    assert frame_times_s(first_blocks(first, seconds=0.1))[0] == 0


@pytest.mark.parametrize("kind", HARDWARE)
def test_folder_of_claims_that_cannot_be_made_stops_no_scan(bench, tmp_path, caplog):
    (file := tmp_path / "claims").touch()
    assert frame_times_s(first_blocks(make_probe(bench.name, claims=file), seconds=0.1))[0] == 0
    assert "Other agents cannot be told" in caplog.text


@pytest.mark.parametrize("kind", HARDWARE)
@pytest.mark.parametrize("speed", [2])
def test_replug_during_a_scan_leaves_one_gap_that_is_too_long_to_bridge(probe, bench):
    with scanning(probe) as blocks:
        taken = [next(block for block in blocks if block.end_s)]
        bench.unplug()
        bench.plug()
        while np.diff(frame_times_s(taken), prepend=0).max() < 0.1:
            taken.append(next(blocks))
    steps_s = np.diff(frame_times_s(taken))
    assert steps_s.min() > 0
    assert steps_s.max() > 0.45


def test_replay_gives_the_file_once_and_ends(echo_file):
    with scanning(make_probe(f"replay:{echo_file}", speed=100)) as blocks:
        played = np.concatenate([block.echo.rf for block in blocks])
    with np.load(echo_file) as file:
        assert np.array_equal(played, file["rf"])


@pytest.mark.parametrize(
    ("name", "speed", "cause"),
    [
        ("sonar", 1, "no driver for the probe 'sonar'"),
        ("replay", 1, "needs its file"),
        ("replay:absent.npz", 1, "absent.npz"),
        ("simulator:-1", 1, "whole number"),
        ("simulator", 0, "above 0"),
        ("simulator", float("nan"), "above 0"),
    ],
)
def test_wrong_probe_is_an_error_and_never_a_fallback(name, speed, cause):
    with pytest.raises(ProbeError, match=cause):
        make_probe(name, speed=speed)
