import pytest
from sqlalchemy import select

from backend.ground.database.base import now
from backend.records.clinical.pressure import Advice, Guideline
from backend.records.models.audit import AuditEntry
from backend.records.models.referrals import Referral
from backend.records.visits.status import update_visit_status


@pytest.fixture
def read(client, records):
    headers = records.bearer("operator")
    return lambda session, **query: client.get(
        f"/api/v1/sessions/{session.id}/slip", headers=headers, params=query
    )


def test_step_and_meaning_follow_the_published_limits(records, read):
    for pressure, step, meaning in [
        (None, "no_reading", "was not measured"),
        ((129, 84), "routine", "was not high"),
        ((139, 89), "routine", "was a little raised"),
        ((140, 80), "recheck", "was high"),
        ((150, 100), "same_day", "was high"),
        ((180, 95), "urgent", "was very high"),
    ]:
        session = records.visit()
        if pressure:
            records.cuff(session, *pressure)
        slip = read(session).json()
        assert slip["step"] == step
        assert meaning in slip["text"]["meaning"]
        assert (slip["systolic_mmhg"], slip["diastolic_mmhg"]) == (pressure or (None, None))
        assert (slip["text"]["place"] is None) == (step in ("routine", "no_reading"))


def test_one_urgent_reading_is_named_when_the_mean_is_lower(records, read):
    records.camp.referral_place = "Taluk hospital"
    session = records.visit()
    records.cuff(session, 184, 96)
    records.cuff(session, 150, 90)
    slip = read(session).json()
    assert (slip["step"], slip["systolic_mmhg"]) == ("urgent", 167)
    assert slip["text"]["meaning"] == "One reading was very high: 184/96."
    assert slip["text"]["place"] == "Taluk hospital"


def test_pressure_after_exercise_is_not_the_slips_pressure(records, read):
    session = records.visit()
    records.cuff(session, 190, 90, condition="post_exercise")
    assert read(session).json()["systolic_mmhg"] is None


def test_physicians_referral_gives_its_place_but_not_its_reason(records, read):
    session = records.visit()
    records.cuff(session, 118, 76)
    raised = {"raised_at": now(), "raised_by_id": records.users["physician"].id}
    where = {"urgency": Advice.ROUTINE, "reason": "Bruit", "destination": "Heart clinic"}
    records.db.add(Referral(visit_id=session.id, **where, **raised))
    update_visit_status(records.db, session.id)
    records.db.commit()
    response = read(session)
    assert response.json()["step"] == "referred"
    assert response.json()["text"]["place"] == "Heart clinic"
    assert "Bruit" not in response.text


def test_discarded_scan_is_not_mentioned(records, read):
    session = records.visit()
    records.cuff(session)
    recording = records.scan(session)
    assert "was scanned" in read(session).json()["text"]["scan"]
    recording.discarded_at = now()
    records.db.commit()
    assert "No neck scan" in read(session).json()["text"]["scan"]


def test_camp_gives_the_language_and_the_guideline(records, read):
    records.camp.language, records.camp.guideline = "ta", Guideline.ACC_AHA_2017
    session = records.visit()
    records.cuff(session, 132, 78)
    slip = read(session).json()
    assert (slip["text"]["language"], slip["pressure_class"]) == ("ta", "Stage 1 range")
    assert slip["text"]["translation"]
    assert read(session, language="en").json()["text"] == slip["english"]
    assert "en, hi, ta" in read(session, language="xx").json()["detail"]


def test_childs_slip_leaves_the_pressure_to_a_doctor_in_each_language(records, read):
    session = records.visit(age_years=17)
    assert read(session).json()["text"]["cautions"] == []
    records.cuff(session)
    for language, child in [("en", "child"), ("hi", "बच्चे"), ("ta", "குழந்தை")]:
        assert child in read(session, language=language).json()["text"]["meaning"]


def test_slip_is_audited_and_needs_consent(records, read):
    session = records.visit()
    assert read(session).json()["text"]["training"] is None
    entry = records.db.scalars(select(AuditEntry).filter_by(action="session.slip")).one()
    assert (entry.target_id, entry.user_id) == (session.id, records.operator.id)
    session.subject.consent_withdrawn_at = now()
    records.db.commit()
    assert read(session).status_code == 409
