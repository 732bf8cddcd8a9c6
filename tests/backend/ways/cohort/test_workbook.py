from datetime import UTC, date, datetime

from backend.records.visits.results import current_result
from backend.ways.cohort import workbook


def test_cells_keep_their_text_and_their_types(records, sheets):
    names = ['மீனாட்சி, "मीना"', "=1+1", "-1", "@A1", "007", "<r>&</r>", "a_x0041_"]
    session = records.visit(name="First", phone="0987654321", birth_date="1970-03-04")
    current_result(records.db, records.scan(session).id).markers = {"b_a": -0.8}
    records.scan(records.visit(), reason="Two\nlines")
    for name in names:
        records.visit(name=name)

    book = sheets(sex="female", camp_id=records.camp.id)
    first, second, *rest = book["cohort"]
    assert [row["name"] for row in rest] == names
    assert (first["b_a"], first["beta"], first["phone"]) == (-0.8, "", "tel:0987654321")
    assert (first["birth_date"], second["reason"]) == (date(1970, 3, 4), "Two\nlines")
    assert first["training"] is False
    assert [row["name"] for row in book["codebook"]] == list(first)
    filters = {row["name"]: row["value"] for row in book["filters"]}
    assert (filters["sex"], filters["camp"], filters["rows"]) == ("female", records.camp.name, 9)


def test_rows_beyond_a_sheet_go_on_to_the_next(records, sheets, monkeypatch):
    records.scan(records.visit())
    for limit, sizes in [(4, [4, 4, 2]), (5, [5, 5])]:
        monkeypatch.setattr(workbook, "SHEET_ROWS", limit)
        *parts, _, _ = sheets("beats").values()
        assert [len(part) for part in parts] == sizes
        assert [row["beat_number"] for part in parts for row in part] == list(range(1, 11))


def test_no_deidentified_file_holds_a_clue(records, sheets, download):
    at = datetime(2025, 3, 1, 6, tzinfo=UTC)
    session = records.visit(at=at, name="Meena", phone="987654321", place="Arni")
    scan = records.scan(session, reason="Meena coughed")
    keys = {
        "camp_id": records.camp.id,
        "operator_id": records.operator.id,
        "device_id": scan.probe_id,
    }
    options = {"deidentified": True, "first_day": "2025-03-01", **keys}
    books = [sheets(name, **options) for name in ("cohort", "beats")]
    tables = [download(name, **options) for name in ("cohort", "beats")]
    assert [len(table) for table in tables] == [1, 10]
    assert tables[0][0]["subject_code"] == books[1]["beats"][0]["subject_code"]
    tables += [rows for book in books for title, rows in book.items() if title != "codebook"]
    text = " ".join(str(cell) for rows in tables for row in rows for cell in row.values())
    names = ("Meena", "987654321", "Arni", "Table 1", records.camp.name, session.subject.code)
    for clue in (*names, "2025-03-01", session.id, scan.id, *keys.values()):
        assert str(clue) not in text
