from datetime import timedelta

import pytest
from sqlalchemy import select

from backend.ground.database.base import now
from backend.records.models.accounts import Role
from backend.records.models.audit import AuditEntry

MARKUP = "<b>\"Made' Up</b>"


def pages_about(records, camp):
    """Every page that shows a subject, in each of its states."""
    session = records.visit(camp, name=MARKUP, place=MARKUP)
    device = records.device("simulator" if camp.training else "probe")
    reading = records.cuff(session)
    scans = [
        records.scan(session, device=device),
        records.scan(session, device=device, reason=MARKUP),
        records.running_scan(session, device),
    ]
    return [
        f"/camps/{camp.id}?q=made",
        f"/sessions/{session.id}",
        f"/cuff-readings/{reading.id}",
        f"/subjects/{session.subject_id}",
        "/subjects",
        *(f"/recordings/{scan.id}" for scan in scans),
    ]


@pytest.mark.parametrize("training", [False, True])
def test_every_page_marks_training_data_and_keeps_text_as_text(client, records, training):
    records.sign_in(client, Role.ADMIN)
    for path in pages_about(records, records.new_camp(training=training)):
        page = client.get(path).text
        assert "&lt;b&gt;" in page, path
        assert "<b>" not in page, path
        assert ("Training" in page) == training, path


def test_refused_form_keeps_what_was_typed(client, records):
    typed = records.sign_in(client, Role.OPERATOR) | {"name": "Meena", "age_years": "5o"}
    response = client.post(f"/camps/{records.camp.id}/register", data=typed)
    assert response.status_code == 422
    for expected in ('value="Meena"', 'value="5o"', "Enter a whole number.", "This is needed."):
        assert expected in response.text


def test_operator_sees_a_few_markers_and_the_physician_all(client, records):
    session = records.visit()
    records.cuff(session)
    path = f"/recordings/{records.scan(session).id}"
    pages = {role: client.get(path, headers=records.bearer(role)).text for role in Role}
    assert 'data-marker="heart_rate_bpm">60<' in pages[Role.OPERATOR]
    assert "Distensibility" not in pages[Role.OPERATOR]
    review = client.get(path, headers=records.bearer(Role.PHYSICIAN), follow_redirects=True)
    assert review.url.path == f"/sessions/{session.id}/review"
    assert "Distensibility" in review.text


def test_returning_subject_gets_one_session_a_day_and_a_history(client, records):
    earlier = records.visit(at=now() - timedelta(days=30))
    records.cuff(earlier, 150, 95)
    records.scan(earlier)
    hidden = records.sign_in(client, Role.OPERATOR)
    visit = f"/camps/{records.camp.id}/subjects/{earlier.subject_id}/visit"
    (location,) = {client.post(visit, data=hidden).headers["location"] for _ in range(2)}

    path = f"/api/v1/subjects/{earlier.subject_id}"
    today, before = client.get(path, headers=records.bearer(Role.PHYSICIAN)).json()["sessions"]
    assert location == f"/sessions/{today['session']['id']}"
    assert before["readings"][0]["systolic_mmhg"] == 150
    assert before["scans"][0]["result"]["markers"]["distension_mm"] == pytest.approx(0.5, rel=0.01)
    viewed = records.db.scalars(select(AuditEntry).filter_by(action="subject.view")).one()
    assert viewed.target_id == earlier.subject_id


@pytest.mark.parametrize("path", ["/nowhere", "/sessions/17"])
def test_wrong_address_gets_a_page_with_a_way_on(client, records, path):
    records.sign_in(client, Role.OPERATOR)
    response = client.get(path)
    assert response.status_code == 404
    assert "Go to the start page" in response.text
