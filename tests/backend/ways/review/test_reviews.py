from uuid import uuid4

import pytest

from backend.ground.errors import ConflictError, ForbiddenError
from backend.records.models.accounts import Role
from backend.records.review.case import view_case
from backend.records.review.exclusions import ExclusionRuling, exclude_beat
from backend.records.review.reviews import NewNote, SignOff, add_note, sign_off
from backend.records.visits.referrals import NewReferral, refer
from backend.records.visits.results import current_result


def look(records, session):
    return view_case(records.db, session.id, by=records.users[Role.PHYSICIAN])


def sign(records, session, role=Role.PHYSICIAN, **fields):
    new = SignOff(**{"seen": look(records, session).state} | fields)
    return sign_off(records.db, session.id, new, by=records.users[role])


def test_any_change_lapses_a_sign_off_and_refuses_one_drawn_before_it(records, db):
    session, physician = records.visit(), records.users[Role.PHYSICIAN]
    recording = records.scan(session)
    referral = NewReferral(urgency="recheck", destination="Clinic", reason="Bruit")
    for change in [
        lambda: records.cuff(session),
        lambda: exclude_beat(db, recording.id, 0, ExclusionRuling(reason="Moved"), by=physician),
        lambda: refer(db, session.id, referral, by=physician),
        lambda: records.scan(session, beats=0, reason="No artery"),
    ]:
        seen = look(records, session).state
        assert sign(records, session).result_ids == [str(current_result(db, recording.id).id)]
        assert look(records, session).sign_off
        change()
        assert look(records, session).sign_off is None
        with pytest.raises(ConflictError, match="changed while"):
            sign(records, session, seen=seen)
    assert len(look(records, session).reviews) == 4


def test_review_gives_the_step_that_the_slip_gives_and_not_the_means_milder_one(client, records):
    session = records.visit()
    records.cuff(session, 182, 100)
    records.cuff(session, 150, 90)
    page = client.get(f"/sessions/{session.id}/review", headers=records.bearer(Role.PHYSICIAN)).text
    assert "166/95" in page
    assert "Refer now" in page
    assert "See a doctor today" not in page


def test_sign_off_is_a_physicians_and_is_made_once(records, db):
    session, key = records.visit(), uuid4()
    with pytest.raises(ConflictError, match="Nothing has been measured"):
        sign(records, session)
    records.cuff(session)
    with pytest.raises(ForbiddenError):
        sign(records, session, Role.ADMIN)
    signed = sign(records, session, request_key=key)
    assert sign(records, session, request_key=key) is signed
    with pytest.raises(ConflictError, match="already signed off"):
        sign(records, session)
    note = add_note(db, session.id, NewNote(note=" One \r\n\r\nTwo"), by=records.users[Role.ADMIN])
    assert (note.note, look(records, session).sign_off) == ("One\nTwo", signed)


def test_api_signs_what_it_read_but_not_a_running_scan(records, client):
    session = records.visit()
    records.cuff(session, 190, 100)
    records.scan(session)
    client.headers.update(records.bearer(Role.PHYSICIAN))
    path = f"/api/v1/sessions/{session.id}"
    seen = {"seen": client.get(f"{path}/review").json()["state"]}
    assert client.post(f"{path}/sign-off", json=seen | {"note": "Sent on"}).status_code == 201
    case = client.get(f"{path}/review").json()
    assert case["sign_off"]["result_ids"] == [scan["result"]["id"] for scan in case["scans"]] != []
    assert case["sign_off"]["note"] == "Sent on"
    assert case["referrals"][0]["reading"]["systolic_mmhg"] == 190
    records.running_scan(session)
    assert "still running" in client.post(f"{path}/sign-off", json=seen).json()["detail"]


def test_physician_discards_a_scan_with_a_reason_and_restores_it(records, db, client):
    session = records.visit()
    records.cuff(session)
    scan = records.scan(session)
    sign(records, session)
    sent = records.sign_in(client, Role.PHYSICIAN)
    path = f"/recordings/{scan.id}"
    for act in ("review/discard", "beats/3/exclude"):
        refused = client.post(f"{path}/{act}", data=sent)
        assert (refused.status_code, refused.text.count("This is needed.")) == (422, 1)

    client.post(f"{path}/review/discard", data=sent | {"discard_reason": "Wrong file"})
    db.expire_all()
    assert (scan.discard_reason, session.signed_off_at) == ("Wrong file", None)
    assert "Restore this scan" in client.get(f"/sessions/{session.id}/review").text
    client.post(f"{path}/review/restore", data=sent)
    db.expire_all()
    assert [result.scan_id for result in look(records, session).results] == [scan.id]


def test_referral_without_an_urgency_is_refused_and_keeps_what_was_typed(records, client):
    typed = {"destination": "District hospital", "reason": "Bruit"}
    sent = records.sign_in(client, Role.PHYSICIAN) | typed
    page = client.post(f"/sessions/{records.visit().id}/refer", data=sent).text
    assert (page.count("This is needed."), "District hospital" in page) == (1, True)
