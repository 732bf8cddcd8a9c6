import csv
import io
from datetime import UTC, datetime

import pytest
from sqlalchemy import text

from backend.records.accounts.users import set_password
from backend.records.models.accounts import Role
from backend.records.models.audit import AuditEntry
from backend.ways.audit import routes
from backend.ways.audit.reading import PageFilter, kinds, read_page
from backend.ways.audit.wording import action_in_words


def actions(db, **wanted):
    return [entry.action for entry in read_page(db, PageFilter(**wanted)).items]


def test_subject_finds_their_entries_also_after_a_merge(records, db):
    session, other = records.visit(), records.visit(name="Someone Else", age_years=20)
    records.cuff(session, 200, 120)
    records.scan(session, beats=0)
    theirs = actions(db, subject=session.subject.code.lower())
    assert {"subject.register", "cuff.add", "referral.raise", "recording.end"} <= set(theirs)
    assert theirs.count("subject.register") == 1

    other.subject.merged_into_id = session.subject_id
    for code in (session.subject.code, other.subject.code):
        assert actions(db, subject=code).count("subject.register") == 2


def test_days_are_the_camps_and_filters_combine(records, db):
    # Midnight in Kolkata is 18:30 UTC.
    for action, minute in (("slip.late", 29), ("slip.early", 30), ("zone.early", 31)):
        at = datetime(2020, 1, 1, 18, minute, tzinfo=UTC)
        db.add(AuditEntry(action=action, at=at, user_id=records.operator.id, details={}))
    assert actions(db, last_day="2020-01-01") == ["slip.late"]
    assert actions(db, first_day="2020-01-02", kind="slip") == ["slip.early"]
    assert len(actions(db, user_id=records.operator.id, last_day="9999-12-31")) == 3
    assert kinds(db) == ["camp", "slip", "zone"]


def test_pages_and_csv_lose_no_entry_of_the_same_instant(client, records, db, monkeypatch):
    at = datetime(2020, 1, 1, tzinfo=UTC)
    db.add_all(AuditEntry(action="made.up", at=at, details={"n": str(n)}) for n in range(55))
    client.headers.update(records.bearer(Role.ADMIN))
    first = client.get("/api/v1/audit?kind=made").json()
    second = client.get(f"/api/v1/audit?kind=made&after={first['next_after']}").json()
    keys = [entry["id"] for entry in first["items"] + second["items"]]
    assert (len(keys), len(set(keys)), second["next_after"]) == (55, 55, None)

    monkeypatch.setattr(routes, "_BATCH_ENTRIES", 11)
    download = client.get("/api/v1/audit.csv?kind=made").content.decode("utf-8-sig")
    assert [row["id"] for row in csv.DictReader(io.StringIO(download))] == keys
    assert actions(db, kind="audit") == ["audit.export", "audit.view", "audit.view"]


def test_failed_sign_ins_and_searches_are_noted_without_what_was_typed(client, records, db):
    set_password(db, records.operator, "ten letters", by=None)
    db.commit()
    for username in ("zebra", "operator"):
        client.post("/login", data={"username": username, "password": "zebra crossing"})
    failed = read_page(db, PageFilter(kind="user")).items[:-1]
    assert [(e.description, e.username, e.target_name) for e in failed] == [
        ("A sign-in failed", None, "operator"),
        ("A sign-in failed", None, None),
    ]
    client.headers.update(records.bearer(Role.ADMIN))
    for path in ("/api/v1/subjects", "/subjects", f"/camps/{records.camp.id}/find"):
        client.get(path, params={"q": "zebra"})
    assert actions(db, kind="subject") == ["subject.search"] * 3
    assert "zebra" not in str(db.execute(text("TABLE audit_entries")).all())


@pytest.mark.parametrize(
    "query", ["subject=nobody", "kind=%00", "first_day=2020-01-02&last_day=2020-01-01"]
)
def test_bad_filter_is_refused_and_not_ignored(client, records, query):
    client.headers.update(records.bearer(Role.ADMIN))
    for path in ("/admin/audit", "/api/v1/audit", "/api/v1/audit.csv"):
        assert client.get(f"{path}?{query}").status_code == 422


def test_action_without_a_sentence_is_spelt_out():
    assert action_in_words("recording.send_away") == "Scan: send away"
    assert action_in_words("blood_test.order") == "Blood test: order"
