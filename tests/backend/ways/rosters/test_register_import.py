"""Whom a register's pressures reach, and on which day. Everyone in them is made up."""

from datetime import date

import pytest
from sqlalchemy import select

from backend.records.models.referrals import Referral
from backend.records.models.subjects import Subject, SubjectRevision
from backend.records.models.visits import CuffReading, Visit
from tests.rosters import Desk, as_csv, register


@pytest.fixture
def desk(client, records):
    return Desk(client, records)


def pressures(desk):
    """Each subject's visits, oldest first."""
    found = {}
    for visit in desk.db.scalars(select(Visit).order_by(Visit.day)):
        found.setdefault(visit.subject_id, []).append((visit.systolic_mmhg, visit.diastolic_mmhg))
    return sorted(found.values())


def duplicates(desk, roster):
    return desk.get(roster, "duplicates").json()["items"]


def test_dated_columns_make_a_visit_each_and_only_once(desk):
    assert desk.load(content=register("01")) == (2, 6)
    assert pressures(desk) == [
        [(126, 80), (140, 88), (178, 108)],
        [(176, 104), (150, 92), (124, 78)],
    ]
    assert desk.load(content=register("01")) == (0, 0)


@pytest.mark.parametrize("husband", ["Husband", "Kin"])
def test_row_like_two_subjects_is_asked_about_alone(desk, husband):
    june, july = (register(n).replace(b"Husband", husband.encode()) for n in ("02a", "02b"))
    assert desk.load(content=june, similar="new") == (2, 2)
    for answer in ("same", "new"):
        roster = desk.preview(content=july, identical=answer, similar=answer)
        desk.confirm(roster, 409)
    [row] = duplicates(desk, roster)
    assert f"{husband}: Shyamu" in row["cells"]
    agree = [True, False] if husband == "Husband" else [None, None]
    assert [each["marks_agree"] for each in row["candidates"]] == agree
    [hers] = [each for each in row["candidates"] if each["last_reading"].startswith("184/112")]
    choose = f"rosters/{roster['id']}/choose"
    desk.confirm(desk.post(choose, same_as={2: "row 9"}), 409)
    desk.confirm(desk.post(choose, same_as={2: hers["key"]}))
    assert pressures(desk) == [[(120, 80)], [(184, 112), (178, 108)]]


def test_namesake_with_another_husband_is_asked_about(desk):
    desk.load(content=register("03a"))
    roster = desk.preview(content=register("03b"), identical="same", similar="same")
    assert roster["preview"]["counts"]["undecided"] == 1
    assert desk.load(content=register("03b"), similar="new") == (1, 0)
    assert [desk.load(content=register(n)) for n in ("03a", "03b")] == [(0, 0)] * 2


def test_son_is_not_taken_for_his_father(desk, db):
    assert desk.load(content=register("04")) == (2, 2)
    referred = select(Subject.name).join(Visit, Visit.subject_id == Subject.id).join(Referral)
    assert db.scalars(referred).all() == ["Nitin S/o Jagdish Farzi"]


def test_pressure_after_exercise_refers_no_one(desk):
    assert desk.load(content=register("05")) == (1, 2)
    assert (pressures(desk), desk.count(Referral)) == ([[(126, 80)]], [0])


def test_old_reading_raises_its_referral_on_its_own_day(desk, db, records):
    assert desk.load(content=register("07"), identical="same", similar="same") == (1, 4)
    days = sorted(map(records.camp.day_of, db.scalars(select(Referral.raised_at))))
    assert days == [date(2025, month, 14) for month in (1, 3, 5)]
    assert pressures(desk)[0][-1] == (126, 80)


def test_all_sheets_come_in_one_upload(desk):
    assert desk.load(content=register("16"), similar="new") == (3, 0)


def test_blanks_are_filled_and_details_are_never_replaced(desk, db):
    desk.load(content=register("18a"))
    desk.load(content=register("18b"), similar="same")
    desk.load(content=register("18b").replace(b"Rampur", b"Sitapur"), identical="same")
    assert db.execute(select(Subject.phone, Subject.place)).all() == [("9876507008", "Rampur")]
    assert desk.count(SubjectRevision) == [1]


def test_pulse_is_stored_and_an_unmatched_pressure_waits_for_an_answer(desk, db):
    head = ["Name", "Sex", "Age", "BP", "Pulse", "Remarks"]
    content = as_csv([head, ["Aa Testa", "F", 45, "138/84", 92, "184/112 last year"]])
    desk.confirm(desk.preview(content=content), 409)
    desk.confirm(desk.preview(content=content, unmatched_pressures="leave"))
    assert db.execute(select(CuffReading.pulse_bpm, CuffReading.mean_mmhg)).all() == [(92, None)]
