"""Which column holds what, by its heading."""

import re
import unicodedata
from collections.abc import Sequence
from enum import StrEnum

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
}
REPEATABLE = (ColumnRole.UNUSED, ColumnRole.PRESSURE, ColumnRole.SYSTOLIC, ColumnRole.DIASTOLIC)

# Whole headings only, so that "Father's name" is no one's own. The likeliest come first.
_HEADINGS = {
    ColumnRole.NAME: "name, full name, names, नाम, पूरा नाम, பெயர், முழு பெயர், முழுப் பெயர்",
    ColumnRole.FIRST_NAME: "first name, given name, forename, fname, first, पहला नाम, प्रथम नाम, "
    "முதல் பெயர்",
    ColumnRole.MIDDLE_NAME: "middle name, मध्य नाम, நடுப் பெயர்",
    ColumnRole.LAST_NAME: "last name, surname, family name, lname, last, उपनाम, कुलनाम, अंतिम नाम, "
    "सरनेम, குடும்பப் பெயர், கடைசி பெயர், கடைசிப் பெயர்",
    ColumnRole.SEX: "sex, gender, m f, male female, sex m f, gender m f, लिंग, பாலினம், பால், ஆண் பெண்",
    ColumnRole.AGE: "age, आयु, उम्र, उमर, வயது",
    ColumnRole.AGE_AND_SEX: "age sex, age gender, sex age, gender age, age and sex, आयु लिंग, "
    "उम्र लिंग",
    ColumnRole.BIRTH_DATE: "birth date, date birth, dob, born, birthday, birth year, year birth, "
    "yob, जन्म तिथि, जन्म तारीख, जन्म दिनांक, जन्म वर्ष, பிறந்த தேதி, பிறந்த நாள், பிறந்த ஆண்டு",
    ColumnRole.PHONE: "mobile, phone, mobile phone, cell, cell phone, telephone, tel, mob, ph, "
    "contact, whatsapp, मोबाइल, मोबाईल, फोन, फ़ोन, दूरभाष, संपर्क, கைபேசி, கைப்பேசி, அலைபேசி, "
    "தொலைபேசி, செல்பேசி, மொபைல், போன்",
    ColumnRole.PLACE: "village, village name, village town, village or town, place, town, city, "
    "गाँव, गांव, ग्राम, शहर, स्थान, கிராமம், ஊர், நகரம், இடம், locality, area, location, residence, "
    "address, पता, முகவரி",
    ColumnRole.CODE: "subjectcode",
    ColumnRole.CONSENT: "consent, consented, consent given, सहमति, ஒப்புதல், சம்மதம்",
    ColumnRole.VISIT_DATE: "bp date, date bp, reading date, date reading, measured on, "
    "measurement date, date measured, visit date, date visit, screening date, date screening, "
    "camp date, exam date, date, जाँच तिथि, जांच तिथि, दिनांक, तारीख, तिथि, பரிசோதனை தேதி, தேதி, நாள்",
    ColumnRole.PRESSURE: "bp, blood pressure, pressure, bp reading, nibp, sbp dbp, sys dia, "
    "bp sys dia, systolic diastolic, रक्तचाप, बीपी, ब्लड प्रेशर, இரத்த அழுத்தம், ரத்த அழுத்தம்",
    ColumnRole.SYSTOLIC: "systolic, sbp, sys, systolic bp, bp systolic, bp sys, sys bp, "
    "systolic pressure, systolic blood pressure, सिस्टोलिक, சிஸ்டாலிக்",
    ColumnRole.DIASTOLIC: "diastolic, dbp, dia, diastolic bp, bp diastolic, bp dia, dia bp, "
    "diastolic pressure, diastolic blood pressure, डायस्टोलिक, டயஸ்டாலிக்",
}
_FILLER = re.compile(
    r"of|the|in|s|no|num|number|years|yrs|mmhg|mm|hg|cuff|dd|yy|yyyy|st|nd|rd|का|की|नंबर|नं|संख्या"
    r"|में|எண்|(patient|subject|participant|beneficiary|person|member|employee)s?|मरीज़?|रोगी"
    r"|लाभार्थी|நோயாளி|நோயாளியின்|பயனாளி"
)
_OTHER_UNIT = re.compile(r"kpa|month|days", re.IGNORECASE)
_LONGEST_HEADING = 100


def plain_words(text: str) -> list[str]:
    """Without case, digits and signs. A regular expression's `\\w` would cut Indic words."""
    folded = re.sub("[\u200b-\u200d]", "", unicodedata.normalize("NFKC", text).casefold())
    return "".join(c if unicodedata.category(c)[0] in "LM" else " " for c in folded).split()


def _key(heading: str) -> str:
    return "".join(word for word in plain_words(heading) if not _FILLER.fullmatch(word))


_KNOWN = {
    _key(heading): (role, rank)
    for role, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split(", "))
}


def recognise(heading: str) -> tuple[ColumnRole, int] | None:
    """The heading's role, and its rank among that role's headings."""
    if len(heading) > _LONGEST_HEADING or _OTHER_UNIT.search(heading):
        return None
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", heading)
    # Brackets may hold a hint, but also whose name or phone it is.
    if re.search(r"father|mother|husband|spouse|guardian", heading, re.IGNORECASE):
        return None
    keys = ["".join(plain_words(heading)), _key(heading), _key(spaced), _key(bare)]
    if found := next((_KNOWN[key] for key in keys if key in _KNOWN), None):
        return found
    in_two_languages = [_KNOWN.get(_key(part)) for part in heading.split("/")]
    roles = {each and each[0] for each in in_two_languages}
    return in_two_languages[0] if len(roles) == 1 else None


def match_columns(headings: Sequence[str]) -> list[ColumnRole]:
    """Of several phones, places or dates, the one with the likeliest heading is taken."""
    found = [recognise(heading) or (ColumnRole.UNUSED, 0) for heading in headings]
    roles = [role for role, _ in found]
    for role in (ColumnRole.PHONE, ColumnRole.PLACE, ColumnRole.VISIT_DATE):
        rivals = sorted((rank, at) for at, (each, rank) in enumerate(found) if each is role)
        for _, at in rivals[1:]:
            roles[at] = ColumnRole.UNUSED
    return roles
