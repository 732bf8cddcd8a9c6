import csv
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from backend.records.cohort_filters import Export
from backend.ways.cohort.columns import cohort_columns
from pulsecamp.study.jobs import Job
from pulsewave import MARKERS
from tests.commands import printed_json, pulsecamp, refusal
from tests.made_pulses import pulse


def save(name, channel, level, swing, rate_hz=100, **rhythm):
    time_s, wave = pulse(7, 60, rate_hz, **rhythm)
    columns = np.column_stack([time_s, level + swing * wave])
    np.savetxt(name, columns, delimiter=",", header=f"time_s,{channel}", comments="")


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("scans").mkdir()
    for name, distension_mm in (("a", 0.5), ("b", 0.4), ("c", 0.25)):
        save(f"scans/{name}.csv", "diameter_mm", 6, distension_mm)
    Path("scans/._a.csv").write_bytes(b"\0")
    Path("scans/notes.txt").write_text("Made-up pulses.")


def results(path="results.csv"):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("named", ["scans", "scans/[a-c].csv", "**/?.csv"])
def test_a_folder_or_pattern_names_its_recordings(named):
    found = printed_json("analyze", named)
    assert [Path(entry["file"]).name for entry in found] == ["a.csv", "b.csv", "c.csv"]


def test_the_table_has_a_row_for_every_file_under_the_cohorts_names():
    save("=flat.csv", "pulse_au", 1, 0)
    Path("scans/0.csv").write_text("no,signal\n1,2\n")
    outcome = pulsecamp("analyze", "scans", "=flat.csv", "--bp", "120/80", "--table", "results.csv")
    assert outcome.exit_code == 2
    broken, first, *_, flat = rows = results()
    assert [row["status"] for row in rows] == ["unreadable", "ok", "ok", "ok", "unusable"]
    assert "no pulse column" in broken["reason"]
    assert (flat["file"], flat["beta"]) == ("'=flat.csv", "")
    assert float(first["beta_brachial"]) == pytest.approx(np.log(1.5) * 6 / 0.5, rel=0.01)
    assert float(first["beta_low"]) <= float(first["beta"]) <= float(first["beta_high"])
    assert Path("results.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    cohort = [column.name for column in cohort_columns(Export())]
    ours_alone = {"file", "beats", "cuff_mean_mmhg", "form_factor", "distance_mm"}
    assert set(first) - set(cohort) <= ours_alone
    of_a_scan = set(
        cohort[cohort.index(next(iter(MARKERS))) : cohort.index("visit_irregular_rhythm")]
    )
    assert of_a_scan <= set(first)


def test_a_manifest_gives_each_file_its_settings_and_compare_reads_the_results():
    Path("scans/study.csv").write_text(
        "File;BP;map;height_mm;posture;id;change;beta;distance\n"
        "a.csv;120/80;95;260;Seated;007;-1,5;5;170\n"
        "b.csv;130/90;;;seated;008;2;7;160\n"
        "c.csv;;;;supine;009;3;8;180\n"
    )
    call = "--manifest", "scans/study.csv", "--bp", "110/70", "--form-factor", 0.3
    outcome = pulsecamp("analyze", *call, "--table", "results.csv")
    assert outcome.exit_code == 0
    assert "distance is only copied" in outcome.stderr
    a, b, _ = rows = results()
    means_mmhg = [float(row["local_map_mmhg"]) for row in rows]
    assert means_mmhg == pytest.approx([95 - 20.3, 102, 82], abs=0.1)
    assert (a["id"], a["change"], a["manifest_beta"], a["posture"]) == (
        "007",
        "-1.5",
        "5",
        "seated",
    )
    assert "uncorrected" in b["notes"]
    assert printed_json("compare", "results.csv", "agreement", "beta", "manifest_beta")["n"] == 3
    assert [entry["file"] for entry in printed_json("analyze", "scans/b.csv", *call)] == ["b.csv"]


def test_seated_without_a_height_is_noted():
    notes = printed_json("analyze", "scans/a.csv", "--bp", "120/80", "--seated")["notes"]
    assert "uncorrected" in " ".join(notes)


def test_channels_recorded_in_turn_are_combined():
    save("pressure.csv", "pressure_mmHg", 80, 40, rate_hz=250, first_s=0.55)
    Path("study.csv").write_text("file\nscans/a.csv + pressure.csv\n")
    found = printed_json("analyze", "scans/a.csv", "pressure.csv", "--combine")
    assert found["markers"]["beta"] == pytest.approx(np.log(1.5) * 6 / 0.5, rel=0.02)
    assert printed_json("analyze", "--manifest", "study.csv")[0]["markers"] == found["markers"]


def test_a_second_run_replaces_its_table_and_does_not_analyse_it():
    for _ in range(2):
        assert pulsecamp("analyze", "scans", "--table", "scans/results.csv").exit_code == 0
    assert len(results("scans/results.csv")) == 3


def test_a_fault_of_our_own_costs_only_that_file(monkeypatch):
    run = Job.run
    monkeypatch.setattr(Job, "run", lambda job: 1 / 0 if "b.csv" in job.name else run(job))
    assert pulsecamp("analyze", "scans", "--table", "results.csv").exit_code == 2
    assert [row["status"] for row in results()] == ["ok", "unreadable", "ok"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal of this kind")
def test_progress_shows_on_a_terminal_and_never_in_the_json():
    assert pulsecamp("analyze", "scans", "--json").stderr == ""
    screen, terminal = os.openpty()
    call = [sys.executable, "-m", "pulsecamp", "analyze", "scans", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    shown = b""
    with (
        Path("out.json").open("wb") as out,
        subprocess.Popen(call, stdout=out, stderr=terminal, env=environment),
    ):
        os.close(terminal)
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert b"2/3" in shown
    assert len(json.loads(Path("out.json").read_bytes())) == 3


@pytest.mark.parametrize(
    ("call", "manifest", "cause"),
    [
        ("", "", "name a file"),
        ("scans/*.npz", "", "no such file"),
        ("scans --form-factor 40", "", "form_factor"),
        ("scans --table scans/a.csv", "", "will not overwrite"),
        ("scans --table absent/results.csv", "", "cannot be written"),
        ("scans/a.csv --combine", "", "two files"),
        ("scans --combine", "", "one recording only"),
        ("--manifest m.csv", "files\nscans/a.csv", "did you mean files?"),
        ("--manifest m.csv", "file,bp\nscans/a.csv,120/80\nscans/b.csv,80/120", "line 3: systolic"),
        ("--manifest m.csv", "file,height_mm\nscans/a.csv,26 cm", "not a number"),
        ("--manifest m.csv", "file,posture\nscans/a.csv,upright", "supine or seated"),
        ("scans --manifest m.csv", "file\nscans/a.csv", "b.csv has no row"),
    ],
)
def test_a_wrong_call_is_refused_in_one_line(call, manifest, cause):
    Path("m.csv").write_text(manifest)
    assert cause in refusal("analyze", *call.split())
