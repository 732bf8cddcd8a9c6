"""Voiding and re-dating a visit, and moving a scan, through the API."""

from datetime import timedelta

import pytest
from sqlalchemy import select

from backend.ground.database.base import now
from backend.records.models.audit import AuditEntry
from backend.records.models.imports import Import
from backend.records.reference import cohort
from backend.records.visits.results import all_results, current_result
from tests.backend.records.subjects.test_record_care import api  # noqa: F401
from tests.camp_clips import stored_clip

# ruff: noqa: F811

WHY = {"reason": "Wrong person picked"}


def move(api, scan, visit, status=200):
    return api(f"/recordings/{scan.id}/move", WHY | {"session_id": str(visit.id)}, status)


def test_voided_visit_counts_nowhere_until_it_is_restored(api, records, db):
    visit = records.visit()
    records.cuff(visit, 190, 115)
    records.scan(visit)
    lists = [f"/camps/{visit.camp_id}/queue", "/worklist", "/referrals", "/cohort.csv"]
    lists += ["/beats.csv", f"/subjects/{visit.subject_id}"]

    def shown():
        found = {path: str(visit.id) in str(api(path)) for path in lists}
        found["fhir"] = "Encounter" in str(api(f"/subjects/{visit.subject_id}/fhir"))
        found["follow-up"] = bool(api("/follow-up")["items"])
        people = db.execute(cohort._PEOPLE, {"training": False, "most": 9}).all()
        return found | {"centiles": bool(people)}

    assert all(shown().values()), shown()
    for _double_tap in range(2):
        assert api(f"/sessions/{visit.id}/void", WHY)["voided_at"]
    assert not any(shown().values()), shown()
    pressure = {"systolic_mmhg": 120, "diastolic_mmhg": 80}
    api(f"/sessions/{visit.id}/cuff-readings", pressure, 409)
    api(f"/sessions/{visit.id}/slip", status=409)
    api(f"/sessions/{visit.id}/restore", {"reason": "It was her"})
    assert all(shown().values()), shown()
    made = api(f"/sessions/{visit.id}/amendments")["items"]
    assert [(each["kind"], each["reason"]) for each in made] == [
        ("restored", "It was her"),
        ("voided", WHY["reason"]),
    ]
    acts = db.scalars(select(AuditEntry.action).filter_by(subject_id=visit.subject_id)).all()
    assert (acts.count("session.void"), acts.count("session.restore")) == (1, 1)


def test_person_gets_a_fresh_visit_after_a_voided_one(api, records):
    visit = records.visit()
    api(f"/sessions/{visit.id}/void", {"reason": " "}, 422)
    api(f"/sessions/{visit.id}/void", WHY)
    assert records.visit(subject=visit.subject).id != visit.id
    assert "another visit" in api(f"/sessions/{visit.id}/restore", WHY, 409)["detail"]


def test_redated_visit_takes_its_readings_and_scans_along(api, records):
    visit = records.visit(age_years=5)
    reading, scan = records.cuff(visit), records.scan(visit)
    today, taken, started, back = visit.day, reading.taken_at, scan.started_at, timedelta(days=3)
    records.visit(subject=visit.subject, at=now() - timedelta(days=9))

    def redate(days, status=200):
        day = {"day": str(today + timedelta(days=days))}
        return api(f"/sessions/{visit.id}/redate", WHY | day, status)

    assert "last 20 years" in redate(1, 422)["detail"]
    assert "born" in redate(-3000, 422)["detail"]
    assert "another visit" in redate(-9, 409)["detail"]
    redate(-3)
    assert (visit.day, reading.taken_at, scan.started_at) == (
        today - back,
        taken - back,
        started - back,
    )
    assert api(f"/sessions/{visit.id}/amendments")["items"][0]["old_day"] == str(today)
    redate(0)
    assert reading.taken_at == taken


def test_moved_scan_is_worked_out_from_the_right_persons_pressure(api, records, db):
    wrong, right = records.visit(), records.visit(name="Right Person")
    records.cuff(wrong, 120, 80)
    records.cuff(right, 150, 75)
    scan, twin = records.scan(wrong), records.scan(right)
    before = current_result(db, scan.id).markers["beta"]
    api(f"/recordings/{scan.id}/discard", {"reason": "Wrong person"})
    api(f"/sessions/{wrong.id}/void", WHY)
    for _double_tap in range(2):
        move(api, scan, right)
    betas = [result.markers["beta"] for result in all_results(db, scan.id)]
    assert betas == pytest.approx([current_result(db, twin.id).markers["beta"], before])
    assert betas[0] > 1.5 * betas[1]
    assert (wrong.stage, right.stage, scan.discarded_at) == ("cuff_done", "scanned", None)
    assert scan.visit_id == right.id
    assert "scan_moved" in str(api(f"/recordings/{scan.id}/revisions"))
    filed = select(AuditEntry.subject_id).filter_by(target_id=scan.id)
    assert set(db.scalars(filed)) == {right.subject_id}
    api(f"/subjects/{wrong.subject_id}/erase", {"code": wrong.subject.code}, 204)
    assert current_result(db, scan.id).status == "ok"


def test_scan_moves_to_no_other_day_camp_or_void_visit_nor_while_it_runs(api, records):
    visit, void, free = records.visit(), records.visit(), records.visit()
    scan = records.scan(visit)
    api(f"/sessions/{void.id}/void", WHY)
    earlier = records.visit(at=now() - timedelta(days=2))
    for target in (void, earlier, records.visit(records.new_camp())):
        move(api, scan, target, 409)
    move(api, records.running_scan(visit), free, 409)
    api(f"/sessions/{visit.id}/void", WHY, 409)
    assert scan.visit_id == visit.id


def test_moved_scan_takes_its_file_and_clips_out_of_reach_of_an_erasure(api, records, db):
    wrong, right = records.visit(), records.visit()
    scan, clip = records.scan(wrong), stored_clip(db, wrong, "Madeup")
    kept = {"files": [], "sha256": "0", "choices": {}, "preview": {}, "edition": "0"}
    sent = {"uploaded_by_id": records.operator.id, "uploaded_at": now()}
    original = Import(visit_id=wrong.id, scan_id=scan.id, **kept, **sent)
    clip.scan_id = scan.id
    db.add(original)
    db.commit()
    move(api, scan, right)
    api(f"/subjects/{wrong.subject_id}/erase", {"code": wrong.subject.code}, 204)
    assert clip.visit_id == original.visit_id == right.id


def test_operator_moves_no_scan_into_another_teams_camp(client, records):
    scan, elsewhere = records.scan(records.visit()), records.visit(records.outsider())
    body, headers = WHY | {"session_id": str(elsewhere.id)}, records.bearer("operator")
    answer = client.post(f"/api/v1/recordings/{scan.id}/move", json=body, headers=headers)
    assert answer.status_code == 403


def test_operator_cannot_amend_a_signed_off_visit(client, records):
    visit = records.visit()
    visit.signed_off_at, headers = now(), records.bearer("operator")
    records.db.commit()
    assert (
        client.post(f"/api/v1/sessions/{visit.id}/void", json=WHY, headers=headers).status_code
        == 403
    )
