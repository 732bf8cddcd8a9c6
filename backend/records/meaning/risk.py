"""A visit's WHO ten-year risk, or why it has none. `RISK_SQL` is the same for an export."""

from dataclasses import dataclass

from backend.records.clinical import risk as who
from backend.records.clinical.body import body_mass
from backend.records.models.visits import Intake, Smoking, Visit
from frontend.language import gettext, gettext_noop

_WHY_ABSENT = {
    "earlier_event": gettext_noop(
        "It does not apply after a heart attack or stroke: the risk is already high."
    ),
    "age": gettext_noop("It is only for ages 40 to 74."),
    "pregnant": gettext_noop("It is not given in pregnancy."),
    "sex": gettext_noop("The model has figures only for women and men."),
    "no_country": gettext_noop("The camp has no country. The admin can set it."),
    "no_pressure": gettext_noop("It needs a cuff reading at rest."),
    "no_body_size": gettext_noop("It needs height and weight."),
    "no_smoking": gettext_noop("It needs the answer on smoking."),
}


@dataclass(frozen=True)
class Risk:
    """`pct` is None when `absent` has the reason's code. `remarks` give that, or the cautions."""

    pct: float | None
    absent: str | None
    region: str | None
    remarks: list[str]

    @property
    def shown(self) -> str:
        """In whole percent, as on WHO's charts."""
        return "" if self.pct is None else "<1" if self.pct < 1 else f"{self.pct:.0f}"


def risk_of(visit: Visit, intake: Intake | None) -> Risk:
    """From the age on the day, the mean resting pressure and the BMI as it is shown."""
    subject, country, intake = visit.subject, visit.camp.country, intake or Intake()
    mass = body_mass(intake.height_cm, intake.weight_kg)
    bars = {
        "earlier_event": intake.prior_cvd,
        "age": not who.YOUNGEST_YEARS <= subject.age_on(visit.day) <= who.OLDEST_YEARS,
        "pregnant": intake.pregnant,
        "sex": subject.sex not in ("female", "male"),
        "no_country": country is None,
        "no_pressure": visit.systolic_mmhg is None,
        "no_body_size": mass is None,
        "no_smoking": intake.smoking is None,
    }
    if absent := next((code for code, holds in bars.items() if holds), None):
        return Risk(None, absent, None, [gettext(_WHY_ABSENT[absent])])
    assert country is not None
    assert mass is not None
    assert visit.systolic_mmhg is not None
    pct = who.ten_year_risk_pct(
        country,
        subject.sex,
        age_years=(visit.day - subject.birth_date).days / who.DAYS_A_YEAR,
        systolic_mmhg=visit.systolic_mmhg,
        bmi_kg_m2=mass.bmi_kg_m2,
        smokes=intake.smoking == Smoking.CURRENT,
    )
    remarks = []
    if intake.diabetes:
        remarks.append(gettext("It reads low in diabetes, which this person has."))
    elif intake.diabetes is None:
        remarks.append(gettext("It reads low in diabetes."))
    if intake.prior_cvd is None:
        remarks.append(gettext("It assumes no earlier heart attack or stroke."))
    return Risk(pct, None, who.REGIONS[country], remarks)


def _hazard_sql(sex: str, outcome: int) -> str:
    """A region changes only `u` and `v`, which are looked up by the country's place in a list."""
    by_country = [who.MODELS[region, sex][outcome] for region in who.REGIONS.values()]
    u, v = (
        "('{" + ",".join(str(getattr(each, name)) for each in by_country) + "}'::float8[])[land]"
        for name in "uv"
    )
    of = by_country[0]
    return f"""exp({u} + {v} * (
        {of.age} * a + {of.bmi} * b + {of.sbp} * s + {of.smoker} * k + ln(-ln({of.s0}::float8))
        + a * ({of.age_bmi} * b + {of.age_sbp} * s + {of.age_smoker} * k)))"""


# For a query that joins `sessions`, `subjects`, `camps` and the intake in force.
RISK_SQL = f"""CASE WHEN camps.country IS NOT NULL
    AND intakes.prior_cvd IS NOT TRUE AND intakes.pregnant IS NOT TRUE
    AND date_part('year', age(sessions.day::timestamp, subjects.birth_date::timestamp))
        BETWEEN {who.YOUNGEST_YEARS} AND {who.OLDEST_YEARS}
THEN (
    SELECT round((100 * (1 - exp(-CASE subjects.sex
        WHEN 'female' THEN {_hazard_sql("female", 0)} + {_hazard_sql("female", 1)}
        WHEN 'male' THEN {_hazard_sql("male", 0)} + {_hazard_sql("male", 1)}
    END)))::numeric, 2)
    FROM (
        SELECT (strpos('{" ".join(who.REGIONS)}', camps.country) + 3) / 4 AS land,
            (sessions.day - subjects.birth_date) / {who.DAYS_A_YEAR}::float8
                - {who.CENTRE_YEARS} AS a,
            round(1e5 * intakes.weight_kg / (intakes.height_cm * intakes.height_cm)) / 10
                - {who.CENTRE_KG_M2} AS b,
            sessions.systolic_mmhg - {who.CENTRE_MMHG} AS s,
            (intakes.smoking = 'current')::int AS k
        OFFSET 0
    ) AS terms
) END"""
