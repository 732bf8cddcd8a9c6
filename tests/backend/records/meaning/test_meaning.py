from importlib import import_module

import pytest
from sqlalchemy import text

from backend.records.meaning.scans import meaning_of
from backend.records.visits.discards import ScanDiscard, discard_scan
from backend.records.visits.referrals import NewReferral, refer
from backend.ways.review import worklist
from frontend.wording import format_range, format_value
from pulsewave.markers.registry import MARKERS
from tests.histories import answer, crowd, visit

TABLE = (
    "marker,sex,posture,age_from_years,age_to_years,p10,p50,p90\nbeta,female,supine,41,60,9,14,20"
)


@pytest.fixture
def physician(client, records):
    client.headers.update(records.bearer("physician"))
    return client


@pytest.mark.parametrize(
    ("beta", "level"), [(4.4, "lower"), (11.6, "middle"), (11.8, "higher"), (15.4, "far_higher")]
)
def test_survey_is_the_last_resort_and_names_its_limits(db, records, beta, level):
    standing = meaning_of(db, *visit(records, {"beta": beta})).standing
    assert (standing.kind, standing.level) == ("survey", level)
    assert standing.caution == "It is of all ages, from another device, and no normal limit."


def test_table_goes_before_the_cohort_and_the_cohort_before_the_survey(db, records, client):
    model = visit(records, {"beta": 8})
    crowd(db, model, [4 + each / 10 for each in range(30)])
    standing = meaning_of(db, *model).standing
    assert (standing.kind, standing.level) == ("cohort", "higher")
    db.commit()
    client.post(
        "/api/v1/reference-tables",
        params={"title": "Made-up norms", "source": "Nobody 2020"},
        content=TABLE,
        headers=records.bearer("admin"),
    ).raise_for_status()
    standing = meaning_of(db, *model).standing
    assert (standing.kind, standing.level) == ("table", "lower")
    assert "Made-up norms" in standing.source


@pytest.mark.parametrize("unlike", [{"age_years": 12}, {"scan": {"condition": "post_exercise"}}])
def test_no_survey_for_a_child_or_after_exercise(db, records, unlike):
    scan, result = visit(records, {"beta": 20}, **unlike)
    meaning = meaning_of(db, scan, result)
    assert (meaning.standing, bool(meaning.why_no_standing)) == (None, True)
    assert not scan.visit.very_stiff


def test_digits_match_the_range():
    beta = MARKERS["beta"]
    assert (format_value(beta, 18.4, (14.6, 23.2)), format_range(beta, (14.6, 23.2))) == (
        "18",
        "15 to 23",
    )
    assert (format_value(beta, 5.54, (4.3, 6.9)), format_value(beta, 18.4, None)) == ("5.5", "18.4")


def test_stiffness_moves_up_the_list_and_refers_no_one(db, records, physician, monkeypatch):
    first, _ = visit(records, {"beta": 5}, days_ago=300, name="Rose")
    visit(records, {"beta": 8}, name="Plain")
    high, _ = visit(records, {"beta": 16}, name="High")
    risen, _ = visit(records, {"beta": 9}, subject=first.visit.subject)
    visit(records, {"beta": 8}, cuff=(150, 92), name="Recheck")
    monkeypatch.setattr(worklist, "PAGE_ROWS", 1)
    rows, query = [], {}
    for _ in range(5):
        page = physician.get("/api/v1/worklist", params=query).json()
        rows, query = rows + page["items"], {"after": page["next_after"]}
    names = [row["session"]["subject"]["name"] for row in rows]
    assert names == ["Recheck", "Rose", "High", "Rose", "Plain"]
    assert [(r["stiffness_rose"], r["very_stiff"]) for r in rows[1:3]] == [(1, 0), (0, 1)]
    assert {(r["referred"], r["advice"]["name"]) for r in rows[1:]} == {(False, "routine")}
    assert "A real rise" in physician.get(f"/sessions/{risen.visit_id}/review").text

    db.execute(text("UPDATE sessions SET stiffness_flags = 0"))
    db.execute(text(import_module("migrations.versions.0007_add_country")._FLAG))
    db.expire_all()
    assert [scan.visit.stiffness_flags for scan in (first, high, risen)] == [0, 1, 2]

    discard_scan(db, first.id, ScanDiscard(reason="Wrong person"), by=records.operator)
    assert not risen.visit.stiffness_rose


def test_rise_is_judged_only_against_a_like_scan_and_beyond_repeat_error(db, records):
    first, _ = visit(records, {"beta": 5}, days_ago=300, scan={"side": "left"})
    person = first.visit.subject
    other_side = visit(records, {"beta": 12}, days_ago=200, subject=person, scan={"side": "right"})
    alike = visit(records, {"beta": 8}, subject=person, scan={"side": "left"})
    assert meaning_of(db, *other_side).change is None
    change = meaning_of(db, *alike).change
    assert (change.before.beta, change.verdict) == (5, "no_change")


def test_review_shows_a_referral_that_is_open_from_an_earlier_visit(db, records, physician):
    first, _ = visit(records, {}, days_ago=30)
    later, _ = visit(records, {}, subject=first.visit.subject)
    url = f"/sessions/{later.visit_id}/review"
    assert "Not referred" in physician.get(url).text
    new = NewReferral(urgency="routine", destination="District hospital", reason="Bruit")
    refer(db, first.visit_id, new, by=records.users["physician"])
    db.commit()
    page = physician.get(url).text
    assert ("Not referred" in page, "Still open from" in page) == (False, True)


@pytest.mark.parametrize(
    ("cuff", "intake", "habits"),
    [
        ((118, 76), {"smoking": "former"}, []),
        ((150, 92), {"chews_tobacco": True}, ["Stop chewing tobacco.", "Eat less salt."]),
        ((118, 76), {"weight_kg": 80}, ["Walk daily, and try to lose some weight."]),
        ((150, 92), {"weight_kg": 80, "pregnant": True, "smoking": "current"}, ["Stop smoking."]),
        ((190, 115), {"smoking": "current"}, []),
    ],
)
def test_advice_on_the_slip_fits_the_person(records, physician, cuff, intake, habits):
    seen = records.visit()
    records.cuff(seen, *cuff)
    answer(records, seen, height_cm=160, **intake)
    assert physician.get(f"/api/v1/sessions/{seen.id}/slip").json()["text"]["habits"] == habits


def test_slip_rests_nothing_on_rm(records, physician):
    scans = [visit(records, {"beta": 13, "rm": rm})[0] for rm in (0.2, 0.9)]
    one, other = (
        physician.get(f"/api/v1/sessions/{s.visit_id}/slip").json()["text"] for s in scans
    )
    assert one == other
    assert "stiffer than in most women" in one["artery"]
