from datetime import timedelta

import pytest
from sqlalchemy import func, select

from backend.ground.database.base import now
from backend.records.models.accounts import Role
from backend.records.models.visits import Intake
from tests.every_record import reading_in_process
from tests.waveform_files import diameter_table


@pytest.fixture
def api(client, records):
    """`api(path)` reads, and `api(path, **values)` posts."""
    headers = records.bearer(Role.OPERATOR)

    def call(path, method=None, **values):
        method = method or ("POST" if values else "GET")
        return client.request(method, f"/api/v1{path}", json=values or None, headers=headers)

    return call


def test_unanswered_stays_null_and_bmi_has_both_classes(api, records):
    visit = f"/sessions/{records.visit().id}"
    assert (
        api(f"{visit}/intakes", height_cm=160, weight_kg=66.56, diabetes=False).status_code == 201
    )
    seen = api(visit).json()
    assert [seen["intake"][name] for name in ("diabetes", "smoking")] == [False, None]
    mass = seen["body_mass"]
    assert mass["bmi_kg_m2"] == 26
    assert (mass["who"]["name"], mass["indian"]["name"]) == ("overweight", "obese")
    assert (seen["next_step"], seen["advice"]) == ("cuff", None)


def test_mistyped_size_is_caught_and_only_a_possible_one_can_be_confirmed(api, records):
    for height_cm, weight_kg, words, possible in [
        (1.65, 60, "metres", False),
        (5.5, 60, "feet", False),
        (1650, 60, "40 to 260", False),
        (165, 0, "2 to 400", False),
        (62, 165, "swapped", True),
        (65, 60, "height of 65", True),
        (165, 6, "weight of 6", True),
        (190, 30, "BMI of 8.3", True),
    ]:
        path = f"/sessions/{records.visit().id}/intakes"
        size = {"height_cm": height_cm, "weight_kg": weight_kg}
        assert words in api(path, **size).json()["detail"]
        assert api(path, **size, confirmed=True).status_code == (201 if possible else 422)


def test_return_visit_is_offered_the_last_answers_and_doubts_big_changes(api, client, records):
    first = records.visit(at=now() - timedelta(days=90))
    api(f"/sessions/{first.id}/intakes", height_cm=160, weight_kg=60, smoking="former")
    records.cuff(first, 122, 80)
    visit = f"/sessions/{records.visit(subject=first.subject).id}"

    page = client.get(visit, headers=records.bearer(Role.OPERATOR)).text
    assert 'value="160"' in page
    assert 'value="60"' not in page
    assert api(visit).json()["intake"] is None
    doubts = api(f"{visit}/intakes", height_cm=170, weight_kg=80).json()["detail"]
    assert "160 cm" in doubts
    assert "60 kg" in doubts
    jump = api(f"{visit}/cuff-readings", systolic_mmhg=212, diastolic_mmhg=80).json()
    assert (jump["field"], "122/80" in jump["detail"]) == ("confirmed", True)
    exercised = {"systolic_mmhg": 190, "diastolic_mmhg": 80, "condition": "post_exercise"}
    assert api(f"{visit}/cuff-readings", **exercised).status_code == 201


def test_second_editor_is_told_and_a_double_tap_makes_one_intake(api, records):
    path = f"/sessions/{records.visit().id}/intakes"
    (first,) = {api(path, height_cm=160).json()["id"] for _ in range(2)}
    assert api(path, height_cm=161).status_code == 409
    assert api(path, height_cm=161, replaces_id=first).status_code == 201
    assert api(path, height_cm=162, replaces_id=first).status_code == 409
    assert records.db.scalar(select(func.count(Intake.id))) == 2


def test_readings_more_than_ten_apart_call_for_another(api, records):
    session, asked = records.visit(), []
    for pressures in [(120, 80), (130, 80), (141, 80), (141, 91), (140, 90)]:
        records.cuff(session, *pressures)
        asked.append(api(f"/sessions/{session.id}").json()["needs_another_reading"])
    assert asked == [False, False, True, True, False]


def test_pressure_is_classed_by_the_camps_guideline(api, records):
    session = records.visit()
    records.cuff(session, 132, 78)
    for guideline, name in [("ish_2020", "high_normal"), ("acc_aha_2017", "stage_1")]:
        records.camp.guideline = guideline
        records.db.commit()
        assert api(f"/sessions/{session.id}").json()["pressure_class"]["name"] == name


def test_discarded_scan_is_kept_and_no_longer_counts(api, records):
    session = records.visit()
    records.cuff(session)
    path = f"/recordings/{records.scan(session).id}/discard"
    assert [api(path, reason=why).status_code for why in ("A", "A", "B")] == [200, 200, 409]
    seen = api(f"/sessions/{session.id}").json()
    assert (seen["session"]["stage"], seen["next_step"]) == ("cuff_done", "scan")
    assert seen["scans"][0]["recording"]["discard_reason"] == "A"


def test_restored_scan_counts_again_with_todays_cuff_and_its_discard_is_kept(api, client, records):
    session = records.visit()
    scan = f"/recordings/{records.scan(session).id}"
    for reason in ("Wrong person", "Moved"):
        api(f"{scan}/discard", reason=reason)
        records.cuff(session)
        assert [api(f"{scan}/restore", "POST").json()["discarded_at"] for _ in "ab"] == [None] * 2
    visit = api(f"/sessions/{session.id}").json()
    [seen] = visit["scans"]
    assert visit["session"]["stage"] == "scanned"
    assert len(seen["result"]["inputs"]["cuff_reading_ids"]) == 2
    assert [each["reason"] for each in seen["undone_discards"]] == ["Wrong person", "Moved"]
    review = client.get(f"/sessions/{session.id}/review", headers=records.bearer(Role.PHYSICIAN))
    assert "discarded: Wrong person" in review.text


def test_file_that_was_imported_again_is_not_restored_beside_its_twin(api, client, records):
    uploads = f"/api/v1/sessions/{records.visit().id}/imports?filename=neck.csv"

    def imported():
        with reading_in_process():
            draft = client.post(
                uploads, content=diameter_table(seconds=4), headers=records.bearer(Role.OPERATOR)
            )
        scan = api(f"/imports/{draft.json()['id']}/confirm", side="left", posture="supine")
        return f"/recordings/{scan.json()['recording']['id']}"

    first = imported()
    api(f"{first}/discard", reason="A")
    second = imported()
    assert api(f"{first}/restore", "POST").status_code == 409
    api(f"{second}/discard", reason="A")
    assert api(f"{first}/restore", "POST").status_code == 200


def test_operator_learns_nothing_of_a_visit_to_another_camp(client, records):
    theirs = records.visit(at=now() - timedelta(days=90), name="Asha Madeup")
    answers = {"height_cm": 160, "on_pressure_medication": True, "medication": "Amlodipine"}
    client.post(
        f"/api/v1/sessions/{theirs.id}/intakes", json=answers, headers=records.bearer("operator")
    )
    records.cuff(theirs, 178, 108)
    camp = records.outsider()
    visit = f"/sessions/{records.visit(camp, theirs.subject).id}"

    for role, sees in (("admin", True), ("outsider", False)):
        client.headers.update(records.bearer(role))
        assert ("Amlodipine" in client.get(visit).text) == sees
        assert ("Amlodipine" in client.get(f"/api/v1{visit}").text) == sees
        assert ("2 visits" in client.get(f"/camps/{camp.id}/find?q=asha").text) == sees
        reading = {"systolic_mmhg": 110, "diastolic_mmhg": 70}
        assert (
            "178/108" in client.post(f"/api/v1{visit}/cuff-readings", json=reading).text
        ) == sees
        taller = client.post(f"/api/v1{visit}/intakes", json={"height_cm": 180})
        assert ("160 cm" in taller.text) == sees


@pytest.mark.parametrize(("age_years", "warned"), [(17, True), (18, False)])
def test_childs_pages_say_that_the_limits_are_for_adults(client, records, age_years, warned):
    session = records.visit(age_years=age_years)
    records.cuff(session)
    client.headers.update(records.bearer(Role.ADMIN))
    visit = f"/sessions/{session.id}"
    for page in (visit, f"{visit}/review"):
        assert ("for adults" in client.get(page).text) == warned
    for path in (visit, f"{visit}/review"):
        assert client.get(f"/api/v1{path}").json()["is_child"] == warned


def test_running_scan_can_be_neither_discarded_nor_left_behind(api, records):
    session = records.visit()
    running = records.running_scan(session)
    assert api(f"/recordings/{running.id}/discard", reason="A").status_code == 409
    assert api(f"/sessions/{session.id}/finish", "POST").status_code == 409


def test_new_reading_puts_a_finished_visit_back_in_the_queue(api, records):
    session, queue = records.visit(), f"/camps/{records.camp.id}/queue"
    records.cuff(session)
    assert api(f"/sessions/{session.id}/finish", "POST").json()["finished_at"]
    assert api(queue).json()["items"] == []
    records.cuff(session, 185, 100)
    (entry,) = api(queue).json()["items"]
    assert (entry["urgent"], entry["next_step"]) == (True, "finish")


def test_page_left_open_from_another_day_starts_no_scan(api, records):
    old = records.visit(at=now() - timedelta(days=2))
    refusal = api(f"/sessions/{old.id}/recordings", device_id=str(records.device().id))
    assert "another day" in refusal.json()["detail"]


def test_closed_camp_takes_no_new_visit_but_ends_those_begun(api, records):
    begun, other = records.visit(), records.visit(records.new_camp())
    records.camp.closed_at = now()
    records.db.commit()
    path = f"/camps/{records.camp.id}/sessions"
    assert "closed" in api(path, subject_id=str(other.subject_id)).json()["detail"]
    assert api(path, subject_id=str(begun.subject_id)).json()["id"] == str(begun.id)
    assert records.cuff(begun).systolic_mmhg == 120


def test_nothing_more_is_recorded_once_consent_is_withdrawn(api, records):
    session = records.visit()
    session.subject.consent_withdrawn_at = now()
    records.db.commit()
    for refusal in [
        api(f"/camps/{records.camp.id}/sessions", subject_id=str(session.subject_id)),
        api(f"/sessions/{session.id}/intakes", height_cm=160),
        api(f"/sessions/{session.id}/cuff-readings", systolic_mmhg=120, diastolic_mmhg=80),
        api(f"/sessions/{session.id}/recordings", device_id=str(records.device().id)),
    ]:
        assert (refusal.status_code, "consent" in refusal.text) == (409, True)
    assert api(f"/camps/{records.camp.id}/queue").json()["total"] == 0
