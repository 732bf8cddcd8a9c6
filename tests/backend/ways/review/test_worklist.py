import pytest

from backend.ground.database.base import now
from backend.ways.review import worklist


@pytest.fixture
def read(client, records):
    client.headers.update(records.bearer("physician"))
    return lambda **query: client.get("/api/v1/worklist", params=query).json()


def waiting(records, name, systolic=120, **fields):
    session = records.visit(name=name, **fields)
    records.cuff(session, systolic, 80)
    return session


def names(page):
    return [row["session"]["subject"]["name"] for row in page["items"]]


def test_pages_run_from_urgent_to_routine_and_skip_no_one(read, db, records, monkeypatch):
    monkeypatch.setattr(worklist, "PAGE_ROWS", 2)
    pressures = {"Asha": 120, "Bala": 150, "Chitra": 190, "Devi": 150, "Ezhil": 120}
    made = {name: waiting(records, name, systolic) for name, systolic in pressures.items()}
    records.visit(name="Only Registered")
    records.scan(made["Chitra"], beats=2)
    first = read()
    assert (names(first), first["waiting"]) == (["Chitra", "Bala"], 5)
    why = {
        "advice": {"name": "urgent", "label": "Refer now"},
        "pressure_class": {"name": "grade_2", "label": "Grade 2 range"},
        "referred": True,
    }
    assert first["items"][0].items() >= (why | {"scans": 1, "usable_scans": 0}).items()
    assert worklist.next_to_review(db, made["Chitra"]) is made["Bala"]

    made["Chitra"].signed_off_at = made["Bala"].signed_off_at = now()
    db.commit()
    second = read(after=first["next_after"])
    last = read(after=second["next_after"])
    assert (names(second), names(last), last["next_after"]) == (["Devi", "Asha"], ["Ezhil"], None)


def test_real_and_training_camps_are_never_mixed(read, db, records):
    practice = waiting(records, "Practice", 190, camp=records.new_camp(training=True))
    other = waiting(records, "Kavitha", camp=records.new_camp())
    waiting(records, "Meena")
    assert names(read()) == ["Kavitha", "Meena"]
    assert names(read(training=True)) == names(read(camp_id=practice.camp_id)) == ["Practice"]
    assert names(read(camp_id=other.camp_id)) == names(read(q="kavita")) == ["Kavitha"]
    assert names(read(q="Practice")) == []
    assert worklist.next_to_review(db, practice) is None


def test_server_with_only_training_camps_opens_on_them(read, records):
    records.camp.training = True
    waiting(records, "Practice")
    assert names(read()) == ["Practice"]


def test_bad_filter_is_named_and_the_page_still_opens(read, client):
    assert read(after="9.x")["field"] == "after"
    for query in ({"after": "9.x"}, {"camp_id": "x"}, {"q": "a" * 500, "training": "x"}):
        page = client.get("/worklist", params=query)
        assert (page.status_code, "so this is the whole list" in page.text) == (422, True)
    assert "at most" in client.get("/worklist", params={"q": "a" * 500}).text
