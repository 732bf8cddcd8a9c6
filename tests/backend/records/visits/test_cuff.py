import math
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from backend.ground.errors import ConflictError, InvalidError
from backend.records.models.accounts import Role
from backend.records.visits.cuff import CuffCorrection, correct_cuff_reading
from backend.records.visits.results import all_results, current_result

STRAIN = 0.5 / 6


def beta(systolic, diastolic):
    return pytest.approx(math.log(systolic / diastolic) / STRAIN, rel=0.01)


def test_reading_after_the_scan_makes_a_new_result_and_keeps_the_old(records, db):
    session = records.visit()
    records.cuff(session, 120, 80)
    recording = records.scan(session)
    records.cuff(session, 140, 84, timing="after")

    new, old = all_results(db, recording.id)
    assert old.markers["beta_brachial"] == beta(120, 80)
    assert new.markers["beta_brachial"] == beta(130, 82)
    assert current_result(db, recording.id) is new
    assert (len(new.inputs["cuff_reading_ids"]), new.inputs["form_factor"]) == (2, 0.4)


def test_before_and_after_weigh_the_same(records, db):
    session = records.visit()
    records.cuff(session, 150, 90, mean_mmhg=110)
    records.cuff(session, 130, 80)
    records.cuff(session, 120, 70, timing="after")
    cuff = current_result(db, records.scan(session).id).inputs["cuff"]
    assert cuff == {"systolic_mmhg": 130, "diastolic_mmhg": 77.5, "mean_mmhg": 97.5}


def test_resting_reading_never_calibrates_a_scan_after_exercise(records, db):
    session = records.visit()
    records.cuff(session, 120, 80)
    resting, exercised = records.scan(session), records.scan(session, condition="post_exercise")
    assert current_result(db, exercised.id).markers["beta"] is None

    records.cuff(session, 170, 85, condition="post_exercise")
    assert current_result(db, exercised.id).markers["beta_brachial"] == beta(170, 85)
    assert current_result(db, resting.id).markers["beta_brachial"] == beta(120, 80)


def test_correction_keeps_the_old_reading_and_a_second_is_told(records, db):
    session = records.visit()
    typo = records.cuff(session, 210, 80)
    recording = records.scan(session)
    correction = CuffCorrection(systolic_mmhg=120, diastolic_mmhg=80, reason="Swapped digits")
    corrected = correct_cuff_reading(db, typo.id, correction, by=records.operator)

    assert (typo.systolic_mmhg, corrected.replaces_id) == (210, typo.id)
    assert [r.markers["beta_brachial"] for r in all_results(db, recording.id)] == [
        beta(120, 80),
        beta(210, 80),
    ]
    with pytest.raises(ConflictError, match="already corrected"):
        correct_cuff_reading(db, typo.id, correction, by=records.operator)


@pytest.mark.parametrize(
    ("systolic", "diastolic", "mean", "field"),
    [
        (80, 120, None, "systolic_mmhg"),
        (90, 90, None, "systolic_mmhg"),
        (120, 80, 72, "mean_mmhg"),
        (120, 110, None, "confirmed"),
        (69, 45, None, "confirmed"),
        (120, 39, None, "confirmed"),
        (301, 100, None, "confirmed"),
        (250, 181, None, "confirmed"),
    ],
)
def test_slip_of_the_finger_is_caught(records, systolic, diastolic, mean, field):
    with pytest.raises(InvalidError) as refusal:
        records.cuff(records.visit(), systolic, diastolic, mean_mmhg=mean, confirmed=False)
    assert refusal.value.field == field


def test_unusual_reading_is_taken_once_confirmed(records):
    assert records.cuff(records.visit(), 66, 38, confirmed=True).systolic_mmhg == 66


def test_readings_sent_at_once_all_count_and_a_repeat_does_not(client, records, db):
    session = records.visit()
    recording, headers, key = records.scan(session), records.bearer(Role.OPERATOR), str(uuid4())

    def send(systolic):
        reading = {"systolic_mmhg": systolic, "diastolic_mmhg": 80, "request_key": key}
        path = f"/api/v1/sessions/{session.id}/cuff-readings"
        return client.post(path, json=reading, headers=headers).status_code

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(send, [120, 120, 130, 140])) == {201}
    result = current_result(db, recording.id)
    assert (result.revision, result.inputs["cuff"]["systolic_mmhg"]) == (4, 130)
