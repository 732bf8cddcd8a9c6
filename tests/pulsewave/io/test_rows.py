"""Tables as rows of cells, and the limits of both readers."""

import io
import subprocess
import sys
import zipfile
from datetime import date, time

import numpy as np
import pytest
import xlsxwriter

from pulsewave import AmbiguityError, InputError, ReadError
from pulsewave.io.tables import number, read_table

ROSTER = 'Name,Age,Phone,BP\n"Rao, अनिल",45,0123,120/80\nMeena,,="0456",\nAsha,61,,\n'
CELLS = [("Rao, अनिल", "45", "0123", "120/80"), ("Meena", "", "0456", ""), ("Asha", "61", "", "")]


def parted_by(separator):
    return ROSTER.replace(",", separator).replace(f"Rao{separator}", "Rao,")


def workbook(cells):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        book.add_worksheet("Notes").write(0, 0, "Read me")
        sheet = book.add_worksheet("People")
        for place, value in cells.items():
            sheet.write(place, value)
    return data.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        *(ROSTER.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(parted_by(separator).encode() for separator in ";\t|"),
        ("sep=;\r" + parted_by(";").replace("\n", "\r")).encode(),
        ("Camp list,,,\nVillage,Pune\n# made up\n\n" + ROSTER).encode(),
        (ROSTER.replace("\n", ",,\n\n") + "Total,3\n").encode(),
        ROSTER.replace("Asha", "Name,Age,Phone,BP\nAsha").encode(),
        ROSTER.replace("BP\n", "BP\n----,---,-,\n").replace(", ", ",\xa0").encode(),
    ],
    ids=range(12),
)
def test_a_form_gives_the_clean_rows(data):
    table = read_table(data)
    assert table.columns == ("Name", "Age", "Phone", "BP")
    assert [row.cells for row in table.rows] == CELLS


def test_rows_keep_their_lines_and_nothing_is_dropped_unsaid():
    table = read_table(b'List\n\na,b,c\n1,"x\ny",3\n\n4,5,6,7\nRavi\n\nPrinted on Monday\n')
    rows = [(row.line, row.written, row.overflows) for row in table.rows]
    assert rows == [(4, 3, False), (7, 4, True), (8, 1, False)]
    assert (table.above, table.notes) == (("List",), ("Line 10 was left out: Printed on Monday",))


def test_a_cell_may_span_lines_but_an_open_quote_swallows_no_rows():
    table = read_table(b'Name,Address,Age\nA,"12 Main St\nPune,MH,India",3\nCount Basie,,\n')
    assert [row.cells[0] for row in table.rows] == ["A", "Count Basie"]
    with pytest.raises(ReadError, match="line 2"):
        read_table(b'Name,Age\n"A,3\nB,4\n"C",5\n')


def test_western_text_that_makes_sense_no_other_way_is_taken_and_noted():
    table = read_table("Name,Age\nJosé Müller,4\n".encode("cp1252"))
    assert table.rows[0].cells[0] == "José Müller"
    assert table.notes == ("The text was read as cp1252.",)


@pytest.mark.parametrize(
    ("name", "page"),
    [("Łukasz Żółć", "cp1250"), ("Иван", "cp1251"), ("Ayşe", "cp1254"), ("山田", "cp932")],
)
def test_other_code_pages_are_offered_and_never_assumed(name, page):
    with pytest.raises(AmbiguityError) as raised:
        read_table(f"Name,Age\n{name},4\n".encode(page))
    assert name.split()[0] in raised.value.choices[page]


def test_a_stray_byte_is_found_by_its_line():
    with pytest.raises(ReadError, match="line 3 mixes"):
        read_table(ROSTER.encode().replace(b"Meena", b"Mee\xe9na"))


def test_a_code_page_in_doubt_is_a_question():
    data = "Name,Age\nMuñoz,4\n".encode("cp1252")
    with pytest.raises(AmbiguityError) as raised:
        read_table(data)
    assert raised.value.choices.items() >= {"cp1252": "Muñoz", "cp1250": "Muńoz"}.items()
    assert read_table(data, encoding="cp1250").rows[0].cells[0] == "Muńoz"
    with pytest.raises(InputError, match="encoding"):
        read_table(data, encoding="base64")


@pytest.mark.parametrize(
    ("cell", "decimal", "expected"),
    [("1,23,456.5", ".", 123456.5), ("−1.234,5", ",", -1234.5), ("1,5", ".", None)],
)
def test_numbers_follow_the_decimal_mark(cell, decimal, expected):
    assert number(cell, decimal) == expected


def test_a_workbooks_cells_keep_their_types():
    cells = {"B3": "Born", "C3": "At", "E3": "Phone", "B5": date(1970, 2, 1), "C5": time(9, 30)}
    table = read_table(workbook(cells | {"E5": 9876543210}))
    assert (table.name, table.columns) == ("People", ("Born", "At", "Phone"))
    assert table.rows[0].line == 5
    assert table.rows[0].cells == (date(1970, 2, 1), time(9, 30), 9876543210)


def test_an_open_document_sheet_is_read():
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    cells = ['"string"><text:p>Age</text:p>', '"float" office:value="45">']
    rows = "".join(
        f"<table:table-row><table:table-cell office:value-type={cell}</table:table-cell>"
        "</table:table-row>"
        for cell in cells
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", kind)
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="A">{rows}</table:table>')
    table = read_table(data.getvalue())
    assert (table.columns, table.rows[0].cells) == (("Age",), (45,))


def test_damaged_tables_raise_only_our_own_error():
    random = np.random.default_rng(0)
    seeds = [ROSTER.encode(), ROSTER.encode("utf-16"), parted_by(";").encode()] * 150
    outcomes = set()
    for seed in [*seeds, *[workbook({"A1": "a", "A2": 1})] * 4]:
        data = np.frombuffer(seed, np.uint8).copy()
        data[random.integers(0, len(data), 4)] = random.choice(list(b'",;\n\r\0#\xe9\x81 '), 4)
        try:
            outcomes.add(bool(read_table(data.tobytes()).decimal()))
        except ReadError:
            outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and sparse files")
def test_files_beyond_the_limits_are_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "corners.xlsx").write_bytes(workbook({"A1": 1, "XFD1048576": 2}))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.write(b"time_s,pulse_au\n" * 1000)
        file.truncate(3 * 10**9)
    (tmp_path / "wide.csv").write_text("name," * 6000 + "\n")
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.filelist[0].file_size = 2 * 10**9
    code = """
import pathlib, resource, sys, pulsewave, pulsewave.io.tables
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    for reader in pulsewave.read, pulsewave.io.tables.read_table:
        try:
            reader(path)
        except pulsewave.ReadError as error:
            print(error)
"""
    command = ["env", "OPENBLAS_NUM_THREADS=1", sys.executable, "-c", code, tmp_path]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    causes = ["unpacks to more", "sheets span more", "larger than the limit", "5000 columns"]
    assert len(said) == 8
    assert all(causes[at // 2] in line for at, line in enumerate(said)), said
