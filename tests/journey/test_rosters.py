from sqlalchemy import select

from backend.records.models.subjects import Subject
from backend.records.models.visits import Visit
from tests.rosters import Desk, as_csv, register

ROWS = [
    ["Name", "Gender", "DOB", "Mobile", "Village", "BP", "Date"],
    ["Asha Madeup", "F", "03/04/1975", "98765 43210", "Salem", "184/100", "14 Jun 2025"],
    ["மீனாட்சி சுப்பிரமணியன்", "பெண்", "05/06/1980", "", "திருவண்ணாமலை", "", ""],
    ["Ravi Notreal", "M", "01/02/1960", "", "Erode", "", ""],
]
FAULTY = ["Bad Row", "X", "01/02/1960", "9.87654E+09", "", "Dec-80", ""]


def upload(admin, rows):
    file = {"name": "list.csv", "mimeType": "text/csv", "buffer": as_csv(rows)}
    admin.page.get_by_label("CSV or XLSX file").set_input_files(file)
    admin.press("Preview")


def test_admin_imports_a_list_and_the_operator_takes_consent_on_arrival(sign_in, records, url):
    records.visit(name="Asha Madeup", birth_date="1975-04-03", phone="9876543210")
    admin = sign_in("admin")
    page = admin.page
    page.goto(f"{url}/admin/rosters")
    upload(admin, [*ROWS, FAULTY])
    assert page.locator("#errors tbody tr").count() == 3
    assert page.get_by_role("button", name="Import", exact=True).count() == 0
    admin.inspect()

    admin.follow("Upload again")
    upload(admin, ROWS)
    assert page.get_by_text("Who has consented?").count() == 0
    page.get_by_label("Day first: 3 Apr 1975").check()
    admin.press("Check again")
    page.get_by_label("those with a reading").check()
    page.get_by_label("Row 2 is").select_option("same")
    admin.press("Save these choices")
    admin.inspect()
    admin.press("Import")
    done = " ".join(page.locator(".tiles").inner_text().split())
    assert done == (
        "Rows 3 New people 2 Known already 1 New readings 1 Urgent referrals 1 "
        "Phone or village added 1"
    )

    operator = sign_in("operator")
    operator.page.goto(f"{url}/camps/{records.camp.id}/find?q=Ravi")
    operator.press("Start visit: Ravi Notreal")
    operator.page.get_by_label("Consents aloud").check()
    operator.press("Start visit")
    assert "/sessions/" in operator.page.url


def test_admin_picks_which_namesake_a_row_is(sign_in, client, records, url):
    Desk(client, records).load(content=register("02a"), similar="new")
    admin = sign_in("admin")
    page = admin.page
    page.goto(f"{url}/admin/rosters")
    upload(admin, [line.split(",") for line in register("02b").decode().splitlines()])
    assert "Husband: Shyamu" in page.locator("#duplicates").inner_text()
    other = page.locator(".candidates > div", has_text="120/80").get_by_role("link").inner_text()
    page.get_by_label("those with a reading").check()
    page.get_by_label("Row 2 is").select_option(label=f"The same as {other}")
    admin.press("Save these choices")
    admin.press("Import")
    july = select(Subject.code).join(Visit, Visit.subject_id == Subject.id)
    assert records.db.scalar(july.where(Visit.systolic_mmhg == 178)) == other
