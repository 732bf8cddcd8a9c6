"""What holds for every reader."""

import os
import random
import struct
import subprocess
import sys
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import pytest

import pulsewave
from pulsewave import ReadError
from pulsewave.io.instruments import FORMATS
from tests import instrument_files as made
from tests.outside_data import outside

every_writer = pytest.mark.parametrize("write", made.WRITERS, ids=lambda write: write.__name__)


@pytest.fixture(scope="module")
def clean_markers(tmp_path_factory):
    recording = pulsewave.read(made.write_csv(tmp_path_factory.mktemp("clean")))
    markers = pulsewave.analyze(recording).to_dict()["markers"]
    assert markers["heart_rate_bpm"] == pytest.approx(70, abs=0.5)
    return {name: pytest.approx(value) for name, value in markers.items()}


def test_no_reader_is_missing_from_the_contract(tmp_path):
    reached = set()
    for write in made.WRITERS:
        path = write(tmp_path)
        head = path.read_bytes()[:4096]
        reached.add(next(entry.describe for entry in FORMATS if entry.recognises(path, head)))
    assert reached == {entry.describe for entry in FORMATS}


@every_writer
def test_format_gives_the_clean_tables_markers_whatever_its_name(
    write, tmp_path, clean_markers, request
):
    path = write(tmp_path)
    path = path.rename(tmp_path / (path.name.upper() if path.suffix == ".dat" else "a [1]::b.CSV"))
    markers = pulsewave.analyze(pulsewave.read(path)).to_dict()["markers"]
    assert markers == clean_markers
    request.getfixturevalue("in_process")
    assert pulsewave.inspect(path).format == made.WRITERS[write]


def damage(data, chance):
    at = chance.randrange(min(len(data), chance.choice([300, 900, len(data)])))
    junk = chance.choice([b"", b"\t", b"\n", b"-", b"9e999", b"0", b'"', b"#*", b"\xff" * 4])
    noise = chance.randbytes(chance.randint(1, 3))
    return chance.choice(
        [
            data[:at],
            data[:at] + junk + data[at + len(junk) :],
            data[:at] + junk + data[at + chance.randrange(12) :],
            data[:at] + noise + data[at + len(noise) :],
        ]
    )


@every_writer
def test_truncated_and_garbled_files_raise_only_read_error(write, tmp_path):
    path = write(tmp_path)
    whole, chance = path.read_bytes(), random.Random(6)
    path.write_bytes(whole[:20])
    with pytest.raises(ReadError):
        pulsewave.read(path)
    # Each MATLAB file costs a process.
    rounds = int(os.environ.get("FUZZ_ROUNDS", 30)) // (30 if path.suffix == ".mat" else 1)
    for _ in range(rounds):
        path.write_bytes(damage(whole, chance))
        with suppress(ReadError):
            pulsewave.read(path)


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (made.write_wfdb, "wfdb"),
        (made.write_matlab_73, "h5py"),
        (made.write_acqknowledge, "bioread"),
    ],
)
def test_missing_library_is_named_with_its_extra(write, name, tmp_path, monkeypatch):
    path = write(tmp_path)
    monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ReadError, match=rf"needs {name}.*pip install.*\[readers\]"):
        pulsewave.read(path)


def huge_files(folder):
    yield made.mat73_file(
        folder, lambda file: file.create_dataset("p", (10**10,), "f8", chunks=(999,))
    )
    packed = zlib.compress(struct.pack("<II", 14, 4_000_000_000) + bytes(1000))
    path = made.write_matlab(folder)
    path.write_bytes(path.read_bytes()[:128] + struct.pack("<II", 15, len(packed)) + packed)
    yield path
    path = made.write_wfdb(folder)
    path.write_text(path.read_text().replace(" 3000", " 9000000000", 1))
    yield path
    made.write_wfdb(folder, "sound")
    yield made.text_file(folder, "long/2 1 250\nsound 3000\n~ 9000000000\n", "long.hea")
    with zipfile.ZipFile(folder / "claims.zip", "w") as archive:
        archive.writestr("a.hea", "a 1 250\na.dat 16\n")
        archive.writestr("a.dat", bytes(10))
        archive.getinfo("a.dat").file_size = 4_000_000_000
    yield folder / "claims.zip"
    for write in (
        made.write_edf,
        made.write_tdms,
        made.write_lvm,
        made.write_labchart,
        made.write_acqknowledge,
    ):
        os.truncate(path := write(folder), 3_000_000_000)
        yield path


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and sparse files")
def test_huge_claims_are_refused_under_a_memory_cap(tmp_path):
    script = """
import resource, sys, pulsewave
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        pulsewave.read(path)
    except pulsewave.ReadError as error:
        print(error)
"""
    paths = list(huge_files(tmp_path))
    done = subprocess.run(
        [sys.executable, "-c", script, *paths],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert ["than the limit" in line for line in done.stdout.splitlines()] == [True] * len(paths)


@pytest.mark.parametrize(
    ("name", "count", "at", "channel", "rate_hz", "first", "lengths"),
    [
        ("acqknowledge.acq", 4, 0, ("ECG (.05 - 150 Hz)", "mV"), 1000, 0.22735596, [7901]),
        ("labchart_blocks.txt", 2, 0, ("Flow", "L/s"), 100, -0.008771906, [8362, 7932, 7712]),
        ("labchart_channels.txt", 9, 3, ("Pressure", "cmH2O"), 100, 24.43683, [1491]),
        ("labchart_channels.txt", 9, 1, ("Flow", ""), 100, -42.38833, [1491]),
        ("labchart_channels.txt", 9, 2, ("EMG", "mV"), 100, 0.6476563, [1491]),
        ("multi_time_column.lvm", 2, 1, ("Acceleration", "g"), 51200, 0.532608, [3]),
        ("short.lvm", 2, 1, ("Response (Trigger)", "m/s^2"), 25600, 1.204792, [10]),
        ("with_comments.lvm", 3, 1, ("Temperatura (°C)", "°C"), ..., 5.479238, [9]),
        ("with_empty_fields.lvm", 7, 6, ("Dev0/Ai0 1", ""), 1000, -0.011923, [7]),
        ("raw1.tdms", 7, 1, ("Second Chan", "Volts"), 50000, 3376 / 3276.7, [2000]),
        ("tonometry_headerless.txt", 2, 1, ("", ""), None, 142.064, [13345]),
    ],
)
def test_real_export_is_read_as_it_is_written(name, count, at, channel, rate_hz, first, lengths):
    blocks = pulsewave.inspect(outside(f"exports/{name}")).blocks
    found = blocks[0].channels[at]
    assert (len(blocks[0].channels), found.name, found.unit) == (count, *channel)
    assert rate_hz is ... or found.rate_hz == rate_hz
    assert found.samples[0] == pytest.approx(first)
    assert [block.channels[at].length for block in blocks] == lengths


@pytest.mark.parametrize("suffix", ["hea", "dat"])
def test_real_wfdb_record_equals_its_table(suffix):
    channels = pulsewave.inspect(outside(f"arterial-line/3975656_0013.{suffix}")).blocks[0].channels
    stated = [(channel.name, channel.unit, channel.rate_hz) for channel in channels]
    assert stated == [("II", "mV", 125), ("V", "mV", 125), ("ABP", "mmHg", 125)]
    table = np.genfromtxt(outside("arterial-line/3975656_0013.csv"), delimiter=",", skip_header=1)
    np.testing.assert_allclose(channels[2].samples, table[:, 1], atol=1e-3)
