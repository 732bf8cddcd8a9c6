"""Each way of saving one waveform gives that waveform, or a question whose answer does."""

import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
import xlsxwriter

from pulsewave import AmbiguityError, InputError, ReadError, analyze, inspect, read
from tests.made_pulses import onsets_s, pulse_at

TIME_S = np.arange(700) / 100
WAVE = pulse_at(TIME_S, onsets_s(8, 60), 60)
PRESSURE = 80 + 40 * WAVE
KPA = 0.133322387
BEFORE_MIDNIGHT = datetime.fromisoformat("2024-02-29T23:59:57")


def table(head="time_s,pressure_mmHg", row=lambda t, p: f"{t:.2f},{p:.4f}", order=slice(None)):
    rows = map(row, TIME_S[order], PRESSURE[order])
    return "".join(f"{line}\n" for line in [*([head] if head else []), *rows])


def clock(pattern, separator=","):
    return lambda t, p: f"{BEFORE_MIDNIGHT + timedelta(seconds=t):{pattern}}{separator}{p:.4f}"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def in_pascals(t, p):
    return f"{t * 1000:,.0f}\t{p * KPA * 1000:,.2f}"


CLEAN = table()
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
PASCALS = table("Time (ms)\tPressure (Pa)", in_pascals)
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman")
FORMS = {
    **{name: f"Müller, 37 °C\n{CLEAN}".encode(name) for name in ENCODINGS},
    "cyrillic title": f"Давление\n{CLEAN}".encode("cp1251"),
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    **{f"parted by {by!r}": CLEAN.replace(",", by) for by in ("\t", ";", "|", "   ", ", ")},
    "sep line": "sep=;\n" + european(CLEAN),
    "decimal comma": european(CLEAN),
    "decimal comma and spaces": european(CLEAN).replace(";", " "),
    "quoted decimal comma": table(row=lambda t, p: f'"{t:.2f}","{p:.4f}"'.replace(".", ",")),
    "thousands": PASCALS,
    "thousands by point": PASCALS.translate(str.maketrans(".,", ",.")),
    "thousands by no-break space": PASCALS.replace(",", "\xa0"),
    "unicode minus": table(row=lambda t, p: f"{t - 3:.2f},{p:.4f}\xa0".replace("-", "−")),
    "titles": "Pressure\n2024\nSubject,12\nDate,2024-01-05\n\n# a, b, c\n" + CLEAN,
    "numpy header": "# " + CLEAN.replace(",", " "),
    "empty rows and columns": "".join(f",{r.replace(',', ',,')}\n,,,\n" for r in CLEAN.split()),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "footers": CLEAN + "\nMean,93.1\nEnd of export\n\x1a",
    "repeated header": "".join([HEAD, *ROWS[:300], "\n# cough\n", HEAD, *ROWS[300:]]),
    "text column": table("who,TIME_S,PRESSURE_MMHG", lambda t, p: f'"a, b",{t:.2f},{p:.4f}'),
    "kPa": table("Time (s),Pressure (kPa)", lambda t, p: f"{t:.2f},{p * KPA:.6f}"),
    "spaced names": table("Time (s) ABP [mm Hg]", lambda t, p: f"{t:.2f} {p:.4f}"),
    "unit after comma": table("Time, ms;ART, mmHg", lambda t, p: f"{t * 1000:.0f};{p:.4f}"),
    "milliseconds and three decimals": table(
        "t/ms\tBP_mmHg", lambda t, p: f"{t * 1e3:.0f}\t{p:.3f}"
    ),
    "units row": table("Time,Carotid pressure\n[sec],[mmHg]"),
    "empty units row": table("time_s,pressure_mmHg\ns,-"),
    "clock across midnight": table("Time,BP (mmHg)", clock("%H:%M:%S.%f")),
    "clock with date": table("Timestamp,BP (mmHg)", clock("%Y-%m-%dT%H:%M:%S.%fZ")),
    "clock of twelve hours": table("Time,BP (mmHg)", clock("%m/%d/%Y %I:%M:%S.%f %p")),
    "clock of minutes": table("Time,BP (mmHg)", clock("%M:%S.%f")),
    "clock of whole seconds": table("Time,BP (mmHg)", clock("%H:%M:%S")),
    "date column": table("Date;Time;BP (mmHg)", clock("%d.%m.%Y;%H:%M:%S,%f", ";")).replace(
        ".", ","
    ),
    "shuffled": table(order=np.random.default_rng(0).permutation(700)),
    "newest first": table(order=slice(None, None, -1)),
    "points added later": table(order=np.r_[0:100, 150:700, 100:150]),
    "rows repeated": table(order=np.sort(np.r_[0:700, 50:55, 400:403])),
    "pandas index": table(",time_s,pressure_mmHg", lambda t, p: f"{t * 100:.0f},{t:.2f},{p:.4f}"),
    "R index": table('"time_s" "pressure_mmHg"', lambda t, p: f'"{t * 100:.0f}" {t:.2f} {p:.4f}'),
    "names of several words": table("Time (s)   Left carotid BP (mmHg)", "{:9.2f}{:12.4f}".format),
    "doubled tabs": table("time_s\t\tpressure_mmHg", "{:.2f}\t{:.4f}".format),
    "a mark for each column": table("t_s;BP_mmHg", lambda t, p: f"{t};" + european(f"{p:.4f}")),
    "remarks": "".join([HEAD, *ROWS[:9], "Page 2\n", ROWS[9][:-1], ",cough\n", *ROWS[10:]]),
    "date and time amid spaces": table("Time BP(mmHg)", clock("%Y-%m-%d %H:%M:%S.%f", " ")),
    "units in cells": table("Time,Pressure", lambda t, p: f"{t:.2f} s,{p * KPA:.6f} kPa"),
    "units in cells and header": table("t_ms;BP (mmHg)", lambda t, p: f"{t * 1e3:.0f}ms;{p}mmHg"),
    "units after decimal commas": european(table("t,BP", "{:.3f} s,{:.4f} mm Hg".format)),
    "units after exponents": table("t,BP", "{:.3e} s,{:.6e} mmHg".format),
    "last row cut short": CLEAN + "7.0",
    "clock past one o'clock": table("Time,BP (mmHg)", clock("%H:%M:%S.%f"))
    .replace("\n23:", "\n12:")
    .replace("\n00:", "\n01:"),
    "PhysioNet's clock": table(
        "'Time and date','ABP'\n'hh:mm:ss.mmm dd/mm/yyyy','mmHg'", clock("'[%H:%M:%S.%f %d/%m/%Y]'")
    ),
    "one time wiped": CLEAN.replace("\n3.21,", "\n,"),
    "time once a second": table(row=lambda t, p: f"{'' if t % 1 else t},{p:.4f}"),
    "total without a time": CLEAN + ",65170\n",
    "stray row without a time": CLEAN.replace("\n3.21,", "\n,93.1\n3.21,"),
    "stated rate": table("Sampling rate: 100 Hz\nABP (mmHg)", lambda t, p: f"{p:.4f}"),
    "one column with commas": table("fs = 100 Hz\nBP_mmHg", lambda t, p: european(f"{p:.4f}")),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def assert_is_the_pressure(recording, name="pressure_mmHg"):
    assert list(recording.traces) == [name]
    trace = recording.traces[name]
    assert (trace.rate_hz, trace.start_s) == pytest.approx((100, 0))
    np.testing.assert_allclose(trace.samples, PRESSURE, atol=1e-3)


def question(path, **options):
    with pytest.raises(AmbiguityError, match=path.name) as raised:
        read(path, **options)
    return raised.value


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_result(saved, form):
    assert_is_the_pressure(read(saved(FORMS[form])))


@pytest.mark.parametrize(
    ("content", "option", "answer"),
    [
        (table("Time,Pressure (mmHg)"), "time_unit", "s"),
        (table("time_s,Pressure"), "channels", "2=pressure_mmHg"),
        (table("time_s,Pressure (V)"), "channels", "2=pressure_mmHg"),
        (table("time_s,Pressure (kPa)"), "channels", "2=pressure_mmHg"),
        (table("time_s,pressure_mmHg\ns,kPa"), "channels", "2=pressure_mmHg"),
        (table("t_s,BP (kPa)", "{},{} mmHg".format), "channels", "2=pressure_mmHg"),
        (table("time_s,Cuff pressure (mmHg)"), "channels", "2"),
        (table(row=lambda t, p: f"{t:.2f},{p * KPA:.6f}"), "channels", "2=pressure_kPa"),
        (table("t_s,ABP_mmHg,ART_mmHg", lambda t, p: f"{t},1,{p}"), "channels", "3=pressure_mmHg"),
        (table("t_ms;BP_mmHg", lambda t, p: european(f"{t * 1e3:.0f};{p:.3f}")), "decimal", ","),
        (table(row=lambda t, p: f"{t:.2f},{p - 9:.4f}") + CLEAN, "block", "2"),
    ],
    ids=range(11),
)
def test_a_doubt_is_a_question_whose_answer_settles_it(saved, content, option, answer):
    path = saved(content)
    error = pickle.loads(pickle.dumps(question(path)))
    assert (error.option, answer in error.choices) == (option, True)
    assert f"--{option.replace('_', '-').removesuffix('s')} " in str(error)
    assert_is_the_pressure(read(path, **{option: answer}))
    assert inspect(path, decimal=answer if option == "decimal" else None).blocks[0].channels


def test_an_answer_keeps_the_channels_that_were_clear(saved):
    path = saved(table("time_s,Pressure,diam [cm]", lambda t, p: f"{t},{p},{p / 160}"))
    recording = read(path, channels=next(iter(question(path).choices)))
    np.testing.assert_allclose(recording.traces["pressure_mmHg"].samples, PRESSURE)
    np.testing.assert_allclose(recording.traces["diameter_mm"].samples, PRESSURE / 16)
    assert "Read diam [cm] as diameter_mm, converted from cm." in recording.notes


@pytest.mark.parametrize(
    ("heading", "value", "name", "expected"),
    [
        ("Diameter (µm)", 6000, "diameter_mm", 6),
        ("lumenDiameter_cm", 0.6, "diameter_mm", 6),
        ("Flow velocity [cm/s]", 50, "velocity_m_s", 0.5),
        ("velocity (m s⁻¹)", 0.5, "velocity_m_s", 0.5),
        ("FLOW L/MIN", 0.3, "flow_ml_s", 5),
        ("Blood flow in ml/min", 300, "flow_ml_s", 5),
        ("P (cmH2O)", 135.951, "pressure_mmHg", 100),
        ("Pleth", 3, "pulse_au", 3),
        ("Tonometer (mV)", 3, "pulse_au", 3),
        ("Distal pressure (kPa)", 13.3322, "distal_mmHg", 100),
    ],
)
def test_names_and_units_are_recognised(saved, heading, value, name, expected):
    traces = read(saved(f"time_s,{heading}\n0,{value}\n0.01,{value}\n")).traces
    assert traces[name].samples == pytest.approx([expected] * 2, rel=1e-5)


@pytest.mark.parametrize("heading", ["Pulse (bpm)", "Pulse rate", "Mean BP (mmHg)", "V1", "CVP"])
def test_a_lookalike_is_not_taken_for_a_pulse(saved, heading):
    assert "no pulse column" in question(saved(table(f"time_s,{heading}"))).cause


@pytest.mark.parametrize(
    ("heading", "name"),
    [("radius_mm", "pulse_au"), ("Far wall (mm)", "pulse_au"), ("Sono 1 (mm)", "diameter_mm")],
)
def test_another_length_is_not_taken_for_the_diameter_even_when_asked_for(saved, heading, name):
    path = saved(table(f"time_s,{heading}", lambda t, p: f"{t},{p / 30}"))
    assert list(read(path, channels=2).traces) == [name]


def test_only_the_last_row_may_be_cut_short(saved):
    assert "Line 702 is cut short" in read(saved(FORMS["last row cut short"])).notes[0]
    with pytest.raises(ReadError, match="line 702 has 1 values"):
        read(saved(CLEAN + "7.0\n7.01,80\n"))


def test_a_diameter_in_metres_is_not_taken_for_millimetres(saved):
    path = saved(table("time_s,diameter_mm", lambda t, p: f"{t},{p / 16000}"))
    assert list(question(path).choices) == ["2=diameter_m", "2=pulse_au"]


def test_a_line_without_a_pulse_is_flagged_and_unusable(saved):
    noise = iter(np.random.default_rng(0).normal(15, 3, 700))
    recording = read(saved(table(row=lambda t, p: f"{t},{next(noise)}")))
    assert "no plausible pressure" in recording.notes[0]
    assert analyze(recording).status == "unusable"


def test_a_table_without_a_header_takes_its_channel_and_rate_from_the_user(saved):
    path = saved(table("", lambda t, p: f"{np.sin(40 * t):.5f}\t{p:.4f}\t"))
    assert list(question(path).choices) == ["1", "2"]
    assert question(path, channels=2).option == "rate_hz"
    assert_is_the_pressure(read(path, channels=2, rate_hz=100), "pulse_au")
    for channels in ("2=pressure_mmHg", {2: "mmHg"}, ["2=Pressure (mm Hg)"]):
        assert_is_the_pressure(read(path, channels=channels, rate_hz=100))
    assert "no channel '7'" in question(path, channels=7).cause
    with pytest.raises(InputError, match="pressure_kPa"):
        read(path, channels="2=pressure_furlongs")


def test_an_unnamed_time_column_needs_its_unit_and_must_agree_with_a_rate(saved):
    path = saved(table(""))
    assert question(path, channels=2).option == "time_unit"
    for options in ({"time_unit": "s"}, {"rate_hz": 100}, {"channels": "1=time_s,2"}):
        assert_is_the_pressure(read(path, **{"channels": 2} | options), "pulse_au")
    with pytest.raises(ReadError, match="not 250 Hz"):
        read(path, channels=2, rate_hz=250)


@pytest.mark.parametrize(
    ("head", "options"),
    [
        ("Time (s),Pressure (mmHg),Time (s),Diameter (mm)", {}),
        ("Pressure (mmHg),,Diameter (mm),\nX,Y,X,Y", {"time_unit": "s"}),
    ],
)
def test_each_channel_may_have_its_own_time(saved, head, options):
    def row(t, p):
        return f"{t:.2f},{p}" + (f",{1 + 2 * t:.2f},6" if t < 2 else "")

    pressure, diameter = read(saved(table(head, row)), **options).traces.values()
    assert (pressure.rate_hz, pressure.start_s, len(pressure.samples)) == (100, 0, 700)
    assert (diameter.rate_hz, diameter.start_s, len(diameter.samples)) == (50, 1, 200)


def test_a_digitisers_sparse_points_are_no_gaps_but_a_real_gap_stays(saved):
    steps_s = np.tile([*[0.012] * 12, *[0.03] * 10, *[0.0695] * 8], 10)
    time_s = 0.3 + np.cumsum(steps_s) + np.random.default_rng(0).normal(0, 0.003, 300)
    time_s = np.r_[time_s[(time_s < 5.5) | (time_s > 6.1)], time_s[7]]
    rows = map("{:.4f}, {:.2f}\n".format, time_s, 80 + 40 * pulse_at(time_s, onsets_s(11, 60), 60))
    recording = read(saved("Time (s), Pressure (mmHg)\n" + "".join(rows)))
    trace = recording.traces["pressure_mmHg"]
    lost_s = trace.time_s[np.isnan(trace.samples)] + time_s.min()
    assert lost_s[[0, -1]] == pytest.approx([5.5, 6.1], abs=0.08)
    assert analyze(recording).markers["heart_rate_bpm"] == pytest.approx(60, abs=0.5)


def test_a_workbook_gives_its_time_cells_and_asks_only_among_sheets_of_signals(tmp_path):
    path = tmp_path / "book.xlsx"
    for sheets in (["Left"], ["Left", "Right"]):
        with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm:ss.000"}) as book:
            book.add_worksheet("About").write_column(0, 0, ["Age", 45, 170])
            for sheet in map(book.add_worksheet, sheets):
                sheet.write(0, 0, "Carotid study")
                sheet.write_row(2, 1, ["Time", "Pressure (kPa)"])
                sheet.write_column(3, 1, [BEFORE_MIDNIGHT + timedelta(seconds=t) for t in TIME_S])
                sheet.write_column(3, 2, PRESSURE * KPA)
        assert_is_the_pressure(read(path, block="right" if "Right" in sheets else None))
    assert question(path).choices == {"2": "Left", "3": "Right"}


def test_a_header_wider_than_its_rows_is_not_matched_to_them_by_chance(saved):
    with pytest.raises(ReadError, match="line 2 has 2 values"):
        read(saved(table("time_s,pressure_mmHg,diameter_mm")))


def test_a_cell_in_another_unit_than_its_column_is_refused(saved):
    text = table("Time,Pressure", "{:.2f} s,{:.4f} mmHg".format)
    for row, cause in (("3.21 s,12 kPa", "Pressure is '12 kPa'"), ("3210 ms,90 mmHg", "Time is")):
        lines = text.splitlines()
        lines[322] = row
        with pytest.raises(ReadError, match=f"line 323: {cause}"):
            read(saved("\n".join(lines)))


def test_rows_without_a_time_are_never_placed_or_left_out_unsaid(saved):
    assert "placed evenly" in read(saved(FORMS["one time wiped"])).notes[0]
    assert "a time: sample 322." in read(saved(FORMS["stray row without a time"])).notes[0]
    uneven = table(row=lambda t, p: f"{'' if t % 1 else t},{p}", order=np.r_[0:250, 260:700])
    with pytest.raises(ReadError, match="no value for sample 2 and 682 more"):
        read(saved(uneven))


def test_a_spoilt_first_row_is_not_dropped_unsaid(saved):
    assert "Line 2 was left out" in read(saved(f"{HEAD}about {''.join(ROWS)}")).notes[0]


def test_inspect_lists_a_file_without_a_pulse(saved):
    listed = inspect(saved(table("Ward 3\nTime (s),ECG [mV]"))).to_dict()["blocks"][0]
    assert listed["comments"] == ["Ward 3"]
    shown = [(c["name"], c["unit"], c["rate_hz"], c["length"]) for c in listed["channels"]]
    assert shown == [("Time (s)", "s", 100, 700), ("ECG [mV]", "mV", 100, 700)]


@pytest.mark.parametrize("form", ["decimal comma", "footers", "repeated header", "thousands"])
def test_the_size_of_the_pieces_changes_nothing(saved, monkeypatch, form):
    monkeypatch.setattr("pulsewave.io.tables.columns._PIECE", 997)
    assert_is_the_pressure(read(saved(FORMS[form])))


def test_damaged_tables_raise_only_our_own_error(saved):
    random = np.random.default_rng(0)
    scraps = [*(bytes([b]) for b in b'",;\t \n\r\0#:.-e\xff('), b"1e308", b"nan", b"", b"9" * 400]
    outcomes = set()
    for content in [*FORMS.values()] * 2:
        data = bytearray((content if isinstance(content, bytes) else content.encode())[:400])
        for at in random.integers(0, 400, random.integers(1, 6)):
            data[at : at + random.integers(0, 30)] = scraps[random.integers(len(scraps))]
        for reader in (read, inspect):
            try:
                outcomes.add(bool(reader(saved(bytes(data)))))
            except ReadError:
                outcomes.add(False)
    assert outcomes == {True, False}
