import csv
import hashlib
import io
import logging
import math
import re
from datetime import timedelta

import pytest
from sqlalchemy import func, select, update

from backend.ground.database.base import now
from backend.ground.scratch import SentFile
from backend.records.clips import drafts
from backend.records.clips.arrivals import store_arrival
from backend.records.models.clips import ClipPart, ClipPicture, ScannerClip
from backend.records.schema import metadata
from backend.records.visits.reprocessing import Outcome, reprocess
from tests.camp_clips import NAME, RULER_X, dicom, stored_clip, video
from tests.every_record import reading_in_process

# With the cuff's own pressures, as `beta_brachial` takes them.
BETA = math.log(120 / 80) / (0.45 / 6)
# A finger misses the marks at 20 and 220 by a few pixels.
TAPS = {"x1": RULER_X + 2, "y1": 23, "x2": RULER_X - 2, "y2": 217, "distance_mm": 20, "depth_cm": 3}


class Visit:
    def __init__(self, api, records, camp=None, **fields):
        self.api, self.row = api, records.visit(camp, **fields)
        records.cuff(self.row)
        self.url = f"/api/v1/sessions/{self.row.id}"

    def send(self, data, name=f"{NAME}.dcm"):
        return self.api.post(f"{self.url}/clips", params={"filename": name}, content=data)

    def measure(self, clip, **changes):
        return self.api.post(f"{self.url}/clips/{clip['id']}/measure", json=changes)

    def confirm(self, clip, **given):
        given = {"side": "left", "posture": "supine"} | given
        return self.api.post(f"{self.url}/clips/{clip['id']}/confirm", json=given)

    def waiting(self):
        return [clip["id"] for clip in self.api.get(f"{self.url}/clips").json()["items"]]


@pytest.fixture
def api(client, records):
    client.headers.update(records.bearer("admin"))
    with reading_in_process():
        yield client


@pytest.fixture
def visit(api, records):
    return Visit(api, records)


@pytest.fixture
def arrive(records, tmp_path):
    def arrived(data, device=None):
        path = tmp_path / f"{NAME}.dcm"
        path.write_bytes(data)
        file = SentFile(path, len(data), hashlib.sha256(data).hexdigest())
        clip = store_arrival(records.db, device or records.device(), file, sender="CART1")
        records.db.commit()
        return {"id": str(clip.id)}

    return arrived


def counts(db):
    tables = ScannerClip, ClipPart, ClipPicture
    return [db.scalar(select(func.count()).select_from(table)) for table in tables]


def test_dicom_clip_is_a_full_scan_and_its_name_reaches_no_log_or_export(api, visit, caplog):
    caplog.set_level(logging.DEBUG, "backend")
    clip = visit.send(dicom()).json()
    assert NAME in clip["findings"]["names"][0]
    assert visit.send(dicom()).json()["id"] == clip["id"]
    scan = visit.confirm(clip).json()
    assert visit.confirm(clip).json() == scan
    recording, markers = scan["recording"], scan["result"]["markers"]
    assert (recording["source"], recording["signal_kind"]) == ("clip", "clip")
    assert markers["beta_brachial"] == pytest.approx(BETA, rel=0.1)
    assert markers["imt_mm"] == pytest.approx(0.7, abs=0.15)
    assert api.get(f"{visit.url}/clips/{clip['id']}/original").content == dicom()
    assert api.get(f"{visit.url}/report.pdf").is_success
    assert api.get(f"{visit.url}/slip").is_success

    subject = f"subjects/{visit.row.subject_id}"
    paths = ["cohort.csv", f"{subject}/fhir", f"recordings/{recording['id']}/waveforms.csv"]
    answers = [api.get(f"/api/v1/{path}?deidentified=true") for path in paths]
    answers.append(api.get("/api/v1/audit.csv"))
    for answer in answers:
        assert answer.is_success, answer.url
        assert NAME not in answer.text + str(answer.headers)
    [row] = csv.DictReader(io.StringIO(answers[0].text.lstrip("\ufeff")))
    assert (row["source"], row["signal_kind"]) == ("clip", "clip")
    assert float(row["imt_mm"]) == pytest.approx(0.7, abs=0.15)
    assert "common carotid artery" in answers[1].text
    assert "recording.clip" in answers[3].text

    refused = visit.send(dicom()[:2000], f"Mrs.{NAME}")
    assert refused.status_code == 422
    assert NAME.lower() not in refused.text.lower()
    assert not [r for r in caplog.records if NAME in r.getMessage() and "httpx" not in r.name]


def test_erasure_removes_clips_pictures_and_arrivals_that_may_be_theirs(api, visit, arrive, db):
    visit.confirm(visit.send(dicom()).json())
    arrive(dicom(2.4))
    assert all(counts(db))
    subject = visit.row.subject
    assert api.post(f"/api/v1/subjects/{subject.id}/erase", json={"code": subject.code}).is_success
    assert counts(db) == [0, 0, 0]
    assert not any(NAME in str(db.execute(select(t)).all()) for t in metadata.sorted_tables)


def test_arrival_is_no_ones_until_confirmed_and_counts_for_one_person(api, visit, records, arrive):
    device, other = records.device(), Visit(api, records, name="Someone Else")
    clip = arrive(dicom(), device)
    assert arrive(dicom(), device) == clip
    assert visit.confirm(clip).status_code == 409
    assert visit.measure(clip).json()["session_id"] is None
    assert other.waiting() == [clip["id"]]
    scan = visit.confirm(clip).json()["recording"]
    assert other.waiting() == []
    assert other.confirm(clip).status_code == 404
    assert api.get(f"{other.url}/clips/{clip['id']}/pictures/0").status_code == 404
    assert "already counts" in other.confirm(other.send(dicom()).json()).text

    api.post(f"/api/v1/recordings/{scan['id']}/discard", json={"reason": "Wrong person"})
    assert arrive(dicom(), device) != clip


def test_only_unconfirmed_clips_are_swept(visit, arrive, db):
    kept = visit.send(dicom()).json()
    visit.confirm(kept)
    arrive(dicom(2.4))
    drafts.delete_expired(db)
    assert counts(db)[0] == 2
    db.execute(update(ScannerClip).values(received_at=now() - timedelta(hours=25)))
    drafts.delete_expired(db)
    assert [str(key) for key in db.scalars(select(ScannerClip.id))] == [kept["id"]]


def test_two_short_clips_of_one_artery_make_a_scan(visit, records, sessions):
    first, second = (visit.send(dicom(2.4, seed)).json() for seed in (0, 1))
    wider = visit.send(dicom(2.4, lumen_mm=8)).json()
    assert first["findings"]["good_beats"] == 2
    assert "needs 3 good beats" in visit.confirm(first).text
    assert "needs 3 good beats" in visit.confirm(first, second_clip_id=first["id"]).text
    assert "different widths" in visit.confirm(first, second_clip_id=wider["id"]).text
    strangers = stored_clip(records.db, records.visit(name="Someone Else"), "Madeup")
    assert visit.confirm(first, second_clip_id=str(strangers.id)).status_code == 404
    result = visit.confirm(second, second_clip_id=first["id"]).json()["result"]
    assert (result["good_beats"], result["irregular_rhythm"]) == (4, False)
    assert result["markers"]["beta_brachial"] == pytest.approx(BETA, rel=0.1)
    assert [outcome for _, outcome in reprocess(sessions, everything=True)] == [Outcome.UNCHANGED]


def test_simulated_clip_enters_only_a_training_camp(api, visit, records, arrive):
    assert visit.send(dicom(simulated=True)).status_code == 409
    assert visit.measure(arrive(dicom(simulated=True))).status_code == 409
    made_up = arrive(dicom(), records.device("simulator"))
    assert visit.waiting() == []
    assert visit.measure(made_up).status_code == 404
    assert visit.send(dicom()).status_code == 409
    practice = Visit(api, records, records.new_camp(training=True))
    practice.measure(made_up)
    assert practice.confirm(made_up).json()["recording"]["source"] == "simulated_clip"


def test_scale_is_tapped_and_then_only_offered_and_only_at_that_depth(visit):
    clip = visit.send(video(), "a.mp4").json()
    assert (clip["findings"]["mm_per_px"], clip["offered_scales"]) == (None, [])
    assert visit.confirm(clip).status_code == 409
    for wrong in ({"y2": 30}, {"distance_mm": 2}, {"distance_mm": 40}, {"x1": 900}):
        assert visit.measure(clip, taps=TAPS | wrong).status_code == 422
    found = visit.measure(clip, taps=TAPS).json()["findings"]
    assert found["mm_per_px"] == pytest.approx(0.1, rel=0.003)
    assert found["diameter_mm"] == pytest.approx(6, abs=0.3)

    later = visit.send(video(2.4, seed=1), "b.mp4").json()
    assert later["findings"]["mm_per_px"] is None
    [offered] = later["offered_scales"]
    assert offered["depth_cm"] == 3
    assert visit.measure(later, taps=offered).json()["findings"]["mm_per_px"] == found["mm_per_px"]
    for marks_px in (45, 25, 1000):
        assert visit.send(video(0.2, marks_px=marks_px), "c.mp4").json()["offered_scales"] == []
    assert visit.measure(visit.send(dicom(2.4)).json(), taps=TAPS).status_code == 409


def test_box_is_obeyed_and_a_stale_view_is_not_accepted(visit):
    clip = visit.send(dicom()).json()
    beside = visit.measure(clip, box={"left": 20, "top": 175, "right": 200, "bottom": 235}).json()
    assert beside["findings"]["obstacle"]
    box = {"left": 20, "top": 60, "right": 130, "bottom": 180}
    near = visit.measure(clip, box=box).json()["findings"]["film"]["frames"][0]["near"]
    assert all(20 <= x <= 130 and y == pytest.approx(90, abs=4) for x, y in near)
    assert visit.confirm(clip, edition=clip["edition"]).status_code == 409


def test_clip_has_its_own_course_and_no_centile_from_a_table(api, visit, records):
    head = "marker,sex,posture,age_from_years,age_to_years,p10,p90\n"
    table = head + f"beta,{visit.row.subject.sex},supine,1,110,4,12"
    api.post("/api/v1/reference-tables", content=table, params={"title": "T", "source": "S"})
    live = records.scan(visit.row)
    scan = visit.confirm(visit.send(dicom()).json()).json()["recording"]
    review = f"/sessions/{visit.row.id}/review?scan="
    records.sign_in(api, "admin")
    assert "There are no centiles" not in api.get(f"{review}{live.id}").text
    assert "There are no centiles" in api.get(f"{review}{scan['id']}").text
    history = api.get(f"/api/v1/subjects/{visit.row.subject_id}").text
    assert re.search(r'"signal_kind": ?"clip", ?"signal_version": ?\d+}, ?"markers"', history)
