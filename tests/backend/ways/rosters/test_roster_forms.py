"""Every way of saving a list gives the clean list's people, a question, or an error."""

from contextlib import suppress
from datetime import date
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backend.ground.errors import InvalidError
from backend.ways.rosters import cells
from backend.ways.rosters.dates import DateStyle, survey, year_alone
from backend.ways.rosters.headings import recognise
from backend.ways.rosters.phones import read_phone
from backend.ways.rosters.preview import Interview, RosterChoices
from backend.ways.rosters.rows import read_rows
from backend.ways.rosters.sheet import open_sheet, settle_columns
from tests.rosters import as_csv, as_xlsx

TODAY = date(2025, 6, 30)
CLEAN = {
    "name": ["Made Upé", "Not Real"],
    "sex": ["female", "male"],
    "birth_date": ["1975-03-31", "1980-04-05"],
    "phone": ["9876543210", "04423456789"],
    "bp": ["120/80", ""],
    "date": ["2025-06-14", ""],
}


def table(without="", **columns):
    kept = {name: cells for name, cells in CLEAN.items() if name not in without.split()} | columns
    return [list(kept), *map(list, zip(*kept.values(), strict=True))]


def headed(headings):
    return as_csv([headings.split(","), *table()[1:]])


def read(content, columns=None, **answers):
    interview = Interview(RosterChoices(answers=answers, columns=columns or {}))
    people = []
    if sheet := open_sheet(content, interview):
        roles = settle_columns(sheet, interview)
        people = [] if interview.preview.problems else read_rows(sheet, roles, interview, TODAY)
    return people, interview


def meaning(people):
    return [
        (p.name, p.sex, p.birth_date, p.phone[-10:], p.day, tuple(r.pressures for r in p.readings))
        for p in people
    ]


EXPECTED = [
    ("Made Upé", "female", date(1975, 3, 31), "9876543210", date(2025, 6, 14), ((120, 80),)),
    ("Not Real", "male", date(1980, 4, 5), "4423456789", None, ()),
]
FORMS = {
    "clean": as_csv(table()),
    **{code: as_csv(table(), code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "semicolons": as_csv(table(), delimiter=";", lineterminator="\r"),
    "title": as_csv([["Camp list"], [], *table(), [], ["Total", 2]], delimiter="\t"),
    "english": headed("Patient's Name,GENDER (M/F),D.O.B.,Mobile No.,B.P. (mmHg),VisitDate"),
    "hindi": headed("नाम,लिंग,जन्म तिथि,मोबाइल नंबर,रक्तचाप,दिनांक"),
    "tamil": headed("பெயர்,பாலினம்,பிறந்த தேதி,கைபேசி எண்,இரத்த அழுத்தம்,தேதி"),
    "two languages": headed("Name / नाम,Sex (लिंग),DOB (dd/mm/yyyy),Phone 1,BP 1,Date"),
    "names apart": as_csv(table("name", Surname=["Upé", "Real"], FirstName=["Made", "Not"])),
    "father": as_csv(table(**{"Father's name": ["A", "B"], "Name (father)": ["A", "B"]})),
    "halves": as_csv(table("bp", SBP=["120.0", "NA"], DBP=["80 mmHg", "-"])),
    "computed": as_csv(table("bp", SBP=["1.2E+02", ""], DBP=[80.333333, ""])),
    "typed": as_xlsx(
        [["Notes"], ["None"]],
        table(birth_date=[date(1975, 3, 31), date(1980, 4, 5)], phone=[919876543210, 4423456789]),
    ),
    **{
        f"{column} {values[0]}": as_csv(table(**{column: values}))
        for column, forms in {
            "sex": [("F", "m"), (" Female", "MALE."), ("महिला", "पुरुष"), ("பெண்", "ஆண்")],
            "bp": [("120 / 80 mm Hg", "N/A"), ("१२०/८०", ""), ("'120\\80", "")],
            "phone": [
                ("+91 98765-43210", "(044) 2345 6789"),
                ("tel:+919876543210", '="04423456789"'),
                ("'+919876543210", "'04423456789"),
                ("9876543210.0", "4.423456789E+09"),
                ("௯௮௭௬௫௪௩௨௧௦", "4,42,34,56,789"),
            ],
            "birth_date": [
                ("31/03/1975", "5/4/1980"),
                ("3/31/75", "4/5/80"),
                ("31.03.1975 00:00", "05.04.1980 12:00:00 AM"),
                ("31-Mar-75", "April 5th, 1980"),
                ("Monday, 31 March 1975", "05APR1980"),
                ("३१ मार्च १९७५", "5 ஏப்ரல் 1980"),
                ("27484", "29316.0"),
                ("19750331", "1980/4/5"),
                ("1975-03-31T00:00:00Z", "1980-Apr-05"),
            ],
        }.items()
        for values in forms
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(form):
    people, interview = read(FORMS[form])
    assert (meaning(people), interview.faults) == (EXPECTED, [])
    assert [p.digest for p in people] == [p.digest for p in read(FORMS["clean"])[0]]


@pytest.mark.parametrize(
    ("content", "topic", "answer"),
    [
        (as_csv(table(sex=["1", "2"])), "sex_codes", "21"),
        (as_csv(table("date")), "measured_on", "2025-06-14"),
        (as_csv(table(birth_date=["31 Mar 1975", "04/05/1980"])), "birth_date_order", "mdy"),
        (as_csv(table(date=["25-06-14", ""])), "visit_date_order", "ymd"),
        (as_xlsx(table(birth_date=["31/03/1975", date(1980, 5, 4)])), "birth_date_swapped", "yes"),
        (as_xlsx([["Who", "BP"], ["A b", "150/90"]], table()), "sheet", "2"),
        (as_csv(table(), "mac_roman"), "encoding", "mac_roman"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_ambiguity_is_asked_about(content, topic, answer):
    people, interview = read(content)
    assert len(people) < 2
    assert [q.topic for q in interview.preview.questions if not q.answer] == [topic]
    assert meaning(read(content, **{topic: answer})[0]) == EXPECTED


def test_orders_are_never_mixed_in_a_column():
    content = as_csv(table(birth_date=["31/03/1975", "04/25/1980"]))
    assert read(content)[0] == []
    [fault] = read(content, birth_date_order="dmy")[1].faults
    assert (fault.row, fault.column, fault.value) == (3, "birth_date", "04/25/1980")


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("bp", date(1980, 12, 1), "into a date"),
        ("bp", "Dec-80", "into a date"),
        ("bp", 29556, "as 120/80"),
        ("bp", "12/8", "from 20"),
        ("bp", "80/120", "swapped"),
        ("bp", "120/110", "only 10 mmHg"),
        ("phone", "9.87654E+09", "dropped digits"),
        ("bp", "High", "as 120/80"),
        ("bp", "150/90 after exercise", "as 120/80"),
        ("birth_date", "31/02/1975", "real date"),
        ("birth_date", 45, "real date"),
        ("birth_date", "Mar-75", "real date"),
        ("birth_date", "2029-01-01", "last 120 years"),
        ("birth_date", "", "either the age"),
        ("date", "2025-07-01", "last 20 years"),
        ("date", "", "needed"),
        ("name", "???? ???", "Letters were lost"),
        ("name", "राम".encode().decode("cp1252"), "Letters were lost"),
        ("name", "", "Enter a name"),
        ("sex", "x", "female, male"),
        ("sex", "", "needed"),
    ],
)
def test_bad_cell_is_named_by_row_and_column(column, value, words):
    people, interview = read(as_csv(table(**{column: [value, CLEAN[column][1]]})))
    [fault] = interview.faults
    assert (fault.row, fault.column, meaning(people)) == (2, column, EXPECTED[1:])
    assert words in fault.message


@pytest.mark.parametrize("age", ["45", 45.0, "45 yrs", "45Y", "४५ वर्ष", "45 வயது", "45.5 years"])
def test_age_is_in_completed_years(age):
    assert cells.read_age(age) == 45


@pytest.mark.parametrize("cell", ["45/F", "45 yrs / Female", "F-45", "45F", "45 பெண்"])
def test_age_and_sex_in_one_cell(cell):
    [person], _ = read(as_csv([["Name", "Age/Sex"], ["லட்சுமி", cell]]))
    assert (person.name, person.sex, person.birth_date.year) == ("லட்சுமி", "female", 1979)


def test_half_an_age_and_sex_is_an_error():
    assert len(read(as_csv([["Name", "Age/Sex"], ["A b", "45/NA"], ["C d", ""]]))[1].faults) == 2


def test_too_long_a_list_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.delattr("backend.ways.rosters.sheet.read_tables")
    with pytest.raises(InvalidError, match="500,000 rows"):
        read(b"name,sex,age\n" + b"A b,F,45\n" * 501_000)


def test_unknown_heading_waits_for_the_admins_match_and_no_heading_loses_no_one():
    content = headed("Who,sex,dob,phone,bp,date")
    assert read(content)[1].preview.problems == ["Choose the column for “Name”."]
    assert meaning(read(content, {0: "name"})[0]) == EXPECTED
    assert "is a person" in read(as_csv(table()[1:]))[1].preview.problems[0]


PIECES = [*"0123456789/-.,: e+'\0²४௪½", "19", "20", "00", "31", "mar", "yrs", "f", "tel:", "\ud800"]
CELLS = st.one_of(
    st.lists(st.sampled_from(PIECES), max_size=12).map("".join),
    *(st.text(), st.floats(), st.integers(), st.booleans()),
    *(st.dates(), st.datetimes(), st.times(), st.timedeltas()),
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(CELLS)
def test_cell_readers_raise_only_our_error(cell):
    readers = [getattr(cells, name) for name in dir(cells) if name.startswith("read_")]
    readers += [
        read_phone,
        DateStyle(TODAY, "mdy", True).read,
        year_alone,
        partial(cells.read_sex, codes="12"),
    ]
    for reader in readers:
        with suppress(InvalidError):
            reader(cell)
    recognise(str(cell))
    assert survey([cell, "31/03/1975"], TODAY).order in ("dmy", None)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(0, 400), st.binary(max_size=6))
def test_damaged_file_is_refused_or_every_row_is_accounted_for(at, noise):
    clean = FORMS["clean"]
    at %= len(clean)
    with suppress(InvalidError):
        people, interview = read(clean[:at] + noise + clean[at + 1 :])
        preview = interview.preview
        if not preview.problems and all(question.answer for question in preview.questions):
            assert len(people) + len({f.row for f in interview.faults}) == preview.counts.rows
