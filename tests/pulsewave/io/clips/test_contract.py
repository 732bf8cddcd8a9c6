"""What holds for every form of clip."""

import os
import random
import sys
import traceback
from contextlib import suppress

import numpy as np
import psutil
import pytest

import pulsewave
from pulsewave import ReadError
from pulsewave.io.isolation import run_isolated, stream_isolated
from tests import clip_files as made
from tests.pulsewave.io import isolated_work

every_form = pytest.mark.parametrize("form", made.WRITERS)


def frames_of(path):
    return list(pulsewave.read(path, rate_hz=made.RATE_HZ).clip.frames())


@every_form
def test_form_gives_the_frames_and_times_whatever_its_name(form, tmp_path, in_process):
    frames = frames_of(made.WRITERS[form](tmp_path).rename(tmp_path / "a [1]::b.CSV"))
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(8) * 0.04)
    errors = np.abs(np.array([frame.grey for frame in frames], int) - made.FRAMES)
    assert errors.mean(axis=(1, 2)).max() < 2
    assert not any(frame.coloured and frame.coloured().any() for frame in frames)


@pytest.mark.parametrize("form", [form for form in made.WRITERS if form != "pictures"])
def test_cut_file_is_refused_and_a_garbled_one_raises_only_read_error(form, tmp_path, in_process):
    path, chance = made.WRITERS[form](tmp_path), random.Random(6)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ReadError):
        frames_of(path)
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", 4))):
        at = chance.randrange(min(len(whole), 1200))
        path.write_bytes(whole[:at] + chance.randbytes(3) + whole[at + 3 :])
        with suppress(ReadError):
            frames_of(path)


def test_name_is_in_no_repr_listing_log_or_error(tmp_path, capfd, caplog):
    path = made.dicom_raw(tmp_path)
    recording = pulsewave.read(path)
    assert recording.clip.names == ("Zzyzx Quorra", "MADE-UP-1")
    # pydicom quotes a character set or a colour model that it does not know.
    spoilt = path.read_bytes().replace(b"ISO_IR 192", b"Zzyzx^Quor")
    path.write_bytes(spoilt.replace(b"MONOCHROME2 ", made.NAME.encode()))
    with pytest.raises(ReadError, match="IM_0001: it is a damaged DICOM") as raised:
        frames_of(path)
    said = [recording, pulsewave.inspect(path), traceback.format_exception(raised.value)]
    assert "zzyzx" not in repr([said, capfd.readouterr(), caplog.text]).casefold()


def test_decoder_ends_when_its_frames_are_dropped(tmp_path):
    before = set(psutil.Process().children())
    long = made.saved(tmp_path, made.cine(np.tile(made.FRAMES, (50, 1, 1))))
    frames = pulsewave.read(long).clip.frames()
    assert (next(frames).grey == made.FRAMES[0]).all()
    [decoder] = set(psutil.Process().children()) - before
    del frames
    assert not decoder.is_running()


def test_isolated_caller_needs_no_second_process():
    caller, decoder = run_isolated(isolated_work.both_ids, memory_bytes=2 * 10**9, patience_s=60)
    assert caller == decoder != os.getpid()


def test_stream_that_stalls_is_ended():
    with pytest.raises(TimeoutError, match="gave nothing"):
        list(stream_isolated(isolated_work.stall, memory_bytes=10**9, patience_s=9, wait_s=0.2))


@pytest.mark.parametrize(("write", "name"), [(made.dicom_raw, "pydicom"), (made.mp4, "av")])
def test_missing_library_is_named_with_its_extra(write, name, tmp_path, monkeypatch):
    path = write(tmp_path)
    monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ReadError, match=rf"needs {name}.*\[clips\]"):
        pulsewave.read(path)


@pytest.mark.parametrize(
    ("elements", "cause"),
    [
        ({"NumberOfFrames": 10**9}, "limit of 18,000 frames"),
        ({"Rows": 60_000, "Columns": 60_000}, "over the limit"),
        ({"Rows": 3000, "Columns": 3000, "NumberOfFrames": 9000}, "frames hold more than"),
        ({"Rows": 0}, "too small"),
        ({"NumberOfFrames": 9}, "damaged"),
        ({"PixelData": None}, "without pictures"),
        ({"Modality": "CT"}, "not B-mode"),
    ],
)
def test_absurd_file_is_refused(elements, cause, tmp_path, in_process):
    with pytest.raises(ReadError, match=cause):
        frames_of(made.saved(tmp_path, made.cine(**elements)))
