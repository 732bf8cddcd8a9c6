"""The WHO 2019 ten-year risk of a heart attack or stroke, in its form without laboratory tests.

The constants in `who2019` are those of Kaptoge et al., Lancet Glob Health 2019 (CC BY).
Stiffness is no part of the model.
"""

import csv
import math
from dataclasses import dataclass
from importlib.resources import files

YOUNGEST_YEARS, OLDEST_YEARS = 40, 74
DAYS_A_YEAR = 365.25
# The model's terms are centred on these.
CENTRE_YEARS, CENTRE_KG_M2, CENTRE_MMHG = 60, 25, 120
_SEXES = {"Women": "female", "Men": "male"}


@dataclass(frozen=True)
class Outcome:
    """The terms for heart attack or for stroke in one sex, with a region's `u` and `v`."""

    age: float
    bmi: float
    sbp: float
    smoker: float
    age_bmi: float
    age_sbp: float
    age_smoker: float
    s0: float
    u: float
    v: float


def _rows(name: str) -> list[dict[str, str]]:
    text = files(__package__).joinpath(f"who2019/{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def _models() -> dict[tuple[str, str], list[Outcome]]:
    terms = {
        (row.pop("sex"), row.pop("outcome")): {name: float(value) for name, value in row.items()}
        for row in _rows("nonlab_coefficients")
    }
    return {
        (row["region"], _SEXES[row["sex"]]): [
            Outcome(**terms[row["sex"], of], u=float(row[f"{of}_u"]), v=float(row[f"{of}_v"]))
            for of in ("chd", "stroke")
        ]
        for row in _rows("nonlab_recalibration")
    }


_COUNTRIES = sorted(_rows("country_region"), key=lambda row: row["country"])
# Both are by ISO 3166 alpha-3 code.
COUNTRIES = {row["ccode"]: row["country"] for row in _COUNTRIES}
REGIONS = {row["ccode"]: row["gbdreg"] for row in _COUNTRIES}
# By region and sex.
MODELS = _models()


def ten_year_risk_pct(
    country: str,
    sex: str,
    *,
    age_years: float,
    systolic_mmhg: float,
    bmi_kg_m2: float,
    smokes: bool,
) -> float:
    """For someone of the model's ages who has had no such event."""
    age, bmi, sbp = age_years - CENTRE_YEARS, bmi_kg_m2 - CENTRE_KG_M2, systolic_mmhg - CENTRE_MMHG
    hazard = 0.0
    for of in MODELS[REGIONS[country], sex]:
        score = of.age * age + of.bmi * bmi + of.sbp * sbp + of.smoker * smokes
        score += age * (of.age_bmi * bmi + of.age_sbp * sbp + of.age_smoker * smokes)
        hazard += math.exp(of.u + of.v * (score + math.log(-math.log(of.s0))))
    return 100 * (1 - math.exp(-hazard))
