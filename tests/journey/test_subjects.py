"""The desk and the admin, looking after subjects' records."""

from playwright.sync_api import expect

from backend.records.models.accounts import Role
from backend.records.subjects.search import search_subjects

LONG_NAME = "மீனாட்சி சுந்தரம் வெங்கடசுப்பிரமணியன்"


def type_in(tablet, *texts):
    for text in texts:
        tablet.page.keyboard.type(text)
        tablet.page.keyboard.press("Enter")


def test_desk_meets_a_duplicate_and_finds_a_slip(sign_in, records, url):
    known = records.visit(name=LONG_NAME, phone="98765 43210", place="Kanchipuram")
    tablet = sign_in(Role.OPERATOR)
    page = tablet.page

    def register():
        page.goto(f"/camps/{records.camp.id}/register")
        expect(page.get_by_label("Name")).to_be_focused()
        expect(page.get_by_label("Name")).to_be_empty()
        type_in(tablet, "Meenakshi Sundaram", "५२", "9876543210", "Salem")
        page.get_by_label("Female").tap()
        page.get_by_label("Consents aloud").tap()
        tablet.press("Register")

    register()
    tablet.inspect()
    tablet.press(f"This is the person: {LONG_NAME}")
    assert page.url.endswith(f"/sessions/{known.id}")
    register()
    tablet.press("Register as new")
    new, _ = search_subjects(records.db, "")
    assert (new.age_on(known.day), new.phone, new.place) == (52, "9876543210", "Salem")

    page.goto(f"/camps/{records.camp.id}/find")
    with page.expect_navigation():
        type_in(tablet, f"{url}/s/{known.subject.code}")
    expect(page.get_by_role("button", name="Start visit")).to_have_count(1)
    tablet.inspect()
    page.goto(f"/s/{known.subject.code}")
    tablet.press(f"Begin today's visit: {LONG_NAME}")
    assert page.url.endswith(f"/sessions/{known.id}")


def test_second_editor_is_told_and_keeps_their_input(sign_in, records):
    subject = records.visit(birth_date="1970-04-03").subject
    first, second = sign_in(Role.OPERATOR), sign_in(Role.OPERATOR)
    for tablet, place in ((first, "Salem"), (second, "Erode")):
        tablet.page.goto(f"/subjects/{subject.id}/edit")
        tablet.page.get_by_label("Village").fill(place)
        tablet.page.get_by_label("Reason").fill("Moved house")
    first.press("Save details")
    second.press("Save details")
    expect(second.page.get_by_role("alert")).to_contain_text("Someone else")
    expect(second.page.get_by_text("Salem")).to_be_visible()
    second.inspect()
    second.press("Save details")
    records.db.refresh(subject)
    assert (subject.place, subject.revision) == ("Erode", 3)


def test_admin_merges_undoes_withdraws_and_erases(sign_in, records):
    kept = records.visit(name=LONG_NAME, phone="98765 43210", place="Kanchipuram").subject
    other = records.visit(name="Meenakshi Sundaram").subject
    tablet = sign_in(Role.ADMIN)
    page = tablet.page
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto("/admin/subjects")
    tablet.inspect()
    tablet.follow("Compare")
    tablet.press("Merge")
    expect(page.get_by_role("alert")).to_contain_text("Choose one")
    page.get_by_label(kept.code).check()
    tablet.press("Merge")
    tablet.press("Withdraw consent")
    tablet.inspect()
    page.get_by_label("Signed").check()
    tablet.press("Record new consent")
    tablet.press("Undo merge")
    tablet.press("Erase for good")
    expect(page.get_by_role("alert")).to_contain_text("needed")
    page.get_by_label("Type the code").fill(kept.code)
    tablet.press("Erase for good")
    assert search_subjects(records.db, "") == [other]


def test_edit_leads_back_to_its_visit_and_is_dated_by_the_camps_clocks(sign_in, records):
    session = records.visit()
    tablet = sign_in(Role.OPERATOR)
    page = tablet.page
    page.goto(f"/sessions/{session.id}")
    tablet.follow("Edit details")
    page.get_by_label("Village").fill("Salem")
    page.get_by_label("Reason").fill("Moved house")
    tablet.press("Save details")
    assert page.url.endswith(f"/sessions/{session.id}")
    page.goto(f"/subjects/{session.subject_id}/edit?back=//elsewhere.example")
    expect(page.get_by_role("main")).to_contain_text(" IST")
    cancel = page.get_by_role("link", name="Cancel")
    expect(cancel).to_have_attribute("href", f"/s/{session.subject.code}")
