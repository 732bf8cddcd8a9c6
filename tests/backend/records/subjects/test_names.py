"""Titles and relatives in names, short codes, ages, and what a merge moves."""

from datetime import UTC, datetime
from importlib import import_module
from unittest.mock import patch

import pytest
from sqlalchemy import delete, select, text

from backend.records.models.audit import AuditEntry
from backend.records.models.subjects import Installation, SubjectKey
from backend.records.subjects.codes import codes_meant, make_code
from backend.records.subjects.keys import refresh_keys
from backend.records.subjects.likeness import SAME_SOUND, name_likeness
from backend.records.subjects.search import search_subjects
from tests.backend.records.subjects.test_record_care import api, correct, merge  # noqa: F401

# ruff: noqa: F811

SAME = [
    ("Mohd. Irfan", "Md Irfan"),
    ("Mohammed Irfan", "Irfan"),
    ("Md. Irfan Khan", "Muhammad Irfan Khan"),
    ("Smt. Kamla Devi", "Kamla"),
    ("Smt Kamla", "Kamla Devi W/o Ram Lal"),
    ("Sita Devi", "Sitadevi"),
    ("Asha D/o Mohan Lal", "Kumari Asha"),
    ("Nitin, son of Jagdish", "Shri Nitin S.O. Jagdish"),
    ("श्रीमती कमला देवी पत्नी राम", "Kamala"),
    ("திருமதி மீனா க/பெ ராமன்", "Meena"),
]
DIFFERENT = [
    ("Jagdish Farzi", "Nitin S/o Jagdish Farzi"),
    ("Ram Lal", "Kamla w/o Ram Lal"),
    ("Ram Lal", "W/o Ram Lal"),
    ("Ram Lal", "कमला पत्नी राम लाल"),
    ("Devi", "Kamla Devi"),
    ("Sita Devi", "Gita Devi"),
    ("Sita Devi", "Sita Ram"),
    ("Mohammed", "Mohammed Irfan"),
    ("Dr A. Kumar", "Dr B. Kumar"),
    ("K. Selvi", "Selvi Meena R"),
]


@pytest.mark.parametrize(("one", "other"), SAME)
def test_titles_and_relatives_hide_no_duplicate(one, other):
    assert name_likeness(one, other) == name_likeness(other, one) >= SAME_SOUND


@pytest.mark.parametrize(("one", "other"), DIFFERENT)
def test_titles_and_relatives_make_no_duplicate(one, other):
    assert name_likeness(one, other) == name_likeness(other, one) == 0


def register(api, records, status, name, **more):
    details = {"name": name, "sex": "male", "age_years": 50, "consent": True} | more
    return api(f"/camps/{records.camp.id}/subjects", details, status)


def test_desk_tells_a_son_from_his_father_and_finds_both(api, records, db):
    register(api, records, 201, "Jagdish Farzi", age_years=68, phone="9876507001")
    register(api, records, 201, "Nitin S/o Jagdish Farzi", age_years=31, phone="9876507001")
    register(api, records, 201, "Nitin S/o Mohan", age_years=31)
    assert api("/duplicates")["items"] == []
    found = [each.name for each in search_subjects(db, "Jagdish Farzi")]
    assert found == ["Jagdish Farzi", "Nitin S/o Jagdish Farzi"]
    assert search_subjects(db, "Nitin s/o Mohan")[0].name == "Nitin S/o Mohan"


def test_overriding_a_duplicate_is_audited_once(api, records, db):
    register(api, records, 201, "Mohd. Irfan", confirmed_new=True)
    register(api, records, 409, "Md Irfan")
    for _retry in range(2):
        again = {"confirmed_new": True, "request_key": "0" * 32}
        second = register(api, records, 201, "Md Irfan", **again)["subject"]
    [entry] = db.scalars(select(AuditEntry).filter_by(action="subject.override_duplicate"))
    assert str(entry.subject_id) == second["id"]


def test_keys_of_an_earlier_release_are_remade(records, db):
    subject = records.visit(name="Mohd. Irfan").subject
    db.execute(delete(SubjectKey))
    db.scalars(select(Installation)).one().keys_version = 1
    refresh_keys(db)
    assert search_subjects(db, "Md Irfan") == [subject]


def test_short_forms_of_a_code_find_their_person(client, records, db):
    subject = records.visit().subject
    records.visit(name="Someone Else")
    prefix, serial, check = subject.code.split("-")
    bare = int(serial)
    short = [serial, f"{bare}", f"#{bare}", f"{bare}-{check}", f"{serial}{check}"]
    for typed in [
        *short,
        f"{prefix}-{serial}",
        f"{prefix.lower()} {bare}",
        f"{prefix}-{bare}-{check}",
    ]:
        assert search_subjects(db, typed) == [subject], typed
    wrong = (int(make_code("BCDFGH", 42)[-2:]) + 1) % 100
    assert codes_meant(f"42-{wrong:02d}", ["BCDFGH"]) == []


def test_age_is_counted_on_the_camps_day_on_every_page(client, records):
    subject = records.visit(birth_date="1970-03-10").subject
    records.sign_in(client, "admin")
    # It is already the 10th in India.
    evening = datetime(2030, 3, 9, 20, tzinfo=UTC)
    pages = [f"/s/{subject.code}", f"/subjects/{subject.id}", f"/admin/subjects/{subject.id}"]
    with patch("backend.records.subjects.attendance.now", return_value=evening):
        for page in [*pages, "/subjects?q=Made", "/admin/subjects?q=Made"]:
            assert "60&nbsp;years" in client.get(page).text, page


def test_estimated_birth_date_that_is_sent_back_stays_an_estimate(api, records):
    subject = records.visit().subject
    born = {"age_years": None, "birth_date": str(subject.birth_date)}
    assert correct(api, subject, name="Kamala", **born)["birth_date_estimated"]
    known = correct(api, subject, revision=2, birth_date_estimated=False, **born)
    assert not known["birth_date_estimated"]


def test_merge_keeps_the_only_phone_and_undoing_gives_it_back(api, records):
    kept = records.visit(place="Rampur").subject
    first = merge(api, kept, records.visit(phone="9876500001", place="Sitapur").subject)
    assert (kept.phone, kept.place) == ("9876500001", "Rampur")
    second = merge(api, kept, records.visit(phone="9876500002").subject)
    api(f"/merges/{first['id']}/undo", {})
    assert kept.phone == "9876500002"
    api(f"/merges/{second['id']}/undo", {})
    assert (kept.phone, kept.place) == (None, "Rampur")


def test_upgrade_shows_a_phone_that_an_earlier_merge_hid(api, records, db):
    kept = records.visit().subject
    merged = merge(api, kept, records.visit(phone="9876500001").subject)
    db.execute(text("UPDATE merges SET filled = '{}'"))
    kept.phone = None
    db.flush()
    migration = import_module("migrations.versions.0006_add_voided_visits")
    db.execute(text(migration._FILL_BLANKS.format("phone")))
    db.commit()
    db.refresh(kept)
    assert kept.phone == "9876500001"
    api(f"/merges/{merged['id']}/undo", {})
    assert kept.phone is None


def test_merge_judges_a_pressure_by_the_age_that_stands(api, records):
    adult, mistyped = records.visit(), records.visit(age_years=5)
    records.cuff(mistyped, 165, 95)
    as_child = mistyped.urgency
    merged = merge(api, adult.subject, mistyped.subject)
    assert mistyped.advice.name == "same_day"
    api(f"/merges/{merged['id']}/undo", {})
    assert mistyped.urgency == as_child


def test_undoing_a_merge_takes_the_visits_audit_entries_back(api, records, db):
    own, other = records.visit(), records.visit()
    owners = [own.subject_id, other.subject_id]
    merged = merge(api, own.subject, other.subject)
    readings = [records.cuff(visit) for visit in (own, other)]
    api(f"/merges/{merged['id']}/undo", {})
    filed = [db.scalar(select(AuditEntry.subject_id).filter_by(target_id=r.id)) for r in readings]
    assert filed == owners
