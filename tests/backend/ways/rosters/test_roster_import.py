import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from backend.ground.database.base import now
from backend.records.models.audit import AuditEntry
from backend.records.models.referrals import Referral
from backend.records.models.rosters import Roster, RosterEntry, RosterFinding
from backend.records.models.subjects import ConsentEvent, Subject
from backend.records.models.visits import CuffReading, Visit
from backend.records.rosters import drafts, importing
from backend.records.visits.queue import read_queue
from backend.records.visits.status import update_visit_status
from backend.ways.rosters import running
from tests.rosters import HEAD, Desk, as_csv, as_xlsx

ASHA = ["Asha Madeup", "F", 45, "09876543210", "184/100", "150/90"]
RAVI = ["Ravi Notreal", "M", 60, "", "", ""]
MEENA = ["மீனா", "F", 30, "", "120/80", "120/80"]


@pytest.fixture
def desk(client, records):
    return Desk(client, records)


def test_readings_make_finished_visits_as_the_desk_would_and_the_file_is_gone(desk, db, records):
    assert desk.load(ASHA, RAVI, MEENA) == (3, 4)
    assert read_queue(db, records.camp).waiting == 0
    referral = db.scalars(select(Referral)).one()
    assert (referral.urgency, db.get(CuffReading, referral.reading_id).systolic_mmhg) == (
        "urgent",
        184,
    )

    def standing(visit):
        return visit.systolic_mmhg, visit.diastolic_mmhg, visit.stage, visit.urgency

    visits = db.scalars(select(Visit).order_by("systolic_mmhg")).all()
    assert list(map(standing, visits)) == [(120, 80, "cuff_done", 0), (167, 95, "referred", 3)]
    assert list(map(standing, visits)) == [
        standing(update_visit_status(db, visit.id)) for visit in visits
    ]
    assert db.scalars(select(ConsentEvent.method)).all() == ["attested"] * 2
    roster = db.scalars(select(Roster)).one()
    assert roster.content is None
    assert "Asha" not in str(roster.preview)


def test_reading_meets_the_same_rules_in_any_batch_as_at_the_desk(desk, db, records, monkeypatch):
    monkeypatch.setattr(importing, "BATCH_ROWS", 2)
    expected = {
        ((120, 80), (124, 78)): ("cuff_done", None),
        ((150, 90), (190, 100)): ("referred", 190),
        ((200, 125), (195, 121)): ("referred", 200),
    }
    rows = [
        [name, "F", 50, "", *(f"{high}/{low}" for high, low in pair)]
        for name, pair in zip(
            ("Asha Madeup", "Meena Notreal", "Zoya Invented"), expected, strict=True
        )
    ]
    assert desk.load(*rows) == (3, 6)

    def outcome(visit):
        raising = (
            select(CuffReading.systolic_mmhg).join(Referral).where(Referral.visit_id == visit.id)
        )
        acts = select(AuditEntry.action).filter_by(subject_id=visit.subject_id)
        acts = db.scalars(acts.where(AuditEntry.kind.in_(["cuff", "referral"])))
        return visit.stage, db.scalar(raising), visit.urgency, visit.systolic_mmhg, sorted(acts)

    for row, (pair, standing) in zip(rows, expected.items(), strict=True):
        imported = db.scalars(select(Visit).filter_by(subject_id=desk.subject(row).id)).one()
        typed = records.visit()
        for reading in pair:
            records.cuff(typed, *reading, confirmed=True)
        assert outcome(imported) == outcome(typed)
        assert outcome(imported)[:2] == standing


def test_consent_is_asked_on_arrival_and_never_assumed(desk, db, records):
    desk.confirm(desk.preview(ASHA, consent="on_arrival"), 409)
    refuser = desk.preview(content=as_csv([[*HEAD, "Consent"], [*ASHA, "No"]]), consent="all")
    assert desk.get(refuser, "errors").json()["items"][0]["column"] == "Consent"
    desk.load(RAVI)
    [ravi] = desk.client.get("/api/v1/subjects?q=ravi").json()["items"]
    assert (ravi["consented_at"], desk.count(Visit, ConsentEvent)) == (None, [0, 0])
    for page in ("/subjects", "/admin/subjects", "/api/v1/subjects"):
        assert desk.client.get(f"{page}/{ravi['id']}").status_code == 200
    assert desk.client.get(f"/api/v1/subjects/{ravi['id']}/fhir").status_code == 409
    camp = f"camps/{records.camp.id}"
    desk.post(f"{camp}/sessions", 409, subject_id=ravi["id"])
    desk.post(f"{camp}/subjects/{ravi['id']}/arrive", 422, consent=False)
    for _ in range(2):
        desk.post(f"{camp}/subjects/{ravi['id']}/arrive", 201, consent=True)
    assert (read_queue(db, records.camp).waiting, desk.count(ConsentEvent)) == (1, [1])


def test_repeating_in_any_form_adds_only_what_is_new(desk, db):
    assert desk.load(ASHA, RAVI, RAVI, similar="new") == (3, 2)
    desk.subject(ASHA).name = "Since Corrected"
    db.commit()
    retyped = ["MADEUP, ASHA", "Female", "45 yrs", 9876543210, "150 / 90", "184/100"]
    assert desk.load(content=as_xlsx([HEAD, RAVI, retyped, RAVI])) == (0, 0)
    assert desk.load(RAVI, MEENA, ASHA, RAVI) == (1, 2)
    assert desk.load([*ASHA[:5], "140/88"]) == (0, 1)
    assert desk.count(Subject, Visit, CuffReading, Referral) == [4, 2, 5, 1]
    assert desk.preview(RAVI, RAVI, RAVI)["preview"]["counts"]["undecided"] == 1


def test_reading_joins_a_mere_namesake_only_by_the_admins_choice(desk):
    desk.load(RAVI)
    measured = [*RAVI[:4], "130/80", ""]
    desk.confirm(desk.preview(measured), 409)
    assert desk.load(measured, identical="same") == (0, 1)
    assert desk.subject(RAVI).consented_at
    assert desk.count(ConsentEvent) == [1]


def test_two_admins_at_once_import_once(desk):
    one, other = desk.preview(ASHA, RAVI), desk.preview(RAVI, ASHA)
    with ThreadPoolExecutor() as pool:
        list(pool.map(desk.confirm, [one, other, one]))
    assert desk.count(Subject, CuffReading, Referral) == [2, 2, 1]


def test_duplicates_wait_for_a_choice_and_training_stays_apart(desk, records):
    visit = records.visit(name="Asha Madeup", age_years=45, phone="+91 98765 43210")
    records.cuff(visit, 150, 90)
    rows = ASHA, RAVI, ["Ravee Notreal", "M", 61, "", "", ""]
    roster = desk.preview(*rows)
    found = [
        (d["row"], d["kind"], d["other_row"])
        for d in desk.get(roster, "duplicates").json()["items"]
    ]
    assert found == [(2, "identical", None), (4, "similar", 3)]
    desk.confirm(roster, 409)
    assert desk.load(*rows, identical="same", similar="new", decisions={4: "skip"}) == (1, 1)
    assert desk.count(Subject, Visit) == [2, 1]
    # The desk's 150/90 raised a referral too, which the urgent one replaces.
    in_force = select(Referral.urgency).filter_by(withdrawn_at=None, closed_at=None)
    assert desk.db.scalars(in_force).all() == ["urgent"]
    assert desk.load(ASHA, camp=records.new_camp(training=True)) == (1, 2)


def test_choice_for_all_does_not_cover_a_duplicate_that_came_after_the_preview(desk, records):
    roster = desk.preview(RAVI, similar="same")
    records.visit(name=RAVI[0], sex="male", age_years=60)
    desk.confirm(roster, 409)
    assert len(desk.get(roster, "duplicates").json()["items"]) == 1


def test_own_cohort_export_reads_back(desk, records):
    desk.load(ASHA, MEENA)
    export = desk.client.get("/api/v1/cohort.csv").content
    assert desk.load(content=export) == (0, 0)
    assert desk.load(content=export, camp=records.new_camp(training=True)) == (2, 2)
    assert set(desk.db.scalars(select(Subject.phone))) == {"09876543210", None}


def test_one_error_stops_all_and_every_error_is_listed_by_a_worker_process(desk):
    content = as_csv([HEAD, ASHA, *[["Made Up " + "p" * 100, "?", "old", "", "", ""]] * 200])
    assert len(content) > running.SMALL_BYTES
    path = f"/api/v1/camps/{desk.records.camp.id}/rosters"
    roster = desk.client.post(path, content=content).json()
    assert (roster["preview"]["ready"], roster["preview"]["counts"]["errors"]) == (False, 400)
    pages = [desk.get(roster, "errors").json()]
    while after := pages[-1]["next_after"]:
        pages.append(desk.get(roster, f"errors?after={after}").json())
    listed = [error["row"] for page in pages for error in page["items"]]
    assert (len(pages), len(listed), listed[-2:]) == (8, 400, [202, 202])
    small = desk.preview(ASHA, ["=Bad()", "=1", 4, "", "", ""])
    desk.confirm(small, 409)
    assert desk.get(small, "errors.csv").text.splitlines()[1].startswith("3,Sex,'=1,")
    assert desk.count(Subject) == [0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_list_that_outgrows_its_memory_is_refused_and_not_kept(desk, monkeypatch):
    monkeypatch.setattr(running, "MEMORY_BYTES", 20_000_000)
    path = f"/api/v1/camps/{desk.records.camp.id}/rosters"
    answer = desk.client.post(path, content=as_csv([HEAD, *[ASHA] * 500]))
    assert (answer.status_code, desk.count(Roster)) == (422, [0])
    assert "ran out of memory" in answer.json()["detail"]


def test_withdrawal_holds_and_erasure_leaves_nothing(desk):
    desk.load(RAVI)
    ravi = desk.subject(RAVI)
    desk.post(f"subjects/{ravi.id}/withdraw-consent")
    assert desk.load([*RAVI[:4], "130/80", ""], consent="all", identical="same") == (0, 0)
    desk.preview(RAVI, RAVI)
    assert desk.client.post(
        f"/api/v1/subjects/{ravi.id}/erase", json={"code": ravi.code}
    ).is_success
    assert desk.count(RosterEntry, RosterFinding) == [0, 0]
    assert set(desk.db.scalars(select(Roster.content))) == {None}


def test_forgotten_file_expires(desk, db):
    old, _ = desk.preview(RAVI), desk.preview(ASHA)
    late = now() - drafts.KEPT - timedelta(seconds=1)
    db.execute(update(Roster).filter_by(id=old["id"]).values(uploaded_at=late))
    db.commit()
    desk.confirm(old, 404)
    drafts.delete_expired(db)
    assert desk.count(Roster) == [1]
