import numpy as np
import pytest
from nptdms import ChannelObject

import pulsewave
from pulsewave import AmbiguityError, ReadError
from pulsewave.io.instruments.matlab_variables import blocks_of
from tests import instrument_files as made
from tests.instrument_files import MMHG, TIME_S

pytestmark = pytest.mark.usefixtures("in_process")


def channels(path):
    return pulsewave.inspect(path).blocks[0].channels


def test_tdms_counts_are_scaled_and_timed_by_a_time_channel(tmp_path):
    scale = {
        "NI_Scale[0]_Scale_Type": "Linear",
        "NI_Scale[0]_Linear_Slope": 0.5,
        "NI_Scale[0]_Linear_Y_Intercept": 80.0,
        "wf_increment": 1.0,
    }
    stamps = np.datetime64("2024-01-01", "us") + np.arange(3) * np.timedelta64(4, "ms")
    counts = ChannelObject("Run", "ABP", np.array([0, 2, 4], np.int16), scale)
    found = channels(made.tdms_file(tmp_path, ChannelObject("Run", "When", stamps), counts))[1]
    assert (found.samples.tolist(), found.rate_hz) == ([80, 81, 82], pytest.approx(250, rel=1e-3))


@pytest.mark.parametrize("write", [made.write_tdms, made.write_edf])
def test_file_that_is_cut_short_says_so(write, tmp_path):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[:-800])
    assert "The file is cut short; what it holds was read." in pulsewave.read(path).notes


def test_edf_pauses_are_gaps_or_new_blocks(tmp_path):
    path = made.write_edf(tmp_path)
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(data.replace(b"+11\x14\x14", b"+99\x14\x14").replace(b"+10\x14", b"+12\x14"))
    contents = pulsewave.inspect(path)
    first, second = (block.channels[0].samples for block in contents.blocks)
    np.testing.assert_allclose(first, np.r_[MMHG[:2500], [np.nan] * 500, MMHG[2500:2750]])
    np.testing.assert_allclose(second, MMHG[2750:])
    assert contents.comments == ("1.5 s: cuff on",)


def test_edf_counts_without_a_scale_are_never_taken_for_the_unit(tmp_path):
    path = made.write_edf(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"300     ", b"0       ", 1))
    assert channels(path)[0].unit == ""


@pytest.mark.parametrize(("given", "lost"), [("hea", "dat"), ("dat", "hea")])
def test_wfdb_missing_companion_is_named(given, lost, tmp_path):
    made.write_wfdb(tmp_path).with_suffix(f".{lost}").unlink()
    with pytest.raises(ReadError, match=f"made.{lost} is missing"):
        pulsewave.read(tmp_path / f"made.{given}")


def test_wfdb_header_cannot_reach_outside_its_folder(tmp_path):
    text = made.write_wfdb(tmp_path).read_text()
    (tmp_path / "inner").mkdir()
    for name in ("../made.dat", f"{tmp_path}/made.dat", f"file://{tmp_path}/made.dat"):
        with pytest.raises(ReadError, match="outside the record's folder"):
            pulsewave.read(made.text_file(tmp_path / "inner", text.replace("made.dat", name)))


def test_wfdb_signals_keep_their_own_rates_and_units(tmp_path):
    np.array([1, 2, 30, 3, 4, 40], "<i2").tofile(tmp_path / "two.dat")
    text = "r 2 100 2\ntwo.dat 16x2 2/µV 16 0 1 10 0 Lead I\ntwo.dat 16 10(10)/kPa 16 0 30 71 0 ABP"
    made.text_file(tmp_path, text, "r.hea")
    (block,) = pulsewave.inspect(tmp_path / "two.dat").blocks
    assert [(c.name, c.unit, c.rate_hz, c.samples.tolist()) for c in block.channels] == [
        ("Lead I", "µV", 200, [0.5, 1, 1.5, 2]),
        ("ABP", "kPa", 100, [2, 3]),
    ]
    assert block.notes == ("ABP fails its checksum, so the file may be damaged.",)


def test_wfdb_segments_are_joined_with_their_gaps(tmp_path):
    made.write_wfdb(tmp_path)
    text = "long/4 1 250 6100\nlayout 0\nmade 3000\n~ 100\nmade 3000\n"
    (found,) = channels(made.text_file(tmp_path, text, "long.hea"))
    np.testing.assert_allclose(found.samples, np.r_[MMHG, [np.nan] * 100, MMHG])


def test_table_called_dat_is_still_a_table(tmp_path):
    assert (
        pulsewave.inspect(made.write_csv(tmp_path).rename(tmp_path / "a.dat")).format
        == "Text table"
    )


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"abp": MMHG, "abp_unit": ["kPa"], "Fs": 250}, [("abp", "kPa", 250)]),
        ({"abp": MMHG, "info.sample_rate_kHz": 0.25}, [("abp", "", 250)]),
        ({"a": MMHG, "b": MMHG, "fs": 250, "fs_b": 50}, [("a", "", 250), ("b", "", 50)]),
        ({"a": MMHG, "b": MMHG, "units": ["kPa"]}, [("a", "", None), ("b", "", None)]),
        ({"abp": MMHG, "fs": 250, "srate": 500}, [("abp", "", None)]),
        ({"abp": MMHG, "dt": 4}, [("abp", "", None)]),
        ({"abp": MMHG, "isi": 4, "isi_units": ["ms"]}, [("abp", "", 250)]),
        ({"t": TIME_S * 1000, "abp": MMHG, "fs": 250}, [("t", "ms", None), ("abp", "", None)]),
        ({"m": np.c_[MMHG, MMHG], "fs": 250}, [("m 1", "", 250), ("m 2", "", 250)]),
        ({"c1.values": MMHG, "c1.title": ["ABP"], "c1.interval": 0.004}, [("ABP", "", 250)]),
    ],
)
def test_matlab_variables_give_names_units_and_rates(variables, expected):
    (block,) = blocks_of(
        {
            tuple(name.split(".")): value if isinstance(value, list) else np.atleast_2d(value)
            for name, value in variables.items()
        }
    )
    assert [(c.name, c.unit, c.rate_hz) for c in block.channels] == expected


def test_matlab_array_of_structs_is_a_block_each(tmp_path):
    visits = np.array([(MMHG, 250), (MMHG, 500)], [("pressure_mmHg", "O"), ("fs", "O")])
    with pytest.raises(AmbiguityError, match=r"--block 1 \(visit 1\) or 2 \(visit 2\)"):
        pulsewave.read(made.mat_file(tmp_path, visit=visits))


def test_matlab_dataset_stored_in_another_file_is_not_followed(tmp_path):
    MMHG.tofile(tmp_path / "other")
    stored = [(str(tmp_path / "other"), 0, MMHG.nbytes)]
    path = made.mat73_file(
        tmp_path, lambda f: f.create_dataset("p", MMHG.shape, "f8", external=stored)
    )
    with pytest.raises(ReadError, match="no vector or matrix"):
        pulsewave.inspect(path)


def test_labchart_matlab_comments_are_timed(tmp_path):
    (block,) = pulsewave.inspect(made.write_labchart_matlab(tmp_path)).blocks
    assert block.comments == ("2 s: cuff on",)
