from playwright.sync_api import expect

from backend.records.models.accounts import Role
from tests.reviewed import scan_of


def test_physician_excludes_a_beat_and_signs_only_what_they_saw(records, sign_in):
    session, following = records.visit(), records.visit(name="Made Up Next")
    records.cuff(session, 150, 92)
    records.cuff(following)
    scan_of(records, session)
    tablet = sign_in(Role.PHYSICIAN)
    page = tablet.page
    page.goto(f"/sessions/{session.id}/review")
    expect(page.get_by_text("Grade 1 range")).to_be_visible()
    page.get_by_text("Beat by beat").tap()
    expect(page.locator(".chart canvas")).to_have_count(5)
    page.get_by_label("Note", exact=True).fill("Recheck in a week")

    tablet.follow("Beat 4")
    page.get_by_label("Reason to exclude it").fill("Swallowed")
    tablet.press("Exclude beat")
    expect(page.get_by_text("physician excluded beat 4: Swallowed")).to_be_visible()
    expect(page.get_by_text("fewer than the usual ten")).to_be_visible()
    tablet.inspect()

    records.cuff(session, 154, 94)
    tablet.press("Sign off and go on")
    expect(page.get_by_role("alert")).to_contain_text("changed while you were reading")
    expect(page.get_by_label("Note", exact=True)).to_have_value("Recheck in a week")
    tablet.press("Sign off and go on")
    expect(page.get_by_role("heading", level=1)).to_have_text("Made Up Next")
    expect(page.get_by_label("Note", exact=True)).to_have_value("")


def test_physician_refers_and_chases_until_the_subject_is_seen(records, sign_in):
    session = records.visit(name="Made Up Far", phone="9000000001")
    tablet = sign_in(Role.PHYSICIAN)
    page = tablet.page
    page.goto(f"/sessions/{session.id}/refer")
    page.get_by_label("Where to").fill("District hospital")
    page.get_by_label("Reason").fill("Carotid bruit")
    page.get_by_label("Same day").check()
    tablet.press("Save referral")

    page.goto("/referrals")
    expect(page.get_by_role("link", name="9000000001")).to_be_visible()
    tablet.inspect()
    tablet.follow("Made Up Far")
    tablet.inspect()
    page.get_by_label("Seen and treated").check()
    tablet.press("Save outcome")
    expect(page.get_by_text("No one is waiting on this list.")).to_be_visible()
