import pytest

from backend.ground.errors import InvalidError
from backend.records.models.accounts import Role
from backend.records.subjects.search import search_subjects

SPELLINGS = {
    "Lakshmi Narayanan": [
        *("Laxmi", "narayanan lakshmi", "N. Lakshmi", "Lakshmi Nar", "Lakshni", "Lkashmi"),
        *("Lakshmi Narayaman", "लक्ष्मी", "லட்சுமி நாராயணன்", "Lakshminarayanan", "లక్ష్మి"),
    ],
    "Mohammed Iqbal": [
        "Muhamad",
        "Mohamed Ikbal",
        "Mohammedbiqbal",
        "मोहम्मद इक़बाल",
        "முகமது இக்பால்",
        "Nohammed",
    ],
    "மீனாட்சி சுந்தரம்": ["மீனா", "Meenakshi", "Minaxi Sundaram", "मीनाक्षी"],
    "गीता शर्मा": ["Geetha Sharma", "Gita", "கீதா"],
    "K. Venkatesh": ["Venkatesh Krishnan", "வெங்கடேஷ்", "वेंकटेश", "Wenkatesh K"],
    "José O'Neil": ["JOSE", "neil jo", "o'ne"],
    "王小明": ["王小明", "王"],
    "فاطمة علي": ["علي فاطمة"],
}


def test_name_is_found_however_it_is_spelt(records, db):
    for name in SPELLINGS:
        records.visit(name=name)
    found = {
        typed: [subject.name for subject in search_subjects(db, typed)]
        for spellings in SPELLINGS.values()
        for typed in spellings
    }
    assert found == {typed: [name] for name, each in SPELLINGS.items() for typed in each}
    for typed in ("Suresh", "%", "' & !", "\0", "\\", "㌖" * 120, "्", "²", "h", "9" * 200):
        assert not search_subjects(db, typed), typed


def test_closest_spelling_comes_first_and_a_place_narrows(records, db):
    for name, place in [("Gita", "Salem"), ("Geetha", "Vellore"), ("Geethanjali", "Salem")]:
        records.visit(name=name, place=place)
    assert [s.name for s in search_subjects(db, "Gita")] == ["Gita", "Geetha", "Geethanjali"]
    assert search_subjects(db, "gita vell")[0].name == "Geetha"
    assert [s.name for s in search_subjects(db, "Vellore")] == ["Geetha"]


def test_subject_is_found_by_code_slip_or_phone(records, db):
    records.visit(name="Someone Else")
    subject = records.visit(phone="+91 98765-43210").subject
    prefix, serial, check = subject.code.split("-")
    for typed in (
        f" {prefix.lower()} {serial}{check}",
        *(f"{serial}-{check}", f"{int(serial)} {check}", f"http://camp:8000/s/{subject.code}"),
        *("98765 43", "+9198", "09876543210", "९८७६५४३२१०"),
    ):
        assert search_subjects(db, typed) == [subject], typed
    wrong = f"{serial}-{(int(check) + 1) % 100:02}"
    for typed in (f"{prefix}-{wrong}", wrong):
        with pytest.raises(InvalidError, match="wrong character"):
            search_subjects(db, typed)


def test_slip_leads_to_the_tablets_last_camp_or_to_the_history(client, records):
    subject, camp = records.visit().subject, records.new_camp()
    records.sign_in(client, Role.OPERATOR)
    assert "Begin today" not in client.get(f"/s/{subject.code}").text
    client.get(f"/camps/{camp.id}")
    assert f"Camp: {camp.name}" in client.get(f"/s/{subject.code}").text
    assert client.get("/s/nonsense").status_code == 404
    records.sign_in(client, Role.PHYSICIAN)
    assert client.get(f"/s/{subject.code}").headers["location"] == f"/subjects/{subject.id}"
