import csv
import io
from datetime import timedelta

import pytest

from backend.records.clinical.risk import COUNTRIES, MODELS, REGIONS, ten_year_risk_pct
from tests.histories import answer

# Sex, smoking, age, systolic pressure, BMI and the model's value for South Asia.
LISTED = [
    ("male", "never", 67.5, 190, 17.5, 18.833),
    ("male", "former", 57.5, 130, 32.5, 7.589),
    ("male", "current", 42.5, 170, 22.5, 8.871),
    ("female", "never", 52.5, 150, 32.5, 5.324),
    ("female", "current", 72.5, 190, 27.5, 31.027),
]
WHOLE = {"height_cm": 160, "weight_kg": 64, "smoking": "never"}


@pytest.fixture
def risks(client, records):
    """A visit's risk in its review, and its cell in the cohort."""
    records.camp.country = "IND"

    def read(visit):
        review = client.get(
            f"/api/v1/sessions/{visit.id}/review", headers=records.bearer("physician")
        )
        text = client.get("/api/v1/cohort.csv", headers=records.bearer("admin")).text
        rows = {row["session_id"]: row for row in csv.DictReader(io.StringIO(text))}
        return review.json()["cvd_risk"], rows[str(visit.id)]["cvd_risk_10y_pct"]

    return read


@pytest.mark.parametrize(("sex", "smoking", "age", "systolic", "bmi", "listed"), LISTED)
def test_risk_is_the_listed_one(records, risks, sex, smoking, age, systolic, bmi, listed):
    inputs = {"age_years": age, "systolic_mmhg": systolic, "bmi_kg_m2": bmi}
    found = ten_year_risk_pct("IND", sex, smokes=smoking == "current", **inputs)
    assert found == pytest.approx(listed, abs=0.001)
    born = records.visit().day - timedelta(days=round(365.25 * age))
    visit = records.visit(name="Another Person", sex=sex, birth_date=born)
    records.cuff(visit, systolic, 80)
    answer(records, visit, height_cm=200, weight_kg=4 * bmi, smoking=smoking)
    shown, cell = risks(visit)
    assert [shown["pct"], float(cell)] == pytest.approx([listed] * 2, abs=0.01)


def test_every_country_has_a_model_and_the_export_agrees(records, risks):
    assert {(REGIONS[code], sex) for code in COUNTRIES for sex in ("female", "male")} == {*MODELS}
    visit = records.visit()
    records.cuff(visit, 150, 90)
    answer(records, visit, diabetes=True, **WHOLE)
    seen = set()
    for country in ("AFG", "KEN", "ZWE"):
        records.camp.country = country
        records.db.commit()
        shown, cell = risks(visit)
        assert float(cell) == pytest.approx(shown["pct"], abs=0.005)
        seen.add(cell)
    assert len(seen) == 3
    assert "reads low in diabetes" in shown["remarks"][0]


@pytest.mark.parametrize(
    ("person", "intake", "absent"),
    [
        ({"age_years": 39}, {}, "age"),
        ({"age_years": 40}, {}, None),
        ({"age_years": 74}, {}, None),
        ({"age_years": 75}, {}, "age"),
        ({"sex": "other"}, {}, "sex"),
        ({}, {"prior_cvd": True}, "earlier_event"),
        ({}, {"pregnant": True}, "pregnant"),
        ({}, {"weight_kg": None}, "no_body_size"),
        ({}, {"smoking": None}, "no_smoking"),
    ],
)
def test_risk_is_absent_with_its_reason(records, risks, person, intake, absent):
    visit = records.visit(**person)
    records.cuff(visit)
    answer(records, visit, **WHOLE | intake)
    shown, cell = risks(visit)
    assert (shown["absent"], shown["pct"] is None, cell == "") == (absent, *[bool(absent)] * 2)


def test_country_is_a_code_of_the_charts(client, records):
    def made(country):
        new = {"name": f"Camp {country}", "time_zone": "UTC", "country": country}
        return client.post("/api/v1/camps", json=new, headers=records.bearer("admin"))

    assert [made(code).json()["country"] for code in ("ken", None)] == ["KEN", None]
    refused = made("India")
    assert (refused.status_code, "alpha-3" in refused.text) == (422, True)
