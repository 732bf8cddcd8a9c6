from uuid import uuid4

import pytest

from backend.ground.errors import InvalidError
from backend.records.reference.centiles import centiles_of
from backend.records.reference.rows import checked_rows, read_cells, template_csv
from tests.histories import crowd, visit
from tests.rosters import as_xlsx

TABLES = "/api/v1/reference-tables"
HEAD = "marker,sex,posture,age_from_years,age_to_years,p2.5,p50,p97.5\n"
GOOD = "beta,female,supine,41,50,4,8,12\n"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (HEAD + "bta,female,supine,1,9,4,8,12", "Row 2: “bta” is not"),
        (HEAD + "wave_type,female,supine,1,9,4,8,12", "Row 2: “wave_type” is not"),
        (HEAD + "\nbeta,f,supine,1,9,4,8,12", "Row 3: sex is “f”"),
        (HEAD + "beta,male,,1,9,4,8,12", "posture is “”"),
        (HEAD + "cuff_systolic_mmhg,male,seated,1,9,90,120,150", "Leave posture empty"),
        (HEAD + "beta,male,supine,9,1,4,8,12", "age_to_years is “1”"),
        (HEAD + "beta,male,supine,1.5,9,4,8,12", "whole years"),
        (HEAD + "beta,male,supine,1,9,4,nan,12", "p50 is “nan”"),
        (HEAD + "pwv_bh_m_s,male,supine,1,9,400,600,900", "from 1.5 to 27"),
        (HEAD + "beta,male,supine,1,9,4,13,12", "p97.5 is below p50"),
        (HEAD + "beta,male,supine,1,9,,8", "at least two"),
        (HEAD + "beta,male,supine,1,9,4,8,12,5", "more values than headings"),
        (HEAD + GOOD + "beta,female,supine,50,60,4,8,12", "Row 3: Its ages overlap those of row 2"),
        (HEAD + "x\n" * 23, "More faulty rows: 3"),
        (HEAD.replace("sex", "gender") + GOOD, "“sex” is missing.\nThe column “gender” is unknown"),
        (HEAD.replace("p2.5", "p50") + GOOD, "there twice"),
        (template_csv().decode(), "no rows"),
        ("", "cannot be read"),
    ],
)
def test_fault_is_named_with_its_row(text, fault):
    with pytest.raises(InvalidError, match=fault):
        checked_rows(read_cells(text.encode()))


def test_table_loads_as_people_save_it(client, records):
    client.headers.update(records.bearer("admin"))
    text = "Made-up centiles\n\n" + HEAD.upper() + "beta,Female,supine,41,50,4.25,8,12.5\n"
    forms = [
        (text + "\n" * 100_000).encode(),
        text.replace(",", ";").replace(".", ",").encode("utf-16"),
        as_xlsx([HEAD.split(","), ["beta", "female", "supine", 41, 50, 4.25, 8, 12.5]]),
    ]
    for title, content in enumerate(forms):
        table = client.post(f"{TABLES}?title={title}&source=Test", content=content).json()
        [row] = client.get(f"{TABLES}/{table['id']}/rows").json()["items"]
        assert (row["age_to_years"], row["centiles"]) == (50, {"2.5": 4.25, "50": 8, "97.5": 12.5})


def test_table_is_loaded_whole_and_once_and_outranks_the_cohort_until_retired(client, db, records):
    own = visit(records, {"beta": 9})
    crowd(db, own, range(20, 50))
    client.headers.update(records.bearer("admin"))
    table = {"title": "Made up", "source": "A test", "request_key": str(uuid4())}
    refused = client.post(TABLES, params=table, content=HEAD + GOOD + "x\ny")
    assert [line[:5] for line in refused.json()["detail"].splitlines()] == ["Row 3", "Row 4"]
    assert client.get(TABLES).json()["items"] == []

    unlike = ["female,supine,51,60", "male,supine,41,50", "female,seated,41,50"]
    rows = HEAD + GOOD + "".join(f"beta,{group},1,2,3\n" for group in unlike)
    (key,) = {client.post(TABLES, params=table, content=rows).json()["id"] for _ in range(2)}
    del table["request_key"]
    assert client.post(TABLES, params=table, content=rows).status_code == 409
    assert len(client.get(f"{TABLES}/{key}/rows").json()["items"]) == 4
    centile = centiles_of(db, *own)["beta"]
    assert (centile.words, centile.caution) == ("Between centiles 50 and 97.5", None)
    assert (centile.low, centile.high) == (50, 97.5)
    assert centile.source == "Made up (A test), ages 41 to 50"

    client.post(f"{TABLES}/{key}/retire")
    assert centiles_of(db, *own)["beta"].words == "Below centile 10"
