"""What a subject's slip says. The API gives `Slip` as it is, so its fields are public."""

from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy.orm import Session

from backend.ground.errors import InvalidError
from backend.records.audit.log import audit
from backend.records.clinical.pressure import CLASSES, GUIDELINE_TITLES, STEPS, Advice, band_of
from backend.records.models.accounts import User
from backend.records.models.subjects import Sex
from backend.records.review.case import Case
from backend.records.visits.urgent_referral import most_urgent
from backend.ways.reports import slip_words as words
from backend.ways.reports.printable import printable_case
from backend.ways.reports.slip_meaning import artery_words, habit_words, risk_words
from backend.ways.reports.slip_words import SlipStep
from frontend.language import ENGLISH, LANGUAGES, gettext, speaking
from frontend.wording import format_day

SLIP_VERSION = 1
# These send no one to a doctor, so the advice to have an ECG leads in their place.
_MILD_STEPS = (SlipStep.ROUTINE, SlipStep.NO_READING)


@dataclass(frozen=True)
class SlipText:
    """The sentences in one language. `place` is None when there is nowhere to go."""

    language: str
    day: str
    labels: dict[str, str]
    meaning: str
    cautions: list[str]
    headline: str
    details: list[str]
    place: str | None
    scan: str
    training: str | None
    not_a_diagnosis: str
    translation: str | None
    artery: str | None
    risk: str | None
    habits: list[str]


@dataclass(frozen=True)
class Slip:
    """`text` is for the subject, and `english` for a doctor. The pressure is the resting mean.

    `step` goes by pressure and referrals. With `irregular_rhythm`, the text also advises an ECG.
    """

    version: int
    camp_id: UUID
    camp: str
    day: date
    name: str
    code: str
    sex: Sex
    age_years: int
    systolic_mmhg: int | None
    diastolic_mmhg: int | None
    pressure_class: str | None
    guideline: str
    step: SlipStep
    qr_path: str
    text: SlipText
    english: SlipText
    irregular_rhythm: bool

    @property
    def sign(self) -> SlipStep:
        """The step whose outline is drawn: no tick stands beside the advice to have an ECG."""
        sent = self.irregular_rhythm and self.step in _MILD_STEPS
        return SlipStep.REFERRED if sent else self.step


def make_slip(db: Session, visit_id: UUID, language: str | None, *, by: User) -> Slip:
    """In `language`, or else in the camp's. Notes who asked."""
    if language is not None and language not in LANGUAGES:
        message = gettext("The language must be one of {allowed}.")
        raise InvalidError(message.format(allowed=", ".join(LANGUAGES)), field="language")
    case = printable_case(db, visit_id, by=by)
    visit, cuff = case.visit, case.resting_cuff
    subject, camp = visit.subject, visit.camp
    language = language or camp.language
    audit(db, by, "session.slip", visit, language=language)
    band = case.pressure_class
    return Slip(
        version=SLIP_VERSION,
        camp_id=camp.id,
        camp=camp.name,
        day=visit.day,
        name=subject.name,
        code=subject.code,
        sex=subject.sex,
        age_years=subject.age_on(visit.day),
        systolic_mmhg=round(cuff.systolic_mmhg) if cuff else None,
        diastolic_mmhg=round(cuff.diastolic_mmhg) if cuff else None,
        pressure_class=band.label if band else None,
        guideline=GUIDELINE_TITLES[camp.guideline],
        step=_step(case),
        qr_path=f"/s/{subject.code}",
        text=_text(db, case, language),
        english=_text(db, case, ENGLISH),
        irregular_rhythm=case.irregular_rhythm,
    )


def _step(case: Case) -> SlipStep:
    if case.left_to_physician:
        return SlipStep.PHYSICIAN
    if case.advice is None:
        return SlipStep.NO_READING
    if case.referrals_in_force and case.advice.name.rank < Advice.SAME_DAY.rank:
        return SlipStep.REFERRED
    return SlipStep(case.advice.name.value)


def _text(db: Session, case: Case, language: str) -> SlipText:
    step = _step(case)
    headline, details = words.HEADLINES[step], [words.DETAILS[step]]
    if case.visit.is_emergency:
        headline, details = words.HOSPITAL_HEADLINE, [words.HOSPITAL]
    elif case.needs_resting_reading and step is SlipStep.RECHECK:
        headline, details = words.AT_REST_HEADLINE, [words.AT_REST]
    if case.irregular_rhythm and step in _MILD_STEPS:
        headline, details = words.ECG_HEADLINE, [words.HAVE_ECG, words.DETAILS[SlipStep.REFERRED]]
        if step is SlipStep.NO_READING:
            details.insert(1, words.PRESSURE_TOO)
    elif case.irregular_rhythm:
        # "Within a few days" must not soften the advice to go now or today.
        at_once = step in (SlipStep.URGENT, SlipStep.SAME_DAY)
        details.append(words.ASK_FOR_ECG if at_once else words.HAVE_ECG)
    if any(referral.reading_id is None for referral in case.referrals_in_force):
        details.insert(0, words.BY_PHYSICIAN)
    if case.intake and (case.intake.on_pressure_medication or case.intake.medication):
        details.append(words.KEEP_MEDICINES)
    # Nothing may draw the eye from the advice to go at once, or to have an ECG.
    has_room = case.visit.urgency < Advice.URGENT.rank and not case.irregular_rhythm
    with speaking(language):
        return SlipText(
            language=language,
            day=format_day(case.visit.day),
            labels={key: gettext(label) for key, label in words.LABELS.items()},
            meaning=_meaning(case),
            cautions=_cautions(case),
            headline=gettext(headline),
            details=[gettext(detail) for detail in details],
            place=_place(case, step),
            scan="" if case.visit.camp.no_probe and not case.scans else gettext(_about_scans(case)),
            training=gettext(words.TRAINING) if case.visit.camp.training else None,
            not_a_diagnosis=gettext(words.NOT_A_DIAGNOSIS),
            translation=None if language == ENGLISH else gettext(words.MODEL_TRANSLATED),
            artery=artery_words(db, case) if has_room else None,
            risk=risk_words(case) if has_room else None,
            habits=habit_words(case) if has_room else [],
        )


def _cautions(case: Case) -> list[str]:
    cautions = [gettext(words.UNEVEN_PULSE)] if case.resting_cuff and case.irregular_rhythm else []
    if high := case.urgent_after_exercise:
        shown = f"{high.systolic_mmhg}/{high.diastolic_mmhg}"
        cautions.append(gettext(words.AFTER_EXERCISE).format(pressure=shown))
    return cautions


def _about_scans(case: Case) -> str:
    ended = [scanned for scanned in case.kept_scans if scanned.result]
    usable = [scanned for scanned in ended if scanned.result and scanned.result.status == "ok"]
    if not ended:
        return words.NOT_SCANNED
    if case.irregular_rhythm and not usable:
        return words.ONLY_PULSE
    if all(scanned.scan.is_imported for scanned in usable or ended):
        return words.IMPORTED
    return words.SCANNED if usable else words.SCAN_FAILED


def _meaning(case: Case) -> str:
    cuff = case.resting_cuff
    if cuff is None:
        return gettext(words.NOT_MEASURED)
    if not case.visit.adult_limits_apply:
        return gettext(words.CHILD if case.is_child else words.PREGNANT)
    pressure = (cuff.systolic_mmhg, cuff.diastolic_mmhg)
    advice = band_of(STEPS, *pressure).name
    if advice is Advice.URGENT:
        return gettext(words.VERY_HIGH)
    # One urgent reading refers even when the mean is lower, and the slip must say why.
    causes = {referral.reading_id for referral in case.referrals_in_force}
    if cause := next((reading for reading in case.readings if reading.id in causes), None):
        shown = f"{cause.systolic_mmhg}/{cause.diastolic_mmhg}"
        return gettext(words.ONE_VERY_HIGH).format(pressure=shown)
    if advice is not Advice.ROUTINE:
        return gettext(words.HIGH)
    classes = CLASSES[case.visit.camp.guideline]
    return gettext(words.NOT_HIGH if band_of(classes, *pressure) is classes[0] else words.RAISED)


def _place(case: Case, step: SlipStep) -> str | None:
    if step in _MILD_STEPS and not case.irregular_rhythm:
        return None
    if case.visit.is_emergency:
        return gettext(words.NEAREST_HOSPITAL)
    referral = most_urgent(case.referrals_in_force)
    named = (referral.destination if referral else None) or case.visit.camp.referral_place
    return named or gettext(
        words.NEAREST_HOSPITAL if step is SlipStep.URGENT else words.NEAREST_CENTRE
    )
