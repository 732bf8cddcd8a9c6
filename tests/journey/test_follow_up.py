"""One person, from a mistyped reading on a printed slip to a controlled pressure."""

from playwright.sync_api import expect


def test_corrected_reading_is_followed_to_a_controlled_pressure(records, sign_in):
    visit = records.visit(name="Meena Notreal", phone="9000000001", place="Melur")
    reading = records.cuff(visit, 127, 76)
    records.cuff(records.visit(name="Ravi Elsewhere", place="Keelur"), 150, 92)
    operator, admin = sign_in("operator"), sign_in("admin")
    page = operator.page
    page.goto(f"/sessions/{visit.id}/slip")
    page.goto(f"/cuff-readings/{reading.id}")
    page.get_by_label("Systolic").fill("172")
    page.get_by_label("Diastolic").fill("106")
    page.get_by_label("Reason").fill("Misread the cuff")
    operator.press("Save correction")
    expect(page.get_by_text("Call this person back.")).to_be_visible()

    admin.page.goto("/referrals")
    admin.page.get_by_label("Village or town").fill("melur")
    admin.press("Filter")
    admin.page.on("dialog", lambda dialog: dialog.accept())
    admin.page.get_by_label("Give this whole list to").select_option("operator")
    admin.press("Give")

    operator.follow("Screening")
    operator.follow("Follow-up")
    line = page.locator(".chase li")
    for text in ("Call back", "See a doctor today", "172/106", "9000000001"):
        expect(line).to_contain_text(text)
    operator.follow("Meena Notreal")
    operator.inspect()
    page.get_by_label("Seen and treated").check()
    operator.press("Save outcome")
    expect(line).to_have_count(0)
    page.get_by_label("Who").select_option("treated")
    operator.press("Filter")
    operator.follow("Meena Notreal")
    operator.enter_cuff(134, 84)
    expect(page.get_by_text("Controlled", exact=True)).to_be_visible()

    admin.page.goto("/admin/cascade")
    expect(admin.page.locator("[data-step]")).to_have_text(["2", "2", "1", "1", "1"])
