"""Registers as health workers keep them. Everyone in them is made up."""

from datetime import date

import pytest

from backend.ways.rosters import cells
from backend.ways.rosters.headings import role_of
from backend.ways.rosters.phones import read_phone
from backend.ways.rosters.preview import Interview, RosterChoices
from backend.ways.rosters.rows import read_rows
from backend.ways.rosters.sheet import open_sheet, settle_columns
from tests.rosters import as_xlsx, register

TODAY = date(2026, 12, 1)
JAN, JUN = "14/01/2026", "14/06/2026"


def read(content, **answers):
    interview = Interview(RosterChoices(answers=answers))
    sheet = open_sheet(content.encode() if isinstance(content, str) else content, interview)
    roles = settle_columns(sheet, interview)
    assert interview.preview.problems == []
    return read_rows(sheet, roles, interview, TODAY), interview


def open_topics(interview):
    return [each.topic for each in interview.preview.questions if not each.answer]


def told(person):
    """As "F 45 Rampur 9876500000 | 06-14 120/80 x150/90p72", with x for after exercise."""
    age = int(((min(person.visits or [TODAY])) - person.birth_date).days / 365.25)
    details = [person.sex[0].upper(), str(age), person.place, person.phone]
    visits = [
        f"{day:%m-%d} "
        + " ".join(
            f"{'' if r.at_rest else 'x'}{r[0]}/{r[1]}{f'p{r.pulse_bpm}' if r.pulse_bpm else ''}"
            for r in readings
        )
        for day, readings in person.visits.items()
    ]
    return " | ".join([" ".join(filter(None, details)), *visits])


def clean(content):
    people, interview = read(content)
    assert (interview.faults, open_topics(interview)) == ([], [])
    assert len(people) == interview.preview.counts.rows
    return list(map(told, people))


FILES = {
    "01": [
        "F 55 | 01-14 176/104 | 04-16 150/92 | 09-18 124/78",
        "M 60 | 01-14 126/80 | 04-16 140/88 | 09-18 178/108",
    ],
    "05": ["F 55 | 06-14 126/80 x186/96"],
    "06": ["F 45 | 06-14 150/92 184/112 182/110 190/115"],
    "08": ["F 45 Rampur", "M 50 Rampur", "M 55 Rampur", "M 65 Rampur"],
    "09a": ["F 45 Rampur", "M 50 Rampur", "M 55 Rampur"],
    "09b": ["F 45 | 06-14 150/95", "M 45 | 06-14 150/95"],
    "10a": ["F 45 9876500501 | 06-14 184/112", "M 50 9876500502 | 06-14 130/80"],
    "10b": ["F 45"],
    "11": ["F 45 9876500204", "M 50 9876500208", "F 50", "F 44", "F 45 254301", "M 45"],
    "12a": ["M 45", "F 45", "F 60"],
    "12b": ["F 45 Rampur", "M 50 Rampur"],
    "13": ["F 45 Rampur", "M 50 Rampur"],
    "14b": ["M 40", "F 40"],
    "15": ["F 55 9876500402", "M 65 9876500403"],
    "16": ["F 45"] * 3,
    "17": ["F 45", "M 45", "F 45 | 06-14 150/90 146/88"],
}


@pytest.mark.parametrize("number", FILES)
def test_register_is_read_with_no_error_or_question(number):
    assert clean(register(number)) == FILES[number]


def test_hindi_headings_are_matched_and_the_health_worker_is_not_the_subject():
    [person], _ = read(register("14a"), measured_on="2026-06-14")
    assert person.name == "सुनीता कल्पित"
    assert told(person) == "F 45 रामपुर 9876500301 | 06-14 182/112"
    assert [each.name for each in read(register("15"))[0]] == ["Aa Testa", "Bb Testb"]


def test_every_trimmed_phone_and_missing_reading_has_a_note():
    notes = " ".join(read(register("11"))[1].preview.notes)
    assert all(f"Row {row} " in notes for row in range(2, 8))
    assert "Row 3 “Refused”" in " ".join(read(register("17"))[1].preview.notes)


def one_person(headings, values):
    return f"Name,Sex,Age,{headings}\nAa Testa,F,45,{values}\n"


@pytest.mark.parametrize(
    ("headings", "values"),
    [
        ("BP,Date,BP,Date", f"176/104,{JAN},124/78,{JUN}"),
        ("Date,BP,Follow-up BP,Follow-up date", f"{JAN},176/104,124/78,{JUN}"),
        ("Date 2,Date 1,BP 1,BP 2", f"{JUN},{JAN},176/104,124/78"),
        ("1st visit date,1st visit BP,2nd visit date,2nd visit BP", f"{JAN},176/104,{JUN},124/78"),
        ("Visit 1,BP 1,Visit 2,BP 2", f"{JAN},176/104,{JUN},124/78"),
        (f"{JAN},{JUN}", "176/104,124/78"),
        ("BP,Date,BP,Date", "176/104,Dt. 14.1.26,124/78,14\\06\\2026"),
        ("Date1,SBP1,DBP1,Date2,SBP2,DBP2", f"{JAN},176,104,{JUN},124,78"),
        ("Date,BP,Repeat date,Repeat BP", f"{JAN},176/104,{JUN},124/78"),
        (f"BP {JAN},BP (14 Jun 2026)", "176/104,124/78"),
        ("दिनांक १,रक्तचाप १,दिनांक २,रक्तचाप २", f"{JAN},176/104,{JUN},124/78"),
        ("தேதி 1,இரத்த அழுத்தம் 1,தேதி 2,இரத்த அழுத்தம் 2", f"{JAN},176/104,{JUN},124/78"),
        ("Date 1,BP 1,Date 2,BP 2,Date 3,BP 3", f"{JAN},176/104,,Absent,{JUN},124/78"),
    ],
)
def test_each_pressure_keeps_its_own_day(headings, values):
    assert clean(one_person(headings, values)) == ["F 45 | 01-14 176/104 | 06-14 124/78"]


@pytest.mark.parametrize(
    ("headings", "values", "readings"),
    [
        ("BP,Pulse", "150/90,72", "150/90p72"),
        ("BP 1,PR,BP 2,PR", "150/90,,146/88,70", "150/90 146/88p70"),
        ("Pulse,BP,Pulse,BP", "72,150/90,70,146/88", "150/90p72 146/88p70"),
        ("रक्तचाप,व्यायाम के बाद रक्तचाप,नाड़ी", "126/80,186/96,70", "126/80p70 x186/96"),
        ("Post-exercise SBP,Post-exercise DBP", "186,96", "x186/96"),
        ("BP", "150/90 (R) 146/88 (L)", "150/90 146/88"),
        ("BP,Remarks", "186/96,after exercise", "x186/96"),
        ("BP,Advice", "186/96,exercise", "186/96"),
        ("BP", "150/90/72", "150/90p72"),
        ("BP", '"150/90,146/88"', "150/90 146/88"),
        ("BP", "150/90 & 146/88 mmHg", "150/90 146/88"),
        ("BP", "150/90 / 146/88", "150/90 146/88"),
        ("BP", "150/90 146/88", "150/90 146/88"),
        ("BP", "150/90 (146/88)", "150/90 146/88"),
    ],
)
def test_readings_of_one_day(headings, values, readings):
    content = one_person(f"{headings},Date", f"{values},{JUN}")
    assert clean(content) == [f"F 45 | 06-14 {readings}"]


@pytest.mark.parametrize(
    ("headings", "values", "topic"),
    [
        ("Remarks", "was 184/112 at home", "unmatched_pressures"),
        ("BP (standing)", "184/112", "unmatched_pressures"),
        ("Systolic (kPa)", "24", "unmatched_pressures"),
        ("Repeat", "184-112", "unmatched_pressures"),
        ("High,Low", "184,112", "unmatched_pressures"),
        ("", "184/112", "unmatched_pressures"),
        ("Previous BP", "184/112", "measured_on_1_5"),
        ("BP (March)", "184/112", "measured_on_1_5"),
        ("Seen again,BP 2", f"{JAN},184/112", "unmatched_dates"),
    ],
)
def test_pressure_that_cannot_be_placed_is_asked_about(headings, values, topic):
    _, interview = read(one_person(f"Date,BP,{headings}", f"{JUN},150/90,{values}"))
    assert open_topics(interview) == [topic]


def test_sheets_are_lined_up_and_each_has_its_own_day():
    content = as_xlsx(
        [["Name", "Sex", "Age", "BP"], ["Aa Testa", "F", 45, "176/104"]],
        [["रक्तचाप", "उम्र", "नाम", "लिंग"], ["124/78", 50, "Bb Testb", "M"], ["", 9, "Cc", "?"]],
    )
    people, interview = read(content, measured_on_1_3="2026-01-14", measured_on_2_3="2026-06-14")
    assert list(map(told, people)) == ["F 45 | 01-14 176/104", "M 50 | 06-14 124/78"]
    assert [(each.sheet, each.row) for each in interview.faults] == [("Sheet2", 3)]
    assert len(read(content, sheet="1", measured_on="2026-01-14")[0]) == 1


@pytest.mark.parametrize(
    "content",
    [
        f"Name,Sex,Age,Visit 1,,Visit 2,\n,,,Date,BP,Date,BP\nAa,F,45,{JAN},176/104,{JUN},124/78",
        f"Name,Sex,Age,BP,\n,,,{JAN},{JUN}\nAa,F,45,176/104,124/78",
        f"Name,Sex,Age,{JAN},,{JUN},\n,,,SBP,DBP,SBP,DBP\nAa,F,45,176,104,124,78",
        f",,,Baseline,,Follow-up,\nName,Sex,Age,Date,BP,Date,BP\nAa,F,45,{JAN},176/104,{JUN},124/78",
    ],
)
def test_two_rows_of_headings_are_one(content):
    assert clean(content) == ["F 45 | 01-14 176/104 | 06-14 124/78"]


def test_bands_date_and_place_the_rows_under_them():
    content = (
        f"क्र.,नाम,लिंग,आयु,बीपी\n(1),(2),(3),(4),(5)\nग्राम - रामपुर,,,,\nDate: {JAN},,,,\n"
        f"1,Aa,F,45,176/104\nDate: {JUN},,,,\n2,Bb,M,50,124/78\n3.,,,,\n"
    )
    assert clean(content) == ["F 45 रामपुर | 01-14 176/104", "M 50 रामपुर | 06-14 124/78"]


@pytest.mark.parametrize(
    "band",
    [
        "Village: Rampur Block: Sadar,,",
        "Village,Rampur,",
        "Rampur village,,",
        "Village Name: Rampur,ASHA: Kamla,",
    ],
)
def test_village_bands_and_totals(band):
    content = f"Name,Sex,Age\n{band}\nAa,F,45\nकुल,,1\nBb,M,50\n"
    assert clean(content) == ["F 45 Rampur", "M 50 Rampur"]


@pytest.mark.parametrize(
    "content",
    [
        "S.No,Name,Sex,Age\nI,II,III,IV\n1,Aa,F,45",
        f"S.No,Name,Sex,Age\nDate: {JUN},,,\n1,Aa,F,45",
        "Name,Father,,Sex,Age\n,Name,Mobile,,\nAa,Kk,9876500002,F,45",
        "Name,Age,Sex\nAa,45/F,",
    ],
)
def test_nothing_but_the_person_is_taken(content):
    assert clean(content) == ["F 45"]


def test_appointment_is_not_taken_for_the_day_of_the_reading():
    _, interview = read(one_person("BP,Follow-up date", f"150/90,{JUN}"))
    assert open_topics(interview) == ["measured_on"]


@pytest.mark.parametrize("mark", ["do", "-Do-", "''", "”", "〃", "same as above", "वही", "மேற்படி"])
def test_ditto_repeats_a_village_but_never_a_pressure(mark):
    head = f"Name,Sex,Age,Village,Date,BP\nAa,F,45,Rampur,{JUN},150/90\n"
    assert clean(f"{head}Bb,{mark},50,{mark},{mark},124/78")[1] == "F 50 Rampur | 06-14 124/78"
    assert [each.column for each in read(f"{head}Bb,M,50,,{JUN},{mark}")[1].faults] == ["BP"]
    assert [each.column for each in read(one_person("Village", mark))[1].faults] == ["Village"]


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("98765 00204 98765 00205", "9876500204"),
        ("9876500204, 9876500205", "9876500204"),
        ("son +91 98765 00204", "+919876500204"),
        ("987650021 / 9876500205", "9876500205"),
        ("04423 456789", "04423456789"),
        ("0522-254301/254302", "0522254301"),
        ("+44 20 7946 0000", "+442079460000"),
        ("98765002045", None),
        ("+91 987650021", None),
        ("இல்லை", None),
    ],
)
def test_first_whole_phone_is_taken(cell, number):
    assert read_phone(cell).number == number


@pytest.mark.parametrize(
    "cell", ["45 (F)", "F/45 yrs", "45 वर्ष/महिला", "45yrF", "பெ/45", "45 y, F"]
)
def test_age_and_sex_forms(cell):
    assert cells.read_age_and_sex(cell) == (45, "female")


@pytest.mark.parametrize(
    ("role", "headings"),
    {
        "name": ["Patient", "लाभार्थी का नाम", "பயனாளியின் பெயர்", "नाम (Name)", "Pt. Name"],
        "unused": [
            "Name of ANM",
            "आशा का नाम",
            "Mobile (husband)",
            "Patient No",
            "Next visit date",
        ],
        "relative": ["W/o", "Father's / Husband's name", "पिता/पति का नाम", "கணவர் பெயர்"],
        "household": ["House No.", "मकान नं."],
        "phone": ["मोबाइल नं.", "Mob. No.", "தொடர்பு எண்"],
        "place": ["गाँव का नाम", "Name of the village", "கிராமத்தின் பெயர்"],
        "age": ["उम्र (वर्षों में)", "Age in completed years"],
        "birth_date": ["जन्म वर्ष", "Year of birth", "Date of Birth"],
    }.items(),
)
def test_headings(role, headings):
    assert {heading: role_of(heading) for heading in headings} == dict.fromkeys(headings, role)
