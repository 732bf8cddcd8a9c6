import pytest
import zxingcpp
from playwright.sync_api import expect

from backend.ground.database.base import now
from backend.records.models.visits import Intake
from backend.records.visits.referrals import NewReferral, refer
from tests.paper import only_page
from tests.reviewed import fibrillating_beats, scan_of

# Width and length in mm. A roll has the longest page that its drivers commonly offer.
PAPERS = [(210, 297), (148, 210), (80, 297), (58, 297)]
LONG_NAME = "திருமதி முத்துலட்சுமி வெங்கடசுப்பிரமணியன் கோவிந்தராஜன்"


@pytest.mark.parametrize(
    ("cuff", "urgency", "headline"),
    [((186, 112), "urgent", "Go to a doctor now"), ((134, 86), "routine", "Please see a doctor")],
)
def test_fullest_slip_prints_on_one_page_of_each_paper_and_its_code_reads(
    records, sign_in, url, cuff, urgency, headline
):
    pressure = "{}/{}".format(*cuff)
    camp = records.new_camp(training=True)
    camp.language, camp.referral_place = "ta", "அரசு மாவட்ட தலைமை மருத்துவமனை, Kanchipuram"
    session = records.visit(camp, name=LONG_NAME, age_years=17)
    entered = {"entered_at": now(), "entered_by_id": records.operator.id}
    records.db.add(Intake(visit_id=session.id, on_pressure_medication=True, **entered))
    records.cuff(session, *cuff)
    referral = NewReferral(urgency=urgency, destination=f"{camp.referral_place} 2", reason="Bruit")
    refer(records.db, session.id, referral, by=records.users["physician"])
    scan_of(records, session, fibrillating_beats())
    tablet = sign_in("operator")
    page, code = tablet.page, session.subject.code
    page.goto(f"/sessions/{session.id}/slip")
    tablet.inspect()
    fonts = "document.fonts.ready.then(all => [...all].filter(f => f.status == 'loaded').length)"
    assert page.evaluate(fonts) == 3, "Latin, Tamil, and Devanagari for the language's button"
    for width, length in PAPERS:
        sheet = only_page(page.pdf(width=f"{width}mm", height=f"{length}mm"))
        black_and_white = sheet.picture.point(lambda grey: 255 * (grey > 127))
        assert [qr.text for qr in zxingcpp.read_barcodes(black_and_white)] == [f"{url}/s/{code}"]
        for essential in [code, pressure, headline, "ECG", "uneven", "a real person"]:
            assert essential in sheet.text
        assert "child" in sheet.text
        assert "not yet checked by a speaker" in sheet.text
        assert "queue" not in sheet.text
    page.goto(f"/sessions/{session.id}/slip?language=hi")
    page.evaluate(fonts)
    for width, length in PAPERS[:2]:
        assert pressure in only_page(page.pdf(width=f"{width}mm", height=f"{length}mm")).text
    page.goto(f"/camps/{camp.id}/find?q=http://192.0.2.9:8000/s/{code}")
    expect(page.get_by_role("main")).to_contain_text(LONG_NAME)


def test_slip_prints_by_itself_once_and_leads_back_to_the_queue(records, sign_in):
    session = records.visit()
    records.cuff(session, 144, 88)
    tablet = sign_in("operator")
    page = tablet.page
    page.add_init_script("window.print = () => (document.body.dataset.prints = ++window.n); n = 0")
    page.goto(f"/sessions/{session.id}/slip?print=true")
    expect(page.locator("body")).to_have_attribute("data-prints", "1")
    page.reload()
    page.get_by_role("button", name="Print").tap()
    expect(page.locator("body")).to_have_attribute("data-prints", "1")
    expect(page.locator("[data-print]")).to_have_attribute("data-print", "on-tap")
    tablet.follow("हिन्दी")
    expect(page.locator(".slip")).to_have_attribute("lang", "hi")
    tablet.follow("Back to the queue")
    assert page.url.endswith(f"/camps/{session.camp_id}")


def test_slip_warns_of_a_name_that_the_tablet_cannot_draw(records, sign_in):
    page = sign_in("operator").page
    # A letter of Todhri, which came into Unicode too lately for common fonts.
    for name, warned in [(LONG_NAME, False), ("Made Up \U000105c0", True)]:
        page.goto(f"/sessions/{records.visit(name=name).id}/slip")
        page.evaluate("document.fonts.ready.then(() => new Promise(requestAnimationFrame))")
        expect(page.get_by_text("cannot draw")).to_be_visible(visible=warned)
