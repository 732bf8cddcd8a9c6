from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from uuid import uuid4

import pytest

from backend.ground.errors import ConflictError
from backend.records.models.accounts import Role
from backend.records.subjects.consent import consent_events
from backend.records.subjects.duplicates import find_duplicates
from backend.records.subjects.registration import NewSubject
from backend.records.subjects.search import search_subjects

NEW = {"name": "Made Up", "sex": "male", "age_years": 61, "consent": True}


@pytest.fixture
def register(client, records):
    path, headers = f"/api/v1/camps/{records.camp.id}/subjects", records.bearer(Role.OPERATOR)
    return lambda **fields: client.post(path, json=NEW | fields, headers=headers)


def test_double_tap_makes_one_subject(register, db):
    key = str(uuid4())
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: register(request_key=key).json(), range(4)))
    assert len({answer["id"] for answer in answers}) == len(search_subjects(db, "")) == 1


def test_form_filled_in_again_for_someone_else_makes_another(register):
    key = str(uuid4())
    register(request_key=key)
    assert register(request_key=key, name="Another").json()["subject"]["name"] == "Another"


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"consent": False}, "consent"),
        ({"name": "  "}, "name"),
        ({"name": "a\0b"}, "name"),
        ({"name": "..."}, "name"),
        ({"consent_version": 99}, "consent_version"),
        ({"age_years": 450}, "age_years"),
        ({"age_years": None}, "age_years"),
        ({"birth_date": "1960-01-01"}, "age_years"),
        ({"age_years": None, "birth_date": "2999-01-01"}, "birth_date"),
        ({"phone": "call me"}, "phone"),
        ({"fone": "123456"}, "fone"),
    ],
)
def test_wrong_entry_is_named_and_nothing_is_stored(register, db, wrong, field):
    response = register(**wrong)
    assert (response.status_code, response.json()["field"]) == (422, field)
    assert not search_subjects(db, "")


@pytest.mark.parametrize(
    ("zone", "half_past_midnight"),
    [
        ("America/Los_Angeles", datetime(2026, 1, 10, 8, 30, tzinfo=UTC)),
        ("Asia/Kolkata", datetime(2026, 1, 9, 19, 0, tzinfo=UTC)),
        ("Pacific/Tongatapu", datetime(2026, 1, 9, 11, 30, tzinfo=UTC)),
    ],
)
def test_dates_follow_the_camps_clocks(records, zone, half_past_midnight):
    session = records.visit(records.new_camp(zone), at=half_past_midnight, birth_date="1966-01-10")
    records.db.expire_all()
    assert (session.day, session.subject.birth_date) == (date(2026, 1, 10), date(1966, 1, 10))
    assert session.subject.age_on(session.day) == 60
    assert session.subject.age_on(date(2026, 1, 9)) == 59


@pytest.mark.parametrize("age", [0, 37, 120])
def test_stated_age_reads_back_the_same(records, age):
    session = records.visit(age_years=age)
    assert session.subject.age_on(session.day) == age


def test_training_subject_cannot_attend_a_real_camp(records):
    made_up = records.visit(records.new_camp(training=True)).subject
    with pytest.raises(ConflictError):
        records.visit(subject=made_up)
    assert not search_subjects(records.db, "Made", training=False)


def test_likely_duplicate_is_refused_with_candidates_until_confirmed(register, db):
    first, key = register(name="Lakshmi Devi").json()["subject"], str(uuid4())
    refusal = register(name="Devi Laxmi", age_years=58, request_key=key)
    assert (refusal.status_code, refusal.json()["field"]) == (409, "confirmed_new")
    assert refusal.json()["candidates"] == [{"subject": first, "resemblance": "name_and_age"}]
    for confirmed in (True, True, False):
        again = register(name="Devi Laxmi", age_years=58, request_key=key, confirmed_new=confirmed)
        assert again.status_code == 201
    assert len(search_subjects(db, "")) == 2


def test_two_desks_saving_one_person_at_once_make_one_subject(register):
    with ThreadPoolExecutor(3) as pool:
        statuses = pool.map(lambda _: register(request_key=str(uuid4())).status_code, range(3))
    assert sorted(statuses) == [201, 409, 409]


def test_duplicates_need_a_near_name_and_either_the_age_or_the_phone(records, db):
    phone = {"phone": "098765 43210"}
    session = records.visit(name="Ravi Kumar", sex="male", age_years=61, phone="+91 9876543210")
    cases = [
        ({"name": "Kumar Ravi", "age_years": 65}, "name_and_age"),
        ({"name": "R. Kumar"}, "name_and_age"),
        ({"name": "Ravikumar"}, "name_and_age"),
        ({"name": "Ravi Kunar"}, "name_and_age"),
        ({"name": "ரவி குமார்"}, "name_and_age"),
        ({"name": "Ravi Kumar", "sex": "female"}, "name_and_age"),
        ({"name": "Ravi Kumar", "age_years": 16} | phone, "name_and_phone"),
        ({"name": "Ravi Kumar", "age_years": 30}, None),
        ({"name": "Suresh Kumar"} | phone, None),
        ({"name": "Ravi Kumari", "sex": "female"} | phone, None),
    ]
    people = [NewSubject(**NEW | case).unsaved(records.camp, session.day) for case, _ in cases]
    for (case, why), found in zip(cases, find_duplicates(db, people), strict=True):
        assert [each.resemblance for each in found] == ([why] if why else []), case


@pytest.fixture
def post_form(client, records):
    typed = records.sign_in(client, Role.OPERATOR) | {"name": "Made Up", "sex": "male"}
    typed |= {"consent_method": "written", "consent_version": "1"}
    return lambda **more: client.post(f"/camps/{records.camp.id}/register", data=typed | more)


def test_form_takes_indian_digits_and_records_the_consent(post_form, records, db):
    post_form(birth_day="३", birth_month="௪", birth_year="१९७०", phone="௯௮௭௬௫ ४३२१०")
    [subject] = search_subjects(db, "")
    assert (subject.birth_date, subject.phone) == (date(1970, 4, 3), "98765 43210")
    [event] = consent_events(db, subject)
    assert (event.method, event.version, event.language) == ("written", 1, "en")
    assert (event.by, event.at) == (records.operator, subject.registered_at)


def test_form_refuses_a_doubtful_date_and_missing_consent(post_form, db):
    for typed, words in [
        ({"birth_day": "3", "birth_month": "4", "birth_year": "70"}, "all four digits"),
        ({"birth_day": "4", "birth_month": "13", "birth_year": "1970"}, "no such date"),
        ({"age_years": "50", "consent_method": ""}, "only with their consent"),
    ]:
        assert words in post_form(**typed).text
    assert not search_subjects(db, "")


def test_empty_form_shows_all_that_it_lacks_at_once(client, records):
    page = client.post(f"/camps/{records.camp.id}/register", headers=records.bearer("operator"))
    for field in ("name", "age_years", "sex", "consent"):
        assert f'id="{field}-error"' in page.text
