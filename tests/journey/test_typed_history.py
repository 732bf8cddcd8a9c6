"""What is typed in the history goes along with the step that leaves the page."""

from playwright.sync_api import expect
from sqlalchemy import select

from backend.records.models.accounts import Role
from backend.records.models.visits import Intake


def test_starting_a_scan_and_finishing_save_the_typed_history(sign_in, records, db):
    records.device()
    visit, tablet, asked = records.visit(age_years=30), sign_in(Role.OPERATOR), []
    records.cuff(visit)
    page = tablet.page
    page.on("dialog", lambda dialog: asked.append(dialog.message) or dialog.dismiss())
    page.add_init_script("window.print = () => {}")
    page.goto(f"/sessions/{visit.id}")
    page.get_by_label("Height, cm").fill("1.58")
    page.get_by_role("group", name="heart attack").get_by_label("Yes").tap()
    tablet.press("Start scan")
    expect(page.get_by_text("This looks like metres")).to_be_visible()
    page.get_by_label("Height, cm").fill("158")
    tablet.press("Start scan")
    # The answers are saved even though the probe refuses.
    expect(page.get_by_text("This probe is not connected")).to_be_visible()
    assert db.execute(select(Intake.height_cm, Intake.prior_cvd)).one() == (158, True)

    page.get_by_text("Change the answers").tap()
    page.get_by_role("group", name="pregnant").get_by_label("Yes").tap()
    tablet.press("Finish with the cuff alone")
    expect(page.locator(".slip")).to_contain_text("in pregnancy")
    assert asked == []
