from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pulsewave import InputError, ReadError, read
from pulsewave.io.kept import FORMAT_VERSION
from pulsewave.io.npz_writer import Journal, write_npz
from pulsewave.recording import EchoFormat, EchoFrames, Recording, Trace

# `WHOLE.blocks(0.3)` as each release wrote it. These files are never made again.
STORED = Path(__file__).with_name("stored")

RF = np.arange(8 * 40, dtype=np.int16).reshape(8, 40)
FRAMES = np.array([3, 4, 8, 12, 16, 20, 24, 25])
WHOLE = Recording(
    traces={
        "proximal_au": Trace(np.arange(64) % 7 / 8, 128.0, 0.25),
        "height_mm": Trace(np.array([260, np.nan, np.nan, 261.5]), 8.0, 0.125),
        "cuff_mmHg": Trace(np.arange(3.0), 4.0),
    },
    echo=EchoFrames(RF, FRAMES / 50, EchoFormat(8e7, 50, 5e6, 2.5), FRAMES % 3),
    distal_echo=EchoFrames(
        RF[:3, 4:].astype(np.float32), np.array([1, 2, 30]) / 40, EchoFormat(4e7, 40, 4e6)
    ),
    distance_mm=23.0,
    echo_distance_mm=35.0,
)


@pytest.fixture
def write(tmp_path):
    def write(blocks, source="probe"):
        with closing(Journal(tmp_path / "journal", source=source)) as journal:
            for block in blocks:
                journal.append(block)
        write_npz(tmp_path / "journal", tmp_path / "scan.npz")
        return tmp_path / "scan.npz"

    return write


def plain(recording):
    def frames(echo):
        return echo and vars(echo) | {"dtype": echo.rf.dtype}

    return {
        "traces": {name: vars(trace) for name, trace in recording.traces.items()},
        "echoes": [frames(recording.echo), frames(recording.distal_echo)],
        "rest": [recording.distance_mm, recording.echo_distance_mm, recording.notes],
    }


@pytest.mark.parametrize(
    "whole",
    [WHOLE, replace(WHOLE, echo=None), replace(WHOLE, echo=None, distal_echo=None)],
    ids=["all", "second element alone", "no echo"],
)
def test_every_channel_and_block_survives(write, whole):
    blocks = list(whole.blocks(0.1))
    kept = read(write(blocks))
    np.testing.assert_equal(plain(kept), plain(whole))
    np.testing.assert_equal(list(map(plain, kept.blocks(20))), list(map(plain, blocks)))
    np.testing.assert_equal(plain(kept.between(0.2, 0.4)), plain(whole.between(0.2, 0.4)))


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_recording_of_every_released_format_opens_whole(version):
    kept = read(STORED / f"{version}.npz")
    np.testing.assert_equal(plain(kept), plain(replace(WHOLE, notes=kept.notes)))
    assert "simulated" in kept.notes[0]
    np.testing.assert_equal(list(map(plain, kept.blocks(20))), list(map(plain, WHOLE.blocks(0.3))))


def test_journal_that_the_first_release_left_unfinished_still_gives_its_recording(tmp_path):
    write_npz(STORED / "1.journal", tmp_path / "scan.npz")
    np.testing.assert_equal(plain(read(tmp_path / "scan.npz")), plain(read(STORED / "1.npz")))


def test_channel_that_joins_late_is_absent_until_then(write):
    empty = Trace(np.empty(0), 8.0)
    kept = read(write([Recording(), Recording({"height_mm": empty}), WHOLE]))
    first, second, third = kept.blocks(0.1)
    assert (first.traces, second.echo, list(second.traces)) == ({}, None, ["height_mm"])
    np.testing.assert_equal(plain(third), plain(WHOLE))


@pytest.mark.parametrize(("source", "noted"), [("probe", 0), ("simulator", 1), ("replay", 1)])
def test_recording_that_may_not_be_a_persons_says_so(write, source, noted):
    assert ["simulated" in note for note in read(write([WHOLE], source)).notes] == [True] * noted


def test_newer_format_is_refused_before_anything_else_is_judged(tmp_path):
    np.savez(tmp_path / "new.npz", rf="packed in a new way", format_version=2)
    with pytest.raises(ReadError, match=r"format version 2.*update PulseCamp"):
        read(tmp_path / "new.npz")


def test_file_that_a_user_has_trimmed_is_read_without_its_blocks(write):
    path = write(WHOLE.blocks(0.1))
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {name: arrays[name][:5] for name in ("rf", "time_s", "rx_channel")})
    np.testing.assert_equal(np.concatenate([b.echo.rf for b in read(path).blocks(1)]), RF[:5])


def test_journal_cut_anywhere_gives_its_whole_blocks(write, tmp_path):
    path, journal = write(WHOLE.blocks(0.3)), tmp_path / "journal"
    whole, counts = journal.read_bytes(), []
    for at in [*range(whole.index(b"\n") + 1, len(whole), 97), len(whole)]:
        journal.write_bytes(whole[:at])
        write_npz(journal, path)
        blocks = list(read(path).blocks(0.3))
        expected = list(WHOLE.blocks(0.3))[: len(blocks)]
        np.testing.assert_equal(list(map(plain, blocks)), list(map(plain, expected)))
        counts.append(len(blocks))
    assert counts == sorted(counts)
    assert set(counts) == {0, 1, 2, 3}


def test_frames_that_change_length_are_refused_and_leave_no_file(write, tmp_path):
    with pytest.raises(InputError, match="rf changed"):
        write([WHOLE, replace(WHOLE, echo=replace(WHOLE.echo, rf=RF[:, :36]))])
    assert [path.name for path in tmp_path.iterdir()] == ["journal"]
