import numpy as np
import pytest

from pulsewave import ReadError, analyze, read
from tests.made_pulses import onsets_s, pulse_at


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def pulse_table(time_s, decimals=6, offset_s=0):
    wave = pulse_at(time_s, onsets_s(20, 60), 60)
    rows = (f"{t + offset_s:.{decimals}f},{v:.5f}\n" for t, v in zip(time_s, wave, strict=True))
    return "time_s,pulse_au\n" + "".join(rows)


def test_columns_become_traces_and_others_are_noted(write):
    text = '\ufeffTime_s, pressure_mmhg ,who\r\n5.00,80,"a, b"\r\n5.01,,x\r\n5.02,82,y\r\n\r\n'
    recording = read(write(text), distance_mm=23)
    trace = recording.traces["pressure_mmHg"]
    np.testing.assert_array_equal(trace.samples, [80, np.nan, 82])
    assert (trace.rate_hz, trace.start_s, recording.distance_mm) == (100, 0, 23)
    assert recording.notes == ("Columns not used: who.",)


@pytest.mark.parametrize(("rate_hz", "decimals"), [(128, 3), (300, 3), (2000, 3), (82, 2)])
def test_rounded_time_stamps_give_the_true_rate(write, rate_hz, decimals):
    recording = read(write(pulse_table(np.arange(10 * rate_hz) / rate_hz, decimals, 1.7e9)))
    assert recording.traces["pulse_au"].rate_hz == pytest.approx(rate_hz, rel=1e-3)
    assert np.isfinite(recording.traces["pulse_au"].samples).all()
    assert analyze(recording).markers["heart_rate_bpm"] == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize(
    "stamp",
    [lambda t: f"{t + 95:.4g}", lambda t: f"{t // 0.128 * 0.128 + t % 0.128 / 100:.5f}"],
    ids=["four digits", "on each packet's arrival"],
)
def test_bunched_time_stamps_give_the_true_rate_but_hide_no_gap(write, stamp):
    time_s = (np.arange(1280) + 0.01) / 125
    wave = pulse_at(time_s, onsets_s(11, 60), 60)
    rows = [f"{stamp(t)},{v:.5f}\n" for t, v in zip(time_s, wave, strict=True)]
    trace = read(write("time_s,pulse_au\n" + "".join(rows))).traces["pulse_au"]
    assert trace.rate_hz == pytest.approx(125, rel=1e-3)
    np.testing.assert_allclose(trace.samples, wave, atol=1e-5)
    del rows[320:400]
    assert "gap" in read(write("time_s,pulse_au\n" + "".join(rows))).notes[-1]


@pytest.mark.parametrize("other_hz", [50, 360, 500])
def test_a_channel_is_read_between_the_rows_of_another_rate(write, other_hz):
    time_s = np.arange(125, 750) / 125
    wave = np.where((time_s < 3) | (time_s >= 3.2), np.sin(time_s), np.nan)
    cells = dict.fromkeys((np.arange(6 * other_hz) / other_hz).round(5), "")
    cells |= dict(zip(time_s.round(5), wave, strict=True))
    rows = "".join(f"{t},{cells[t]},0.1\n" for t in sorted(cells))
    trace = read(write("time_s,pulse_au,ecg\n" + rows)).traces["pulse_au"]
    assert (trace.rate_hz, trace.start_s) == pytest.approx((125, 0))
    np.testing.assert_allclose(trace.samples, np.append(np.full(125, np.nan), wave), atol=1e-6)


def test_uneven_time_is_resampled_and_missing_rows_are_a_gap(write):
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.015, 1800))
    recording = read(write(pulse_table(time_s[(time_s < 8.5) | (time_s > 9)])))
    trace = recording.traces["pulse_au"]
    assert trace.time_s[np.isnan(trace.samples)][[0, -1]] == pytest.approx([8.5, 9], abs=0.03)
    assert "1 gap" in recording.notes[0]
    analysis = analyze(recording)
    assert analysis.markers["heart_rate_bpm"] == pytest.approx(60, abs=0.1)
    assert [round(beat.onset_s, 1) for beat in analysis.beats if not beat.accepted] == [8.3]


def test_the_rate_is_never_guessed(write):
    path = write("pulse_au\n1\n\n3\n")
    with pytest.raises(ReadError, match="--rate-hz"):
        read(path)
    trace = read(path, rate_hz=125).traces["pulse_au"]
    assert trace.rate_hz == 125
    np.testing.assert_array_equal(trace.samples, [1, np.nan, 3])
    with pytest.raises(ReadError, match="100 Hz, but 250 Hz was given"):
        read(write("time_s,pulse_au\n0,1\n0.01,2\n"), rate_hz=250)


def test_an_empty_column_does_not_hide_the_pulse_beside_it(write):
    recording = read(write("time_s,diameter_mm,pulse_au\n0,,1\n0.01,,2\n"))
    assert list(recording.traces) == ["pulse_au"]


@pytest.mark.parametrize("rows", ["", "0,1\n"])
def test_a_table_without_samples_is_read_and_unusable(write, rows):
    assert analyze(read(write("time_s,pulse_au\n" + rows))).status == "unusable"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n\n", "no pulse column"),
        (np.random.default_rng(0).bytes(5000), "neither"),
        (b"time_s,pulse_au\n0,\xff\xfe\n", "line 2: pulse_au is"),
        ("Dear doctor,\nhello", "no pulse column"),
        ("time_s,ecg_mV\n0,1\n", "no pulse column"),
        ("time_s,pulse_au,pulse_au\n0,1,2\n", "two columns"),
        ("time_s,pulse_au\n0,1\n0.01,high\n", "line 3: pulse_au is 'high'"),
        ("time_s,pulse_au\n0,1\n0,01,2,5\n", "line 3 has 4 values"),
        ("time_s,pulse_au\n0,1\n" + ",2\n" * 11 + "0.02,3\n", "no value for sample 2"),
        ("time_s,pulse_au\n1,1\n1,2\n1,3\n", "does not advance"),
        ("time_s,pulse_au\n0,1\n8,2\n16,3\n", "in seconds"),
        ("time_s,pulse_au\n0,1\n0.01,2\n0.02,3\n0.03,3\n1e9,4\n", "too long for a gap"),
    ],
)
def test_a_bad_table_gives_one_line_that_names_file_and_cause(write, content, cause):
    with pytest.raises(ReadError, match=cause) as raised:
        read(write(content))
    assert "table.csv: " in str(raised.value)
    assert "\n" not in str(raised.value)


def test_a_missing_file_or_a_folder_is_a_read_error(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(ReadError, match=path.name):
            read(path)
