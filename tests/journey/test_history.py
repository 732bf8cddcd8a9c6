from playwright.sync_api import expect

from tests.histories import visit

TABLE = "marker,sex,posture,age_from_years,age_to_years,p10,p50,p90\nbeta,female,supine,40,59,"


def test_physician_goes_from_the_worklist_to_a_history(sign_in, records):
    earlier, _ = visit(records, {"beta": 8, "ep_kpa": 60}, days_ago=400, name="Meena")
    person = earlier.visit.subject
    visit(records, {"beta": 8.8, "ep_kpa": 160}, cuff=(186, 100), subject=person)
    tablet = sign_in("physician")
    page = tablet.page
    page.goto("/")
    expect(page.locator(".waiting li").first).to_contain_text("Refer now")
    page.get_by_label("Find a subject").fill("mina")
    tablet.press("Search")
    tablet.inspect()
    page.get_by_role("table").get_by_role("link", name="Meena").tap()
    expect(page.locator("[data-course=beta]")).to_contain_text("No change beyond repeat error")
    expect(page.locator("[data-course=ep_kpa]")).to_contain_text("Rose")
    expect(page.locator("[data-course=heart_rate_bpm]")).to_contain_text("No verdict")
    page.get_by_label("Marker", exact=True).select_option("ep_kpa")
    tablet.press("Show")
    expect(page.locator("#marker-course h2")).to_have_text("Elastic modulus Ep")
    assert tablet.colours_on("#marker-course canvas") > 10
    tablet.inspect()


def test_admin_mends_a_table_loads_it_and_retires_it(sign_in):
    tablet = sign_in("admin")
    page = tablet.page

    def load(values):
        file = {"name": "table.csv", "mimeType": "text/csv", "buffer": (TABLE + values).encode()}
        page.get_by_label("CSV or XLSX file").set_input_files(file)
        tablet.press("Load the table")

    page.goto("/admin/reference")
    page.get_by_label("Title").fill("Made up")
    page.get_by_label("Source").fill("A test")
    tablet.press("Load the table")
    expect(page.get_by_role("alert")).to_contain_text("Choose a file")
    load("9,8,12")
    expect(page.get_by_role("alert")).to_contain_text("Row 2: p50 is below p10")
    tablet.inspect()
    load("4,8,12")
    expect(page.locator(".badge")).to_have_text("In use")
    page.once("dialog", lambda dialog: dialog.accept())
    tablet.press("Retire")
    expect(page.locator(".badge")).to_have_text("Retired")
