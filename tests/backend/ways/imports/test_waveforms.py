import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from backend.records.visits.scans import end_scan, store_beat
from pulsewave.analysis import find_beats
from pulsewave.simulate import Neck, Rig, Simulator
from tests.beats import plain_beat
from tests.commands import printed_json

ECHO = Rig(fs_hz=20e6)
SENSORS = {"pulse_sensors": True, "sensor_rate_hz": 2000, "height_sensor": True}


def scan_of(records, beats, **setup):
    session = records.visit(records.new_camp(training=True))
    records.cuff(session, 131, 84, mean_mmhg=101)
    records.cuff(session, 126, 81, mean_mmhg=98)
    scan = records.running_scan(session, records.device("simulator"), **setup)
    for at, beat in enumerate(beats):
        store_beat(
            records.db, scan.id, at, beat.to_dict(), probe_id=scan.probe_id, source=scan.source
        )
    result = end_scan(records.db, scan.id, probe_id=scan.probe_id)
    records.db.commit()
    return f"/api/v1/recordings/{scan.id}", result


@pytest.fixture
def read_back(api, records, tmp_path, monkeypatch):
    """The stored result, what the page's command makes of the download, and the download's rows."""
    monkeypatch.chdir(tmp_path)

    def both(recording, **setup):
        url, result = scan_of(records, find_beats(recording)[0], **setup)
        files, table = api.get(f"{url}/files").json(), api.get(f"{url}/waveforms.csv")
        (tmp_path / files["name"]).write_bytes(table.content)
        again = printed_json(*files["command"].split()[1:])
        assert [beat["accepted"] for beat in again["beats"]].count(True) == result.good_beats
        assert len(again["beats"]) == len(result.inputs["beat_sequences"])
        # A table of waveforms does not say where the outer walls were.
        of_walls = {"outer_diameter_mm", "beta_outer", "imt_mm"}
        assert again["missing"].keys() == {*result.missing, *of_walls}
        return result, again["markers"], list(csv.DictReader(io.StringIO(table.text)))

    return both


@pytest.mark.parametrize(
    "rig",
    [
        replace(ECHO, distal_echo=True, **SENSORS),
        replace(ECHO, distal_echo=True, frame_rate_hz=250),
    ],
    ids=["every channel", "two echo elements"],
)
def test_probe_scan_reads_back_to_its_markers(read_back, rig):
    recording = Simulator(Neck(height_mm=260), rig).read(12)
    taped = {} if rig.height_sensor else {"height_mm": 260}
    result, again, _ = read_back(recording, posture="seated", **taped)
    for name in ("heart_rate_bpm", "beta", "ep_kpa", "pwv_tt_m_s", "aix_pct", "rm"):
        assert again[name] == pytest.approx(result.markers[name], rel=0.01), name
        assert again[name] is not None


def test_gap_stays_a_gap_and_rejected_beats_stay_rejected(read_back):
    channels = ["diameter_mm", "pressure_mmHg", "velocity_m_s", "flow_ml_s"]
    recording = Simulator().waveforms(20, 500, channels)
    diameter = recording.traces["diameter_mm"].samples
    diameter[3000:3500] = np.nan
    diameter[6000:6100] += 1.5
    result, again, rows = read_back(recording)
    assert result.good_beats <= len(result.inputs["beat_sequences"]) - 2
    for name, value in result.markers.items():
        near = pytest.approx(value, rel=1e-3, abs=1e-4) if isinstance(value, float) else value
        assert again[name] == near, name
    assert sum(row["diameter_mm"] == "" for row in rows) == 500
    assert set(rows[0]) == {"time_s", "simulated", *channels}


def test_beats_years_apart_are_refused_and_fill_no_memory(api, records):
    url, _ = scan_of(records, [plain_beat(0), plain_beat(1e8)])
    assert "too far apart" in api.get(f"{url}/waveforms.csv").json()["detail"]
