from dataclasses import replace

import pytest

from backend.records.subjects import strangers
from backend.records.subjects.merging import merge_subjects
from backend.ways.web.tablet import STATION_COOKIE

ASHA = {"name": "Asha Madeup", "birth_date": "1961-03-27", "phone": "9876543210", "place": "Ooty"}


@pytest.fixture
def theirs(records):
    return records.visit(**ASHA)


@pytest.fixture
def camp(client, records):
    """The camp of the client, an operator from outside `records.camp`."""
    camp = records.outsider()
    client.headers.update(records.bearer("outsider"))
    return camp


def search(client, text):
    return client.get("/api/v1/subjects", params={"q": text})


def test_stranger_is_shown_only_in_outline_until_a_visit_begins(client, theirs, camp):
    subject = theirs.subject
    [found] = search(client, "asha").json()["items"]
    assert found == {
        "id": str(subject.id),
        "name": "Asha Madeup",
        "sex": "female",
        "age_years": subject.age_on(theirs.started_at.date()),
        "place": "Ooty",
        "phone_ending": "3210",
        "training": False,
    }
    again = ASHA | {"sex": "female", "consent": True}
    refusal = client.post(f"/api/v1/camps/{camp.id}/subjects", json=again).json()
    assert [candidate["subject"] for candidate in refusal["candidates"]] == [found]
    typed = {"name": "Asha Madeup", "sex": "female", "age_years": found["age_years"]}
    for page in (
        client.get(f"/camps/{camp.id}/find?q=asha"),
        client.get(f"/camps/{camp.id}/subjects/{subject.id}/arrival"),
        client.post(f"/camps/{camp.id}/register", data=typed | {"consent_method": "spoken"}),
    ):
        assert "Phone ends in 3210" in page.text
        for hidden in ("9876543210", "Mar 1961", subject.code, "1 visit", "/edit"):
            assert hidden not in page.text

    details = f"/api/v1/subjects/{subject.id}/details"
    assert client.get(details).status_code == 403
    client.post(f"/api/v1/camps/{camp.id}/sessions", json={"subject_id": str(subject.id)})
    assert client.get(details).json()["subject"]["phone"] == "9876543210"
    assert client.get(f"/api/v1/sessions/{theirs.id}").status_code == 403


def test_only_a_pointed_search_finds_a_stranger(client, theirs, camp):
    code = theirs.subject.code
    for text in ("ash", "Ooty", "+91 98765 43210", code, code[7:]):
        assert len(search(client, text).json()["items"]) == 1, text
    for text in ("", " ", "a", "as", "9", "987654321"):
        assert search(client, text).json()["items"] == [], text


def test_strangers_come_a_few_at_a_time_and_not_for_ever(client, records, camp, monkeypatch):
    monkeypatch.setattr(strangers, "LOOKUPS", replace(strangers.LOOKUPS, attempts=2))
    code, *_ = [records.visit(name="Asha Madeup").subject.code for _ in range(11)]
    records.visit(camp, name="Ravi Notreal")
    assert len(search(client, "asha").json()["items"]) == 10
    assert client.get(f"/s/{code}").status_code == 200
    assert search(client, "asha").status_code == client.get(f"/s/{code}").status_code == 429
    assert len(search(client, "ravi").json()["items"]) == 1


def test_no_spelling_of_a_key_gets_past_the_check(client, theirs, camp):
    for key in (theirs.id.hex, str(theirs.id).upper(), theirs.id.urn, f"{{{theirs.id}}}"):
        assert client.get(f"/api/v1/sessions/{key}").status_code == 403


def test_shared_probe_does_not_name_another_camps_subject(client, records, theirs, camp):
    scan = records.running_scan(theirs)
    client.cookies.set(STATION_COOKIE, f"{camp.id}_{scan.probe_id}")
    page = client.get(f"/sessions/{records.visit(camp).id}").text
    assert "busy with another scan" in page
    assert "Asha" not in page


@pytest.fixture
def merged(records, theirs):
    """Another record of Asha's, with another phone."""
    duplicate = records.visit(name="Asha M", phone="9123456780").subject
    merge_subjects(records.db, theirs.subject_id, duplicate.id, by=records.users["admin"])
    records.db.commit()
    return duplicate


def test_stranger_is_found_by_a_merged_records_code_and_whole_phone(client, theirs, merged, camp):
    for text in (merged.code, merged.code[7:], "9123456780"):
        [found] = search(client, text).json()["items"]
        assert (found["id"], found["phone_ending"]) == (str(theirs.subject_id), "3210")
    assert search(client, "912345678").json()["items"] == []


def test_arrival_under_a_merged_record_opens_the_survivors_visit(client, theirs, merged, camp):
    path = f"/api/v1/camps/{camp.id}/subjects/{merged.id}/arrive"
    answer = client.post(path, json={"consent": True})
    assert answer.status_code == 201
    assert answer.json()["subject"]["id"] == str(theirs.subject_id)
