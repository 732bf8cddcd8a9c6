"""Tables as instruments and loggers write them give the waveform that was put in."""

import numpy as np
import pytest
import xlsxwriter

from pulsewave import AmbiguityError, ReadError, read
from tests.made_pulses import onsets_s, pulse_at

ROWS = np.arange(1200)
TIME_S = ROWS / 100
MMHG = np.round(80 + 40 * pulse_at(TIME_S, onsets_s(13, 60), 60), 3)
ECG = np.round(np.cos(np.pi * TIME_S) ** 400, 3)
FLAT = np.zeros(len(ROWS))


def table(head, *columns, by=","):
    return head + "".join(by.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def along(*rows, by=","):
    return "".join(by.join(map(str, row)) + "\n" for row in rows)


def acqknowledge(columns, *values, by="\t"):
    head = "my study.acq\n10 msec/sample\n2 channels\nEMG\n\nBlood Pressure\nmmHg\n"
    return table(head + columns.replace("\t", by), *values, ECG, MMHG, by=by)


def clock(fields):
    return [f"10:00:{row // 100:02}:{fields(row % 100)}" for row in ROWS]


@pytest.fixture
def opened(tmp_path):
    def open_text(text, **options):
        (tmp_path / "table.txt").write_text(text, encoding="utf-8")
        return read(tmp_path / "table.txt", **options)

    return open_text


def assert_is_the_wave(recording, name="pressure_mmHg", rate_hz=100):
    assert recording.traces[name].rate_hz == pytest.approx(rate_hz, rel=2e-3)
    np.testing.assert_allclose(recording.traces[name].samples, MMHG, atol=1e-3)


@pytest.mark.parametrize(
    "line",
    [
        "Sampling Rate;100.00;",
        "Sampling Rate;100,00;Hz",
        "# Sampling Rate (Hz):= 100.00",
        "SampleRate=100",
        "sampling_frequency_hz: 100",
        "Sample rate [kHz];0.1",
        "Acquisition rate: 100.000 S/s",
        "Rate: 100 Hz",
        "Abtastrate: 100 Hz",
        "Sampled at 100 Hz on 2024-01-05",
        "Filter frequency: 50 Hz\nfs = 1e2",
        "12 bit; 100 samples/sec",
        "10 msec/sample",
        "Sample interval (ms);10",
        "dt = 0.01 s",
        "Gain;Sampling rate\n2;100",
        '# {"a": {"notes": "' + "long " * 150 + '", "sampling rate": 100, "mode": 0}}',
    ],
    ids=lambda line: line[:30],
)
def test_a_stated_rate_is_used(opened, line):
    assert_is_the_wave(opened(table(f"{line}\nMCA L;ABP\ncm/s;mmHg\n", ECG, MMHG, by=";")))
    assert_is_the_wave(opened(table(f"{line}\n", MMHG), channels=1), "pulse_au")


@pytest.mark.parametrize(
    "line", ["Sampling rate: 1.000 Hz", "Sampling rate: 100 250", "fs=100 Hz\nfs=50 Hz", "@ 100Hz"]
)
def test_an_unclear_rate_is_quoted_and_not_denied(opened, line):
    text = table(f"{line}\nABP (mmHg)\n", MMHG)
    with pytest.raises(AmbiguityError, match=f"not clear from '{line.splitlines()[0]}'"):
        opened(text)
    assert_is_the_wave(opened(text, rate_hz=100))


FORMS = {
    "AcqKnowledge in minutes": acqknowledge("min\tCH1\tCH2\t\n\t1200\t1200\t\n", TIME_S / 60),
    "AcqKnowledge in ms": acqknowledge("milliSec\tCH1\tCH2\n", ROWS * 10, by=","),
    "AcqKnowledge's lengths": acqknowledge("CH1\tCH2\n1200 samples\t1200 samples\n"),
    "AcqKnowledge between spaces": acqknowledge("sec\tCH1\tCH2\n\t1200\t1200\n", TIME_S, by=" "),
    "AcqKnowledge's list alone": acqknowledge(""),
    "BioSPPy": table("# Sampling Rate (Hz):= 100\n# Labels:= ABP\n# Units:= mmHg\n", MMHG),
    "hundredths": table("Time,ABP\nHH:mm:ss:ms,mmHg\n", clock("{:02}".format), MMHG),
    "bare thousandths": table("Time,ABP (mmHg)\n", clock(lambda part: part * 10), MMHG),
    "timer of 16 bits": table("time_ms,ABP (mmHg)\n", (60000 + ROWS * 10) % 65536, MMHG),
    "seconds of the minute": table("time_s,ABP (mmHg)\n", (5500 + ROWS) % 6000 / 100, MMHG),
    "time in the rate's unit": table("fs: 100 Hz\nTime,ABP (mmHg)\n", ROWS * 10, MMHG),
    "time in samples": table("fs: 100 Hz\nTime,ABP (mmHg)\n", ROWS, MMHG),
    "rate in a column": table("ABP (mmHg),fs\n", MMHG, FLAT + 100),
    "NOVA": table("Time(sec);fiAP(mmHg);reBAP(mmHg)\n", TIME_S, MMHG + 9, MMHG, by=";"),
    "NOVA's finger": table("Time(sec),fiAP(mmHg)\n", TIME_S, MMHG),
    "BeatScope": table("Time (s),Pressure FIN (mmHg),Height (mmHg)\n", TIME_S, MMHG, FLAT),
    "VitalDB": table("Time,SNUADC/ART,SNUADC/PLETH,Solar8000/ART_MBP\n", TIME_S, MMHG, ECG, FLAT),
    "plain name first": table("time_s,Finapres (mmHg),ABP (mmHg)\n", TIME_S, MMHG + 9, MMHG),
    "named rows": along(["time_s", *TIME_S], ["ECG", *ECG], ["ABP (mmHg)", *MMHG]),
    "rows with units": along(["fs = 100 Hz"], ["ABP", "mmHg", *MMHG], by=";").replace(".", ","),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_instruments_table_needs_no_option(opened, form):
    assert_is_the_wave(opened(FORMS[form]))


def test_a_clock_may_count_video_frames(opened):
    stamps = [f"10:00:{row // 30:02}:{row % 30:02}" for row in ROWS]
    assert_is_the_wave(opened(table("Time,ABP (mmHg)\n", stamps, MMHG)), rate_hz=30)


def test_a_slower_channel_is_not_read_at_the_rows_rate(opened):
    head = "a.acq\n10 msec/sample\n2 channels\nEMG\nmV\nABP\nmmHg\nCH1,CH2\n1200,600\n"
    with pytest.raises(ReadError, match="only 600 samples"):
        opened(table(head, ECG, [*MMHG[::2], *[""] * 600]))


@pytest.mark.parametrize(("rate_hz", "drift_s"), [(100, 0), (100, 0.04), (250, 0.04), (60, 0)])
def test_windows_stamps_lose_nothing_and_hide_no_gap(opened, rate_hz, drift_s):
    late_s = (
        np.where(ROWS % 97 == 50, 0.03, 0) + drift_s * np.cos(ROWS / 600 * np.pi) * 100 / rate_hz
    )
    stamps_s = np.round(np.maximum.accumulate(ROWS / rate_hz + late_s) // (1 / 64) / 64, 3)
    trace = opened(table("time_s,pulse\n", stamps_s, MMHG)).traces["pulse_au"]
    assert trace.rate_hz == pytest.approx(rate_hz, rel=3e-3)
    np.testing.assert_array_equal(trace.samples, MMHG)
    kept = np.r_[:500, 560:1200]
    trace = opened(table("time_s,pulse\n", stamps_s[kept], MMHG[kept])).traces["pulse_au"]
    assert trace.rate_hz == pytest.approx(rate_hz, rel=0.01)
    assert np.isnan(trace.samples).sum() == pytest.approx(60, abs=4)


@pytest.mark.parametrize("size", [16, 100, 256, 1024])
def test_a_counter_is_no_clock_and_shows_lost_samples(opened, size):
    counts, options = (ROWS + 5) % size, {"channels": 2, "rate_hz": 100}
    assert_is_the_wave(opened(table("", counts, MMHG), **options), "pulse_au")
    kept = np.r_[:500, 503:1200]
    samples = opened(table("", counts[kept], MMHG[kept]), **options).traces["pulse_au"].samples
    assert np.flatnonzero(np.isnan(samples)).tolist() == [500, 501, 502]


def test_opensignals_names_an_input_after_its_sensor(opened):
    device = '{"sensor": ["BVP"], "label": ["A2"], "column": ["nSeq", "A2"], "sampling rate": 100}'
    head = f'# OpenSignals Text File Format\n# {{"00:00": {device}}}\n# EndOfHeader\n'
    assert_is_the_wave(opened(table(head, ROWS % 16, MMHG, by="\t")), "pulse_au")


def test_columns_may_end_early_but_not_between_spaces(opened):
    rows = [[p, p, 0.5] if at < 90 else [p, p] for at, p in enumerate(MMHG)]
    head, options = ["Signal", "Pulse", "Flow"], {"channels": "1=pressure_mmHg", "rate_hz": 100}
    assert_is_the_wave(opened(along(head, *rows, by="\t"), **options))
    with pytest.raises(ReadError, match="line 92 has 2 values"):
        opened(along(head, *rows, by=" "), **options)


@pytest.mark.parametrize("by", ["\t", ",", ", ", " ", ";"])
def test_samples_are_read_along_a_row(opened, by):
    samples = opened(along(np.tile(MMHG, 5), by=by), rate_hz=100).traces["pulse_au"].samples
    np.testing.assert_array_equal(samples, np.tile(MMHG, 5))
    assert_is_the_wave(opened(along(TIME_S, MMHG, by=by), channels=2, time_unit="s"), "pulse_au")


def test_a_sheet_is_read_along_its_rows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet().write_row(0, 0, ["ABP (mmHg)", *MMHG])
    assert_is_the_wave(read(tmp_path / "book.xlsx", rate_hz=100))


@pytest.mark.parametrize(
    ("heading", "mm2"),
    [("Area (cm2)", 100), ("A [m^2]", 1e6), ("Lumen CSA (mm²)", 1), ("area_sq_cm", 100)],
)
def test_an_area_gives_the_diameter(opened, heading, mm2):
    diameter = 5 + MMHG / 80
    text = table(f"time_s,{heading}\n", TIME_S, np.pi * diameter**2 / 4 / mm2)
    for channels in (None, 2):
        np.testing.assert_allclose(
            opened(text, channels=channels).traces["diameter_mm"].samples, diameter
        )


def test_an_area_yields_to_a_diameter_and_its_wrong_unit_is_caught(opened):
    both = opened(table("time_s,Area (mm2),Diameter (mm)\n", TIME_S, MMHG / 3, MMHG / 16))
    np.testing.assert_allclose(both.traces["diameter_mm"].samples, MMHG / 16)
    beside = opened(table("time_s,Area (mm2),ABP (mmHg)\n", TIME_S, MMHG / 300, MMHG))
    assert list(beside.traces) == ["pressure_mmHg"]
    assert "no plausible area in mm2" in beside.notes[-1]
    with pytest.raises(AmbiguityError, match="2=area_cm2"):
        opened(table("time_s,Area (mm2)\n", TIME_S, MMHG / 300))


@pytest.mark.parametrize(
    "name", ["ecg_mV", "ecg_au", "EKG", "ECG II", "II", "V (mV)", "aVR", "MLII", "SNUADC/ECG_V5"]
)
def test_an_ecg_is_read_beside_the_pulse(opened, name):
    recording = opened(table(f"time_s,{name},ABP (mmHg)\n", TIME_S, ECG, MMHG))
    np.testing.assert_allclose(recording.traces["ecg_mV"].samples, ECG)


@pytest.mark.parametrize("name", ["ECG rate", "ECG (bpm)", "V1", "I", "EMG (mV)"])
def test_a_lookalike_is_no_ecg(opened, name):
    assert "ecg_mV" not in opened(table(f"time_s,{name},pulse_au\n", TIME_S, ECG, MMHG)).traces


def test_several_leads_raise_no_question_and_a_spoilt_one_no_error(opened):
    head = "time_s,ABP (mmHg),V (mV),II (uV),III (mV)\n"
    for lead_ii, expected in ((ECG * 2000, 2 * ECG), (FLAT, -ECG), (["off"] * 1200, -ECG)):
        recording = opened(table(head, TIME_S, MMHG, ECG, lead_ii, -ECG))
        np.testing.assert_allclose(recording.traces["ecg_mV"].samples, expected)
    slow = [at if at % 10 == 0 else "" for at in ROWS]
    assert_is_the_wave(opened(table("t_s,ABP_mmHg,t_s,ECG\n", TIME_S, MMHG, slow, slow)))


@pytest.mark.parametrize("name", ["Area (px)", "Finapres (V)", "V (mV)"])
def test_an_unscaled_column_that_is_asked_for_is_a_pulse(opened, name):
    assert_is_the_wave(opened(table(f"time_s,{name}\n", TIME_S, MMHG), channels=2), "pulse_au")


def test_a_table_named_dat_is_no_wfdb_signal(tmp_path):
    rows = [clock("{:02}".format), MMHG, [""] * len(ROWS)]
    (tmp_path / "a.dat").write_text(table("Patient Name: X\nTime;ABP (mmHg)\n", *rows, by=";"))
    assert_is_the_wave(read(tmp_path / "a.dat"))
