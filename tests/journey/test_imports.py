from playwright.sync_api import expect

from tests.waveform_files import diameter_table


def test_bad_file_is_refused_and_an_unclear_one_is_asked_about(sign_in, records):
    session = records.visit()
    records.cuff(session)
    tablet = sign_in("operator")
    page = tablet.page

    def send(name, data):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        page.get_by_label("File", exact=True).set_input_files(file)
        tablet.press("Read the file")

    page.goto(f"/sessions/{session.id}")
    tablet.follow("Import a file")
    send("book.xlsx", b"PK\x03\x04 and nothing more")
    expect(page.get_by_role("alert")).to_contain_text("This file cannot be read")
    table = diameter_table(header="time_s,diameter", per_mm=0.1)
    send("carotid.csv", table)
    expect(page.get_by_text("Diameter has no unit.")).to_be_visible()
    expect(page.locator(".chart canvas")).to_have_count(1)
    tablet.press("cm")
    expect(page.get_by_label("Read as")).to_have_value("diameter_cm")
    tablet.inspect()
    page.get_by_label("Right").check()
    page.get_by_label("Lying").check()
    tablet.press("Import")
    expect(page.get_by_text("Imported file")).to_be_visible()

    physician = sign_in("physician")
    physician.page.goto(f"/sessions/{session.id}/review")
    physician.follow("Files")
    expect(physician.page.locator("code")).to_contain_text("--bp 120/80")
    with physician.page.expect_download() as download:
        physician.page.get_by_role("link", name="carotid.csv").tap()
    assert download.value.path().read_bytes() == table
