from uuid import uuid4

import pytest

from backend.ground.errors import ConflictError
from backend.records.models.accounts import Role
from backend.records.visits import referrals
from backend.records.visits.referrals import NewFollowUp, NewReferral, ReferralWithdrawal


def refer(records, session, urgency, **fields):
    new = NewReferral(urgency=urgency, destination="Clinic", reason="Bruit", **fields)
    return referrals.refer(records.db, session.id, new, by=records.users[Role.PHYSICIAN])


def test_pages_give_each_open_referral_once_most_urgent_then_oldest(records, client, monkeypatch):
    monkeypatch.setattr(referrals, "PAGE_SIZE", 2)
    urgencies = ["routine", "urgent", "recheck", "urgent", "same_day", "urgent", "urgent"]
    sessions = [records.visit() for _ in urgencies]
    made = [refer(records, *pair) for pair in zip(sessions, urgencies, strict=True)]
    sessions[-1].subject.consent_withdrawn_at = made[-1].raised_at
    client.headers.update(records.bearer(Role.PHYSICIAN))
    pages = [client.get("/api/v1/referrals").json()]
    while after := pages[-1]["next_after"]:
        # Closing the row that a page ends on must not lose the place.
        client.post(f"/api/v1/referrals/{after}/follow-ups", json={"outcome": "treated"})
        pages.append(client.get("/api/v1/referrals", params={"after": after}).json())
    listed = [[each["referral"]["id"] for each in page["items"]] for page in pages]
    assert listed == [[str(made[n].id) for n in page] for page in [(1, 3), (5, 4), (2, 0)]]


def test_latest_outcome_decides_whether_a_referral_is_open(records, db):
    referral, by = refer(records, records.visit(), "same_day"), records.users[Role.PHYSICIAN]
    for outcome, stays_open in [("not_reached", True), ("treated", False), ("not_attended", True)]:
        referrals.follow_up(db, referral.id, NewFollowUp(outcome=outcome), by=by)
        assert bool(referrals.open_referrals(db, by=by).referrals) == stays_open
    late = NewFollowUp(outcome="declined", follow_ups_seen=2)
    with pytest.raises(ConflictError, match="just added"):
        referrals.follow_up(db, referral.id, late, by=by)


def test_referral_is_made_once_and_its_withdrawal_restores_the_session(records, db):
    session, key, by = records.visit(), uuid4(), records.users[Role.PHYSICIAN]
    records.cuff(session)
    referral = refer(records, session, "urgent", request_key=key)
    assert refer(records, session, "urgent", request_key=key) is referral
    with pytest.raises(ConflictError, match="already open"):
        refer(records, session, "urgent")
    assert (session.stage, session.urgency) == ("referred", 3)
    for _ in range(2):
        referrals.withdraw(db, referral.id, ReferralWithdrawal(reason="Wrong person"), by=by)
    assert (session.stage, session.urgency, referral.withdrawn_by_id) == ("cuff_done", 0, by.id)
    with pytest.raises(ConflictError, match="withdrawn"):
        referrals.withdraw(db, referral.id, ReferralWithdrawal(reason="Another"), by=by)
    with pytest.raises(ConflictError, match="withdrawn"):
        referrals.follow_up(db, referral.id, NewFollowUp(outcome="treated"), by=by)


def test_training_referrals_are_listed_apart_from_real_ones(records, client):
    real = refer(records, records.visit(), "urgent")
    made_up = refer(records, records.visit(records.new_camp(training=True)), "urgent")
    client.headers.update(records.bearer(Role.PHYSICIAN))
    for query, expected in [("", real), ("?training=true", made_up)]:
        listed = client.get(f"/api/v1/referrals{query}").json()["items"]
        assert [each["referral"]["id"] for each in listed] == [str(expected.id)]
    assert "Show training camps" in client.get("/referrals").text
