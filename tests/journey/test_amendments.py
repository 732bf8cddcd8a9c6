"""An operator puts right a visit that was opened for the wrong person."""

from datetime import timedelta

from playwright.sync_api import expect


def test_operator_moves_the_scan_then_redates_and_voids_the_visit(sign_in, records):
    wrong, right = records.visit(name="Wrong Person"), records.visit(name="Kamala Madeup")
    for visit in (wrong, right):
        records.cuff(visit)
    scan, tablet = records.scan(wrong), sign_in("operator")
    page = tablet.page

    page.goto(f"/recordings/{scan.id}")
    tablet.follow("This scan is someone else's")
    page.get_by_label("Kamala Madeup").check()
    page.get_by_label("Reason").fill("Namesake")
    tablet.press("Move this scan")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Kamala Madeup")

    page.goto(f"/sessions/{wrong.id}")
    tablet.follow("Wrong person or day")
    page.get_by_label("The day of the visit").fill(str(wrong.day - timedelta(days=1)))
    page.get_by_label("Reason").last.fill("From paper")
    tablet.press("Change the day")
    tablet.follow("Wrong person or day")
    page.get_by_label("Reason").first.fill("Never came")
    tablet.press("Void this visit")
    for words in ("This visit is void", "Never came", "From paper", "Namesake"):
        expect(page.get_by_role("main")).to_contain_text(words)
