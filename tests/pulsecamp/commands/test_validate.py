import json
from pathlib import Path

import numpy as np
import pytest

from pulsecamp.validation import table
from pulsecamp.validation.outside import read_recording
from pulsecamp.validation.row import Row
from tests.commands import printed_json, pulsecamp, refusal

PAGE = "Before\n<!-- validation table -->\nold\n<!-- end of validation table -->\nAfter\n"


@pytest.fixture
def measures(monkeypatch):
    met = Row(data="model", check="|P/Q| [ratio]", ours="1", met=np.True_, simulated=True)
    found = {"made": lambda _: [met, Row(data="line", check="rate", ours="60")]}
    monkeypatch.setattr(table, "PARTS", found)
    return found


def test_the_real_parts_are_skipped_without_their_data(tmp_path, monkeypatch):
    monkeypatch.setenv("PULSECAMP_VALIDATION_DATA", str(tmp_path))
    parts = {"anatomy", "echoes", "arterial-lines", "benchmark-1d", "landmarks", "pwdb"}
    skipped = printed_json("validate", *parts)["skipped"]
    assert set(skipped) == parts
    assert all(Path(absent).is_relative_to(tmp_path) for absent in skipped.values())


def test_simulated_rows_stand_apart_and_skipped_ones_are_named(measures, tmp_path):
    measures["absent"] = lambda data: read_recording(data / "gone.csv")
    outcome = pulsecamp("validate", "--data", tmp_path)
    real, simulated = outcome.stdout.split("Simulated data")
    assert outcome.exit_code == 0
    assert "rate" in real
    assert all(said in simulated for said in ("[ratio]", "data of absent", "1 of 1 targets"))


def test_a_missed_target_exits_1(measures):
    measures["poor"] = lambda _: [Row(data="line", check="rate", ours="9", met=np.False_)]
    outcome = pulsecamp("validate", "--json")
    assert (outcome.exit_code, json.loads(outcome.stdout)["missed"]) == (1, 1)
    assert "| MISSED |" in pulsecamp("validate", "--markdown").stdout


def test_a_page_gets_the_table_as_printed_but_never_part_of_one(measures, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(PAGE)
    printed = pulsecamp("validate", "--markdown", "--update", page).stdout
    assert r"\|P/Q\|" in printed
    assert page.read_text() == PAGE.replace("old", f"\n{printed}")
    page.write_text(PAGE)
    measures["absent"] = lambda _: (tmp_path / "gone.csv").read_text()
    assert "not whole" in refusal("validate", "--update", page)
    assert page.read_text() == PAGE


def test_a_wrong_call_or_a_damaged_recording_exits_2(measures, tmp_path):
    (tmp_path / "empty.csv").touch()
    assert "folder" in refusal("validate", "--data", tmp_path / "absent")
    assert "the parts are made" in refusal("validate", "mad")
    assert "must hold" in refusal("validate", "--update", tmp_path / "empty.csv")
    measures["damaged"] = lambda data: read_recording(data / "empty.csv")
    assert "is empty" in refusal("validate", "--data", tmp_path)


def test_simulated_rows_are_kept_where_the_outside_recordings_are_absent(tmp_path):
    found = printed_json("validate", "rates", "--data", tmp_path)
    assert [(row["simulated"], row["met"]) for row in found["rows"]] == [(True, True)]
    assert found["skipped"] == {"rates": str(tmp_path / "tonometry" / "carotid.csv")}


@pytest.mark.parametrize(
    ("part", "name", "content", "cause"),
    [
        ("landmarks", "landmarks/signals.csv", b"", "not a table"),
        ("landmarks", "landmarks/signals.csv", b"time_s,a\n", "no rows"),
        ("landmarks", "landmarks/signals.csv", b"time_s,a\n1,2\n3\n", "not a table"),
        ("landmarks", "landmarks/signals.csv", b"a,b\n1,2\n", "lacks time_s"),
        ("echoes", "echo-phantom/truth.json", b"\xff{", "not JSON"),
        ("echoes", "echo-phantom/truth.json", b'{"a": {"artery": true}}', "lacks diameter"),
    ],
)
def test_damaged_labels_are_no_missed_target(tmp_path, part, name, content, cause):
    path = tmp_path / name
    path.parent.mkdir()
    path.write_bytes(content)
    said = refusal("validate", part, "--data", tmp_path)
    assert path.name in said
    assert cause in said
