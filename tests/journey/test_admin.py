from playwright.sync_api import expect

from backend.records.accounts.probes import request_pairing
from backend.records.models.accounts import Role
from tests.journey.tablet import PHONE
from wire.pairing import PairingRequest


def fill(tablet, values):
    for label, value in values.items():
        tablet.page.get_by_label(label, exact=True).fill(value)


def sees(tablet, text):
    expect(tablet.page.get_by_text(text).first).to_be_visible()


def test_admin_sets_up_a_camp_and_a_probe_and_finds_it_in_the_log(sign_in, records):
    admin = sign_in(Role.ADMIN)
    admin.page.on("dialog", lambda dialog: dialog.accept())
    admin.page.goto("/")
    admin.inspect()
    admin.follow("Create a camp")
    fill(admin, {"Camp name": "Made-up camp", "Time zone": "Madras"})
    admin.page.get_by_label("Slip language").select_option("ta")
    admin.press("Create camp")
    sees(admin, "Choose a time zone by its name")
    fill(admin, {"Time zone": "Asia/Kolkata"})
    admin.press("Create camp")
    sees(admin, "The camp is created.")

    admin.follow("Made-up camp")
    expect(admin.page.get_by_text("The camp is created.")).to_have_count(0)
    expect(admin.page.get_by_label("Slip language")).to_have_value("ta")
    admin.page.get_by_label("Chosen operators").check()
    admin.press("Save operators")
    sees(admin, "Choose at least one operator.")
    admin.inspect()
    admin.page.get_by_label("operator (operator)").check()
    admin.press("Save operators")
    admin.press("Close camp")
    sees(admin, "The camp is closed.")

    offer = request_pairing(records.db, PairingRequest(name="Laptop", source="probe"))
    records.db.commit()
    admin.approve_probe("AAA-AAA")
    sees(admin, "No probe is waiting with this code.")
    admin.approve_probe(offer.code)
    admin.follow("Laptop")
    fill(admin, {"Name": "Table 3"})
    admin.press("Rename")
    admin.follow("Table 3")
    admin.press("Remove probe")
    sees(admin, "No probe is paired yet.")

    admin.follow("Tablets")
    sees(admin, "pulsecamp serve --host 0.0.0.0")
    admin.follow("Audit log")
    admin.page.get_by_label("Kind").select_option(label="Probe")
    admin.press("Filter")
    acts = ["Removed a probe", "Renamed a probe", "Paired a probe"]
    expect(admin.page.get_by_role("rowheader")).to_have_text(acts)
    admin.inspect()


def test_reset_user_chooses_a_language_and_then_their_own_password(sign_in, tablets, url):
    admin = sign_in(Role.ADMIN)
    admin.page.on("dialog", lambda dialog: dialog.accept())
    admin.page.goto("/admin/users")
    admin.follow("operator")
    admin.inspect()
    admin.press("Reset password")
    given = admin.page.locator(".secret").inner_text()

    operator = tablets(url, PHONE)
    operator.page.goto("/")
    operator.press("தமிழ்")
    expect(operator.page.locator("html[lang=ta] .banner")).to_be_visible()
    operator.press("English")
    expect(operator.page.locator(".banner")).to_have_count(0)
    operator.sign_in({"username": "operator", "password": given})
    sees(operator, "Choose your own to go on.")
    fill(operator, {"Current password": given, "New password": "ten letters"})
    fill(operator, {"The new one again": "ten letters"})
    operator.press("Change password")
    sees(operator, "Your password is changed.")
    assert "/camps/" in operator.page.url
