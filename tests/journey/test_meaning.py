from playwright.sync_api import expect

from backend.records.visits.referrals import NewReferral, refer
from tests.histories import answer, visit
from tests.journey.tablet import LANDSCAPE, PORTRAIT
from tests.journey.test_slip import LONG_NAME, PAPERS
from tests.paper import only_page


def returning(records, name):
    """Someone with all that a result can say: a rise, a risk, habits and referrals."""
    camp = records.new_camp(training=True)
    camp.country, camp.referral_place = "IND", "அரசு மாவட்ட தலைமை மருத்துவமனை, Kanchipuram"
    first, _ = visit(records, {"beta": 7}, days_ago=300, cuff=(186, 112), camp=camp, name=name)
    scan, _ = visit(
        records, {"beta": 18.4}, cuff=(168, 102), camp=camp, subject=first.visit.subject
    )
    habits = {"smoking": "current", "chews_tobacco": True, "on_pressure_medication": True}
    answer(records, scan.visit, height_cm=155, weight_kg=70, diabetes=True, **habits)
    return scan


def test_first_screen_of_a_review_holds_the_decision(records, sign_in):
    scan = returning(records, "Made Up")
    tablet = sign_in("physician")
    page = tablet.page
    page.goto(f"/sessions/{scan.visit_id}/review")
    for size in (LANDSCAPE, PORTRAIT):
        page.set_viewport_size(size)
        for part in (".pressure", ".standing", "[data-change=rose]", "[data-risk]", ".tiles"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        for words in ("Still open from", "Sign off and go on"):
            expect(page.get_by_text(words)).to_be_in_viewport(ratio=1)
    tablet.inspect()


def test_slip_with_all_its_meaning_prints_on_one_page(records, sign_in):
    scan = returning(records, LONG_NAME)
    new = NewReferral(
        urgency="same_day", destination=scan.visit.camp.referral_place, reason="Bruit"
    )
    refer(records.db, scan.visit_id, new, by=records.users["physician"])
    records.db.commit()
    page = sign_in("operator").page
    for language in ("en", "hi", "ta"):
        page.goto(f"/sessions/{scan.visit_id}/slip?language={language}")
        page.evaluate("document.fonts.ready")
        for width, length in PAPERS:
            assert "100" in only_page(page.pdf(width=f"{width}mm", height=f"{length}mm")).text
