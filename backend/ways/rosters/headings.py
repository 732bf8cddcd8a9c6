"""Which column holds what, by its heading."""

import re
from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache

from backend.records.models.visits import Condition
from backend.ways.rosters import vocabulary as known
from backend.ways.rosters.reading_headings import wording_of
from backend.ways.rosters.vocabulary import plain_words
from frontend.language import gettext_noop


class ColumnRole(StrEnum):
    UNUSED = "unused"
    NAME = "name"
    FIRST_NAME = "first_name"
    MIDDLE_NAME = "middle_name"
    LAST_NAME = "last_name"
    SEX = "sex"
    AGE = "age"
    AGE_AND_SEX = "age_and_sex"
    BIRTH_DATE = "birth_date"
    PHONE = "phone"
    PLACE = "place"
    CODE = "code"
    CONSENT = "consent"
    VISIT_DATE = "visit_date"
    PRESSURE = "pressure"
    SYSTOLIC = "systolic"
    DIASTOLIC = "diastolic"
    PULSE = "pulse"
    EXERCISE_PRESSURE = "exercise_pressure"
    EXERCISE_SYSTOLIC = "exercise_systolic"
    EXERCISE_DIASTOLIC = "exercise_diastolic"
    CONDITION = "condition"
    RELATIVE = "relative"
    HOUSEHOLD = "household"


LABELS = {
    ColumnRole.UNUSED: gettext_noop("Not imported"),
    ColumnRole.NAME: gettext_noop("Name"),
    ColumnRole.FIRST_NAME: gettext_noop("First name"),
    ColumnRole.MIDDLE_NAME: gettext_noop("Middle name"),
    ColumnRole.LAST_NAME: gettext_noop("Last name"),
    ColumnRole.SEX: gettext_noop("Sex"),
    ColumnRole.AGE: gettext_noop("Age in years"),
    ColumnRole.AGE_AND_SEX: gettext_noop("Age and sex, as 45/F"),
    ColumnRole.BIRTH_DATE: gettext_noop("Birth date"),
    ColumnRole.PHONE: gettext_noop("Phone"),
    ColumnRole.PLACE: gettext_noop("Village or town"),
    ColumnRole.CODE: gettext_noop("Subject code"),
    ColumnRole.CONSENT: gettext_noop("Consent"),
    ColumnRole.VISIT_DATE: gettext_noop("Date of the reading"),
    ColumnRole.PRESSURE: gettext_noop("Pressure, as 120/80"),
    ColumnRole.SYSTOLIC: gettext_noop("Systolic"),
    ColumnRole.DIASTOLIC: gettext_noop("Diastolic"),
    ColumnRole.PULSE: gettext_noop("Pulse"),
    ColumnRole.EXERCISE_PRESSURE: gettext_noop("BP after exercise"),
    ColumnRole.EXERCISE_SYSTOLIC: gettext_noop("SBP after exercise"),
    ColumnRole.EXERCISE_DIASTOLIC: gettext_noop("DBP after exercise"),
    ColumnRole.CONDITION: gettext_noop("At rest or not"),
    ColumnRole.RELATIVE: gettext_noop("Relative's name"),
    ColumnRole.HOUSEHOLD: gettext_noop("House number"),
}
NAMES = {ColumnRole.NAME, ColumnRole.FIRST_NAME}
WHOLES = {
    Condition.REST: ColumnRole.PRESSURE,
    Condition.POST_EXERCISE: ColumnRole.EXERCISE_PRESSURE,
}
HALVES = {
    Condition.REST: (ColumnRole.SYSTOLIC, ColumnRole.DIASTOLIC),
    Condition.POST_EXERCISE: (ColumnRole.EXERCISE_SYSTOLIC, ColumnRole.EXERCISE_DIASTOLIC),
}
READINGS = {*WHOLES.values(), *(role for pair in HALVES.values() for role in pair)}
# These tell namesakes apart, and are not stored in the subject's record.
MARKS = (ColumnRole.RELATIVE, ColumnRole.HOUSEHOLD)
REPEATABLE = {ColumnRole.UNUSED, ColumnRole.VISIT_DATE, ColumnRole.PULSE, *READINGS, *MARKS}

# Whole headings only, so that "Father's name" is no one's own. The likeliest come first.
_HEADINGS = {
    ColumnRole.NAME: "name, full name, names, naam, नाम, पूरा नाम, பெயர், முழு பெயர், முழுப் பெயர்",
    ColumnRole.FIRST_NAME: "first name, given name, forename, fname, first, पहला नाम, प्रथम नाम, "
    "முதல் பெயர்",
    ColumnRole.MIDDLE_NAME: "middle name, मध्य नाम, நடுப் பெயர்",
    ColumnRole.LAST_NAME: "last name, surname, family name, lname, last, उपनाम, कुलनाम, अंतिम नाम, "
    "सरनेम, குடும்பப் பெயர், கடைசி பெயர், கடைசிப் பெயர்",
    ColumnRole.SEX: "sex, gender, m f, male female, sex m f, gender m f, लिंग, பாலினம், பால், ஆண் பெண், "
    "f m, female male, m f o, m f t, ling, जेंडर, महिला पुरुष, पुरुष महिला, स्त्री पुरुष, पुरुष स्त्री, "
    "म पु, पु म, பெண் ஆண், ஆ பெ, இனம்",
    ColumnRole.AGE: "age, umar, umra, आयु, उम्र, उमर, வயது",
    ColumnRole.AGE_AND_SEX: "age sex, age gender, sex age, gender age, age and sex, आयु लिंग, "
    "उम्र लिंग, लिंग आयु, लिंग उम्र, आयु व लिंग, आयु एवं लिंग, வயது பாலினம், பாலினம் வயது, a s",
    ColumnRole.BIRTH_DATE: "birth date, date birth, dob, born, birthday, birth year, year birth, "
    "yob, जन्म, जन्म तिथि, जन्म तारीख, जन्म दिनांक, பிறந்த தேதி, பிறந்த நாள், பிறந்த ஆண்டு",
    ColumnRole.PHONE: "mobile, phone, mobile phone, cell, cell phone, telephone, tel, mob, ph, "
    "contact, whatsapp, मोबाइल, मोबाईल, फोन, फ़ोन, दूरभाष, संपर्क, கைபேசி, கைப்பேசி, அலைபேசி, "
    "मो, मोबा, मोब, सम्पर्क, mo no, mobile contact, contact details, செல், தொடர்பு, "
    "தொலைபேசி, செல்பேசி, மொபைல், போன்",
    ColumnRole.PLACE: "village, village name, village town, village or town, place, town, city, "
    "गाँव, गांव, ग्राम, शहर, स्थान, கிராமம், ஊர், நகரம், இடம், locality, area, location, residence, "
    "ग्राम नाम, गाँव नाम, गांव नाम, name village, vill, gram, gaon, hamlet, मोहल्ला, निवास, "
    "கிராமம் பெயர், கிராமத்தின் பெயர், ஊர் பெயர், ஊரின் பெயர், address, पता, முகவரி",
    ColumnRole.CODE: "subjectcode",
    ColumnRole.CONSENT: "consent, consented, consent given, सहमति, ஒப்புதல், சம்மதம்",
    ColumnRole.VISIT_DATE: "bp date, date bp, reading date, date reading, measured on, "
    "measurement date, date measured, visit date, date visit, screening date, date screening, "
    "camp date, exam date, date, जाँच तिथि, जांच तिथि, दिनांक, तारीख, तिथि, பரிசோதனை தேதி, தேதி, நாள்",
    ColumnRole.HOUSEHOLD: "house, household, door, h no, hh, hh id, household id, family id, मकान, "
    "घर, परिवार, கதவு, வீட்டு",
}
_OTHER_UNIT = re.compile(r"kpa|month|days", re.IGNORECASE)
# In our own export, this is the scan's rate.
_NOT_THE_CUFFS = "heart_rate_bpm"
_LONGEST_HEADING = 100
# A heading that names only the subject, or is known only without its brackets, yields to others.
_VAGUE, _BRACKETED = 100, 200


def _key(heading: str) -> str:
    return "".join(word for word in plain_words(heading) if not _is_filler(word))


def _is_filler(word: str) -> bool:
    return word in known.FILLERS or word in known.SUBJECTS or word[:-1] in known.SUBJECTS


# Without their filler words, these would be mere letters.
_WHOLE_ONLY = {"a s", "h no", "mo no"}
_KNOWN = {
    _key(heading) if heading not in _WHOLE_ONLY else known.joined(heading): (role, rank)
    for role, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split(", "))
}


@lru_cache(maxsize=4096)
def recognise(heading: str) -> tuple[ColumnRole, int] | None:
    """The heading's role, and its rank among that role's headings."""
    if len(heading) > _LONGEST_HEADING or heading == _NOT_THE_CUFFS:
        return None
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    words = plain_words(spaced)
    keys = ["".join(words), _key(heading), _key(spaced)]
    if found := next((_KNOWN[key] for key in keys if key in _KNOWN), None):
        return found
    if role := _reading_role(heading):
        return role, _VAGUE
    if known.STAFF.intersection(words) or _OTHER_UNIT.search(heading):
        return None
    if known.RELATIVES.intersection(words) or known.RELATION_SIGNS.search(heading):
        return _relative(heading)
    if keys[0].removesuffix("s") in known.SUBJECTS:
        return ColumnRole.NAME, _VAGUE
    if found := _KNOWN.get(_key(re.sub(r"\(.*?\)|\[.*?\]", " ", heading))):
        return found[0], found[1] + _BRACKETED
    parts = [part for part in re.split(r" / " if " / " in heading else "[/()]", heading) if part]
    in_two_languages = [recognise(part) for part in parts] if len(parts) > 1 else [None]
    roles = {each and each[0] for each in in_two_languages}
    return in_two_languages[0] if len(roles) == 1 else None


def role_of(heading: str) -> ColumnRole:
    return found[0] if (found := recognise(heading)) else ColumnRole.UNUSED


def _relative(heading: str) -> tuple[ColumnRole, int] | None:
    """A relative's name, but not their phone or age."""
    words = plain_words(known.RELATION_SIGNS.sub(" ", heading))
    rest = {role_of(w) for w in words if w not in known.RELATIVES | known.OR and not _is_filler(w)}
    return (ColumnRole.RELATIVE, 0) if rest <= {ColumnRole.NAME} else None


def _reading_role(heading: str) -> ColumnRole | None:
    wording = wording_of(heading)
    said = wording.quantities - ({"date"} if wording.day else set())
    if not wording.understood:
        return None
    if "date" in said:
        return ColumnRole.VISIT_DATE
    if "pulse" in said:
        return ColumnRole.PULSE if len(said) == 1 else None
    condition = Condition.POST_EXERCISE if wording.exercise else Condition.REST
    if len(halves := said - {"pressure"}) == 1:
        return HALVES[condition]["diastolic" in halves]
    return WHOLES[condition] if said else None


def match_columns(headings: Sequence[str]) -> list[ColumnRole]:
    """Of several names, phones or places, the one with the likeliest heading is taken."""
    found = [recognise(heading) or (ColumnRole.UNUSED, 0) for heading in headings]
    roles = [role for role, _ in found]
    readings = [at for at, role in enumerate(roles) if role in READINGS]
    single = len(readings) - sum(roles.count(low) for _, low in HALVES.values()) < 2
    rivals: dict[object, list[tuple[int, int]]] = {}
    for at, (role, rank) in enumerate(found):
        if role is ColumnRole.VISIT_DATE:
            # Dates are rivals only if they may belong to the same readings.
            tag = wording_of(headings[at]).tag - {"visit"}
            beside = not single and {at - 1, at + 1}.intersection(readings)
            shared = any(tag & wording_of(headings[each]).tag for each in readings)
            if tag & known.OTHER_VISITS and not (shared or beside):
                roles[at] = ColumnRole.UNUSED
                continue
            group = None if single else (tag, sum(each < at for each in readings))
            foreign = single and all(tag != wording_of(headings[r]).tag for r in readings)
            rivals.setdefault(group, []).append((rank + _BRACKETED * foreign, at))
        elif role in (ColumnRole.NAME, ColumnRole.PHONE, ColumnRole.PLACE):
            rivals.setdefault(role, []).append((rank, at))
    for (best, _), *others in map(sorted, rivals.values()):
        for rank, at in others:
            # Between two plain names, the admin chooses.
            if roles[at] is not ColumnRole.NAME or rank // _VAGUE > best // _VAGUE:
                roles[at] = ColumnRole.UNUSED
    return roles
