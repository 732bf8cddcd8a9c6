from backend.records.clinical.pressure import Advice
from backend.records.review.revisions import revisions_of
from backend.records.visits.cuff import (
    CuffCorrection,
    NewCuffReading,
    add_cuff_reading,
    correct_cuff_reading,
)
from backend.records.visits.referrals import ReferralWithdrawal, withdraw
from backend.records.visits.urgent_referral import referrals_in_force


def correct(records, reading, systolic, diastolic, **fields):
    typed = CuffCorrection(
        systolic_mmhg=systolic, diastolic_mmhg=diastolic, reason="Mistyped", **fields
    )
    correct_cuff_reading(records.db, reading.id, typed, by=records.operator)


def test_urgent_pressure_raises_one_referral_without_a_scan(records):
    session = records.visit()
    records.cuff(session, 182, 100)
    records.cuff(session, 186, 104)
    (referral,) = referrals_in_force(records.db, [session.id])
    assert referral.urgency is Advice.URGENT
    assert (session.stage, session.urgency) == ("referred", Advice.URGENT.rank)


def test_lower_second_reading_does_not_take_the_referral_back(records):
    session = records.visit()
    records.cuff(session, 182, 100)
    records.cuff(session, 174, 96)
    assert session.stage == "referred"


def test_corrected_typo_withdraws_the_referral(records):
    session = records.visit()
    correct(records, records.cuff(session, 182, 80), 128, 80)
    assert referrals_in_force(records.db, [session.id]) == []
    assert (session.stage, session.urgency) == ("cuff_done", 0)


def test_reading_of_someone_else_is_struck_out_of_referral_and_result(records, client):
    session = records.visit()
    reading = records.cuff(session, 190, 115)
    recording = records.scan(session)
    for _ in range(2):
        url = f"/api/v1/cuff-readings/{reading.id}/strike-out"
        assert client.post(url, headers=records.bearer("operator")).status_code == 200
    records.db.expire_all()
    assert (session.stage, session.systolic_mmhg) == ("scanned", None)
    newest, first = revisions_of(records.db, recording)
    assert (newest.result.markers["beta"], first.result.markers["beta"] > 0) == (None, True)
    assert [change.kind for change in newest.changes] == ["cuff_struck_out"]


def test_correction_that_is_still_urgent_keeps_a_referral(records):
    session = records.visit()
    correct(records, records.cuff(session, 182, 80), 192, 80)
    assert len(referrals_in_force(records.db, [session.id])) == 1


def test_pressure_after_exercise_refers_no_one(records):
    session = records.visit()
    records.cuff(session, 190, 90, condition="post_exercise")
    assert (session.stage, session.advice.name) == ("cuff_done", "recheck")


def test_withdrawal_does_not_answer_a_reading_that_is_corrected_to_urgent_later(records):
    session = records.visit()
    records.cuff(session, 182, 100)
    records.cuff(session, 184, 100)
    mistyped = records.cuff(session, 122, 100)
    (referral,) = referrals_in_force(records.db, [session.id])
    withdraw(
        records.db, referral.id, ReferralWithdrawal(reason="Seen"), by=records.users["physician"]
    )
    records.cuff(session, 150, 90)
    assert referrals_in_force(records.db, [session.id]) == []
    correct(records, mistyped, 222, 100)
    assert len(referrals_in_force(records.db, [session.id])) == 1


def test_withdrawal_does_not_answer_a_past_reading_that_is_entered_later(records):
    session = records.visit()
    records.cuff(session, 182, 100)
    (referral,) = referrals_in_force(records.db, [session.id])
    seen = ReferralWithdrawal(reason="Seen")
    withdraw(records.db, referral.id, seen, by=records.users["physician"])
    past = NewCuffReading(systolic_mmhg=200, diastolic_mmhg=100)
    reading = add_cuff_reading(
        records.db, session.id, past, by=records.operator, at=session.started_at
    )
    assert [r.reading_id for r in referrals_in_force(records.db, [session.id])] == [reading.id]


def test_corrected_condition_moves_the_reading_between_scans_and_refers(records):
    session = records.visit()
    reading = records.cuff(session, 190, 100, condition="post_exercise")
    scans = [records.scan(session, condition=each) for each in ("rest", "post_exercise")]
    correct(records, reading, 190, 100, condition="rest")
    assert session.stage == "referred"
    resting, exercised = (revisions_of(records.db, scan)[0] for scan in scans)
    assert resting.result.inputs["cuff"]["systolic_mmhg"] == 190
    assert exercised.result.inputs["cuff"] is None
    assert [change.kind for change in resting.changes + exercised.changes] == ["cuff_corrected"] * 2


def test_stage_follows_the_visit(records):
    session = records.visit()
    assert session.stage == "registered"
    records.cuff(session, 150, 85)
    records.scan(session, reason="Moved")
    assert (session.stage, session.urgency) == ("cuff_done", Advice.RECHECK.rank)
    records.scan(session)
    assert session.stage == "scanned"
