"""An irregular pulse reaches every page and paper, whatever became of its scan."""

import csv
import io

import pytest

from backend.records.visits.discards import ScanDiscard, discard_scan, restore_scan
from backend.records.visits.results import current_result
from tests.made_rhythms import diameter_mm, fibrillation
from tests.paper import only_page
from tests.reviewed import fibrillating_beats, scan_of

TIMED_OUT = "the scan ran out of time"


@pytest.fixture
def get(client, records):
    client.headers.update(records.bearer("admin"))
    records.sign_in(client, "admin")

    def fetch(path):
        records.db.commit()
        return client.get(path).raise_for_status()

    return fetch


def told(get, session):
    """Each place's answer to whether the pulse was irregular."""
    api, page = f"/api/v1/sessions/{session.id}", f"/sessions/{session.id}"
    rows = csv.DictReader(io.StringIO(get("/api/v1/cohort.csv").text))
    return {
        "api": get(api).json()["irregular_rhythm"],
        "visit": "Advise an ECG" in get(page).text,
        "review": "advises an ECG" in get(f"{page}/review").text,
        "worklist": "Irregular rhythm" in get("/worklist").text,
        "history": "ECG advised" in get(f"/subjects/{session.subject_id}").text,
        "slip": "ECG" in get(f"{page}/slip").text,
        "pdf": "an ECG" in only_page(get(f"{api}/report.pdf").content).text,
        "fhir": "61086009" in get(f"/api/v1/subjects/{session.subject_id}/fhir").text,
        "export": {row["visit_irregular_rhythm"] for row in rows} == {"true"},
    }


def assert_told(get, session, irregular):
    answers = told(get, session)
    assert answers == dict.fromkeys(answers, irregular)


def test_timed_out_scan_counts_with_no_cuff_after_a_regular_scan_and_until_discarded(records, get):
    session = records.visit()
    scan = scan_of(records, session, fibrillating_beats(), TIMED_OUT)
    result = current_result(records.db, scan.id)
    assert (result.status, result.reason, result.markers) == ("unusable", TIMED_OUT, {})
    assert_told(get, session, True)
    records.cuff(session)
    records.scan(session)
    assert_told(get, session, True)
    discard_scan(records.db, scan.id, ScanDiscard(reason="Wrong person"), by=records.operator)
    assert_told(get, session, False)
    restore_scan(records.db, scan.id, by=records.operator)
    assert session.irregular_rhythm


@pytest.mark.parametrize("beats", [0, 1, 6])
def test_regular_scan_that_was_cut_short_is_no_finding(records, beats):
    session = records.visit()
    records.scan(session, beats=beats, reason=TIMED_OUT)
    assert not session.irregular_rhythm


def test_imported_file_counts(records, client, get):
    session = records.visit()
    wave = diameter_mm(fibrillation(30, 85, spread=0.25, seed=1), 30, 85)
    text = "time_s,diameter_mm\n" + "".join(f"{n / 100},{mm:.4f}\n" for n, mm in enumerate(wave))
    draft = client.post(f"/api/v1/sessions/{session.id}/imports?filename=a.csv", content=text)
    setup = {"side": "left", "posture": "supine"}
    client.post(f"/api/v1/imports/{draft.json()['id']}/confirm", json=setup).raise_for_status()
    assert_told(get, session, True)


@pytest.mark.parametrize(
    ("cuff", "headline", "waits"),
    [
        (None, "Get an ECG (heart test)", True),
        ((118, 76), "Get an ECG (heart test)", True),
        ((150, 92), "Check again on another day", True),
        ((190, 115), "Go to a doctor now", False),
    ],
)
def test_slip_advises_an_ecg_and_softens_no_other_advice(records, get, cuff, headline, waits):
    session = records.visit()
    if cuff:
        records.cuff(session, *cuff)
    scan_of(records, session, fibrillating_beats(), TIMED_OUT)
    for language, ecg in {"en": "ECG", "hi": "ईसीजी", "ta": "ஈசிஜி"}.items():
        slip = get(f"/api/v1/sessions/{session.id}/slip?language={language}").json()
        assert ecg in " ".join(slip["text"]["details"])
    english = slip["english"]
    assert (english["headline"], bool(english["cautions"])) == (headline, bool(cuff))
    assert ("within a few days" in str(english)) == waits
    assert english["place"]
    assert "says nothing" not in english["scan"]


def test_no_paper_changes_with_rm_or_ri(records, get):
    session = records.visit()
    records.cuff(session)
    result = current_result(records.db, scan_of(records, session).id)

    def papers(value):
        result.markers = result.markers | dict.fromkeys(["rm", "ri", "rm_flow", "ri_flow"], value)
        api = f"/api/v1/sessions/{session.id}"
        report = only_page(get(f"{api}/report.pdf").content).text
        return get(f"{api}/slip").json(), report.split("Printed ")[0]

    slip, report = papers(0.95)
    assert "Stiffness index" in report
    assert (slip, report) == papers(0.15) == papers(None)
