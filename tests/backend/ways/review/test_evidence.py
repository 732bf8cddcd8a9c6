from dataclasses import replace

import numpy as np
import pytest

from backend.ground.errors import ConflictError, InvalidError, NotFoundError
from backend.records.models.accounts import Role
from backend.records.review.evidence import evidence_of
from backend.records.review.exclusions import (
    ExclusionRuling,
    RestorationRuling,
    exclude_beat,
    restore_beat,
)
from backend.records.visits.results import all_results, current_result
from backend.ways.review.evidence_charts import evidence_charts
from pulsewave.markers import CuffPressure, compute_markers
from pulsewave.recording import Recording, Trace
from pulsewave.stage import SignalStage
from tests.beats import plain_beat
from tests.made_rhythms import diameter_mm, ectopic_rhythm
from tests.reviewed import scan_of


def exclude(records, recording, sequence, reason="Swallowed", **fields):
    ruling = ExclusionRuling(reason=reason, **fields)
    physician = records.users[Role.PHYSICIAN]
    return exclude_beat(records.db, recording.id, sequence, ruling, by=physician)


def swinging(onset_s, swing_mm):
    beat = plain_beat(onset_s)
    trace = beat.traces[beat.channel]
    scaled = replace(trace, samples=6 + (trace.samples - 6) * swing_mm / 0.5)
    return replace(beat, traces={beat.channel: scaled})


def test_excluded_beats_leave_the_markers_and_can_come_back(records, db):
    session = records.visit()
    records.cuff(session, 120, 80)
    beats = [swinging(n, 0.56 if n in (2, 4, 7) else 0.5) for n in range(10)]
    recording = scan_of(records, session, beats)
    first = current_result(db, recording.id)
    result = [exclude(records, recording, sequence) for sequence in (2, 4, 7)][-1]

    assert first.markers["distension_mm"] > 0.505
    assert result.markers["distension_mm"] == pytest.approx(0.5, abs=0.002)
    unspoilt = compute_markers(map(plain_beat, range(10)), cuff=CuffPressure(120, 80))
    assert result.markers["beta"] == pytest.approx(unspoilt.markers["beta"])
    assert (result.good_beats, result.irregular_rhythm) == (7, False)
    assert "fewer than the usual ten" in result.notes[-1]
    assert [b.sequence for b in evidence_of(db, result).beats if not b.accepted] == [2, 4, 7]
    assert all(beat.accepted for beat in evidence_of(db, first).beats)

    for sequence in (2, 4, 7):
        back = RestorationRuling(reason="Sound after all")
        result = restore_beat(db, recording.id, sequence, back, by=records.users[Role.PHYSICIAN])
    assert (result.revision, result.markers, result.notes) == (7, first.markers, first.notes)


def test_exclusion_changes_no_other_verdict_in_an_irregular_rhythm():
    samples = diameter_mm(ectopic_rhythm("NNNNNNE", 25, 70), 25, 70)
    beats = SignalStage().push(Recording({"diameter_mm": Trace(samples, 100)}))
    whole = compute_markers(beats)
    assert whole.irregular_rhythm
    for left_out in [beat for beat in whole.beats if beat.accepted][:6]:
        after = compute_markers(beats, excluded=[left_out])
        pairs = zip(whole.beats, after.beats, strict=True)
        assert [old for old, new in pairs if old.reason != new.reason] == [left_out]
        assert after.irregular_rhythm
        assert after.markers["heart_rate_bpm"] == whole.markers["heart_rate_bpm"]


def test_exclusion_below_the_floor_is_announced_and_gives_no_number(records, db):
    session = records.visit()
    recording = records.scan(session)
    assert [exclude(records, recording, n).status for n in (1, 3, 5, 7)] == ["ok"] * 4
    with pytest.raises(InvalidError, match="Fewer than 6"):
        exclude(records, recording, 8)
    result = exclude(records, recording, 8, confirmed=True)
    assert (result.status, result.markers, session.stage) == ("unusable", {}, "registered")
    assert "excluded on review" in result.reason
    assert not any(beat.markers for beat in evidence_of(db, result).beats)


def test_only_a_beat_that_counts_is_excluded_and_only_once(records, db):
    recording = scan_of(records, records.visit())
    assert exclude(records, recording, 0) is exclude(records, recording, 0)
    with pytest.raises(ConflictError, match="already excluded"):
        exclude(records, recording, 0, "Another reason")
    with pytest.raises(ConflictError, match="counts in no result"):
        exclude(records, recording, 10)
    with pytest.raises(NotFoundError):
        exclude(records, recording, 11)
    recording.discarded_at = recording.ended_at
    with pytest.raises(ConflictError, match="discarded"):
        exclude(records, recording, 1)
    assert len(all_results(db, recording.id)) == 2


def test_each_revision_is_drawn_with_its_own_inputs_and_says_what_changed(records, client):
    session = records.visit()
    reading = records.cuff(session, 150, 60)
    path = f"/api/v1/recordings/{scan_of(records, session).id}"
    client.headers.update(records.bearer(Role.PHYSICIAN))
    typed = {"systolic_mmhg": 150, "diastolic_mmhg": 90, "reason": "Mistyped"}
    client.post(f"/api/v1/cuff-readings/{reading.id}/correct", json=typed)
    client.post(f"{path}/beats/3/exclude", json={"reason": "Swallowed"})
    client.post(f"{path}/beats/3/restore", json={"reason": "Sound"})

    changes = [each["changes"] for each in client.get(f"{path}/revisions").json()["items"]]
    assert [[(c["kind"], c["by_name"], c["reason"]) for c in each] for each in changes] == [
        [("beat_restored", "physician", "Sound")],
        [("beat_excluded", "physician", "Swallowed")],
        [("cuff_corrected", "physician", "Mistyped")],
        [],
    ]
    for revision, diastolic_mmhg in [(1, 60), (4, 90)]:
        waves = client.get(f"{path}/evidence", params={"revision": revision}).json()["waves"]
        assert waves["pressure"]["values"][0] == pytest.approx(diastolic_mmhg, abs=3)
    parts = np.add(waves["forward"]["values"], waves["backward"]["values"])
    gaussians = sum(np.array(w["values"]) for name, w in waves.items() if "gaussian" in name)
    assert parts == pytest.approx(gaussians, abs=0.005)
    assert client.get(f"{path}/evidence?revision=5").status_code == 404


def test_page_opens_whatever_the_scans_are(records, db, client):
    records.sign_in(client, Role.PHYSICIAN)
    session = records.visit()
    page = f"/sessions/{session.id}/review"
    assert "This visit has no scan" in client.get(page).text
    records.scan(session, beats=0, reason="no artery was found")
    assert "This scan found no beats" in client.get(page).text
    failed = records.scan(session, beats=3, reason="the probe was lifted")
    assert set(evidence_charts(evidence_of(db, current_result(db, failed.id)))) == {
        "scan",
        "overlay",
    }
    assert "The probe was lifted." in client.get(page).text

    good, discarded = scan_of(records, session), records.scan(session)
    discarded.discarded_at, discarded.discard_reason = discarded.ended_at, "Wrong side"
    current_result(db, good.id).algorithm_version = "0"
    running = records.running_scan(session)
    shown = client.get(page).text
    assert "This result came from algorithm 0" in shown
    assert len(shown) < 150_000
    assert "Wrong side" in client.get(f"{page}?scan={discarded.id}").text
    assert "This scan is still running" in client.get(f"{page}?scan={running.id}").text
    someone_elses = records.scan(records.visit())
    assert client.get(f"{page}?scan={someone_elses.id}").status_code == 404
