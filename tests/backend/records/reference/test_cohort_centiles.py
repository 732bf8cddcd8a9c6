from datetime import timedelta

import pytest
from sqlalchemy import update

from backend.ground.database.base import now
from backend.records.models.reference import CohortRefresh
from backend.records.reference import cohort
from backend.records.reference.centiles import centiles_of
from tests.histories import crowd, visit
from tests.waiting import eventually


def age_the_cache(db, by=timedelta(days=1)):
    db.execute(update(CohortRefresh).values(at=now() - by))
    db.commit()


def test_centiles_count_each_like_person_once(db, records):
    own = visit(records, {"beta": 35})
    person = own[0].visit.subject
    visit(records, {"beta": 70}, days_ago=40, subject=person)
    crowd(db, own, [beta for beta in range(1, 42) if beta != 35])
    for unlike in [
        {"subject": {"sex": "male"}},
        {"subject": {"training": True}},
        {"subject": {"consent_withdrawn_at": now()}},
        {"subject": {"birth_date": person.birth_date - timedelta(days=6 * 366)}},
        {"recording": {"posture": "seated"}},
        {"recording": {"condition": "post_exercise"}},
        {"recording": {"discarded_at": now()}},
        {"result": {"superseded_at": now()}},
        {"session": {"irregular_rhythm": True}},
        {"recording": {"signal_kind": "clip"}},
        {"recording": {"signal_kind": None}},
        {"recording": {"signal_version": 7}},
        {"result": {"markers": {"beta": None}}},
    ]:
        crowd(db, own, [70], **unlike)
    centile = centiles_of(db, *own)["beta"]
    # Of the numbers 1 to 41, centile p is 1 + 40 p / 100.
    assert dict(centile.reference.levels) == pytest.approx({10: 5, 25: 11, 50: 21, 75: 31, 90: 37})
    assert centile.words == "Between centiles 75 and 90"
    assert centile.source == "41 people aged 45 to 55 in our own camps"
    assert "not a healthy reference" in centile.caution


def test_scan_is_placed_only_among_its_own_kind_and_version(db, records):
    own = visit(records, {"beta": 50})
    crowd(db, own, range(1, 30))
    crowd(db, own, range(101, 132), recording={"signal_kind": "clip"})
    crowd(db, own, range(40, 72), recording={"signal_version": 7})
    crowd(db, own, range(40, 72), recording={"signal_kind": None})
    scan, version = own[0], own[0].signal_version
    for kind, its_version, expected in [
        ("echo", version, ("Above centile 90", 30)),
        ("clip", version, ("Below centile 10", 31)),
        ("echo", 7, ("Between centiles 25 and 50", 32)),
        ("clip", 7, None),
        (None, version, None),
    ]:
        scan.signal_kind, scan.signal_version = kind, its_version
        found = centiles_of(db, *own).get("beta")
        assert (found and (found.words, found.reference.people)) == expected


@pytest.mark.parametrize("dated", [timedelta(days=1), timedelta(days=-1)])
def test_thirtieth_person_brings_centiles_at_the_next_refresh(db, records, dated):
    own = visit(records, {"beta": 0.6})
    crowd(db, own, range(1, 29))
    assert centiles_of(db, *own) == {}
    crowd(db, own, [29])
    assert centiles_of(db, *own) == {}
    age_the_cache(db, dated)
    assert centiles_of(db, *own)["beta"].words == "Below centile 10"


def test_reader_keeps_the_old_centiles_while_another_process_refreshes(db, sessions, records):
    own = visit(records, {"beta": 50})
    crowd(db, own, range(1, 30))
    cohort.refresh(db, False)
    crowd(db, own, [30])
    age_the_cache(db)
    with sessions.begin() as other:
        cohort.refresh(other, False)
        assert centiles_of(db, *own)["beta"].reference.people == 30
    assert centiles_of(db, *own)["beta"].reference.people == 31


def test_large_cohort_is_refreshed_apart_from_the_page(db, records, monkeypatch):
    monkeypatch.setattr(cohort, "MOST_VISITS_IN_PAGE", 10)
    own = visit(records, {"beta": 50})
    crowd(db, own, range(1, 30))
    assert centiles_of(db, *own) == {}
    eventually(lambda: not cohort._refreshing[False].locked())
    assert centiles_of(db, *own)["beta"].words == "Above centile 90"
