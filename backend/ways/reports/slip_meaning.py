"""What a slip says that the scan and the risk mean, and the advice that fits the person."""

from sqlalchemy.orm import Session

from backend.records.clinical.pressure import CLASSES
from backend.records.clinical.repeat_error import Verdict
from backend.records.meaning.risk import risk_of
from backend.records.meaning.scans import meaning_of
from backend.records.models.visits import Intake, Smoking
from backend.records.review.case import Case
from backend.ways.reports import slip_words as words
from frontend.language import gettext

# More is not remembered, and does not fit a receipt roll.
_MOST_HABITS = 3


def artery_words(db: Session, case: Case) -> str | None:
    """Rests on stiffness alone, and never on the reflected wave."""
    main = case.main_scan
    if main is None or main.result is None:
        return None
    meaning = meaning_of(db, main.scan, main.result)
    if meaning.standing is None:
        return None
    said = [meaning.standing.sentence]
    if meaning.change and meaning.change.verdict is Verdict.ROSE:
        said.append(gettext(words.STIFFER_THAN_BEFORE))
    return " ".join([*said, gettext(words.NOT_AN_ILLNESS)])


def risk_words(case: Case) -> str | None:
    if case.intake and case.intake.prior_cvd:
        return gettext(words.EARLIER_EVENT)
    risk = risk_of(case.visit, case.intake)
    if risk.pct is None:
        return None
    said = gettext(words.LOW_RISK if risk.pct < 1 else words.RISK).format(count=risk.shown)
    has_diabetes = case.intake and case.intake.diabetes
    return f"{said} {gettext(words.MORE_IN_DIABETES)}" if has_diabetes else said


def habit_words(case: Case) -> list[str]:
    """The weightiest first. A child or a pregnant woman is told nothing of salt or weight."""
    visit, intake, mass = case.visit, case.intake or Intake(), case.body_mass
    weight = mass and (mass.indian if visit.camp.country == "IND" else mass.who).name
    is_raised = case.pressure_class not in (None, CLASSES[visit.camp.guideline][0])
    fits = {
        words.STOP_SMOKING: intake.smoking == Smoking.CURRENT,
        words.STOP_CHEWING: intake.chews_tobacco,
        words.CHECK_SUGAR: intake.diabetes,
        words.LESS_SALT: visit.adult_limits_apply and (is_raised or intake.on_pressure_medication),
        words.LOSE_WEIGHT: visit.adult_limits_apply and weight in ("overweight", "obese"),
    }
    return [gettext(habit) for habit, so in fits.items() if so][:_MOST_HABITS]
