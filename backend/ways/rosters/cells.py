"""Read a roster's cells. Each reader gives a value, None for an empty cell, or `InvalidError`."""

import re
import unicodedata
from datetime import date

from backend.ground.errors import InvalidError
from backend.ground.inputs import ascii_digits
from backend.records.models.subjects import Sex
from backend.records.subjects.details import MAX_AGE_YEARS
from backend.ways.rosters.headings import plain_words
from frontend.language import gettext
from pulsewave.io.tables import Cell, is_missing, text_of

LONGEST_TEXT = 120
CUFF_RANGE_MMHG = (20, 350)

_SEXES = {
    "".join(plain_words(word)): sex
    for sex, words in {
        Sex.FEMALE: "f female woman women w girl mahila stri महिला स्त्री औरत म பெண் பெ",
        Sex.MALE: "m male man men boy purush पुरुष पुरूष आदमी पु ஆண் ஆ",
        Sex.OTHER: "o other others t tg transgender thirdgender nonbinary अन्य ट्रांसजेंडर किन्नर "
        "மற்றவை மற்றவர் பிற திருநங்கை திருநம்பி",
    }.items()
    for word in words.split()
}
_YES = {"y", "yes", "true", "1", "given", "signed", "written", "spoken", "हाँ", "हां", "ஆம்", "✓"}
_NO = {"n", "no", "false", "0", "refused", "declined", "pending", "नहीं", "இல்லை"}
_NOTHING = {"nil", "not known", "unknown", "not available", "not done", "not taken", "n.a."}
_AGE = re.compile(r"(\d{1,3})(?:[.,]\d{1,2}|\.\d+)? ?(?:y|yrs?|years?|yo|वर्ष|साल|வயது)?\.?( old)?")
_MMHG = r"(\d{1,3}(?:[.,]\d{1,2})?)"
_UNIT = r" ?(?:mm ?(?:of )?hg)?"
# What UTF-8 looks like after a program has taken it for Windows-1252.
_GARBLED = re.compile("[?\ufffd]|à[\xa4-\xb5]|Ã[\x80-\xbf]")
_UNSEEN = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def tidy(cell: Cell) -> str:
    """Lower case with ASCII digits and single spaces; empty if the cell says that it is."""
    text = _UNSEEN.sub("", text_of(cell))
    if len(text) > LONGEST_TEXT:
        message = gettext("Use at most {max_length} characters.")
        raise InvalidError(message.format(max_length=LONGEST_TEXT))
    if not text.isascii():
        text = ascii_digits(unicodedata.normalize("NFKC", text))
    text = " ".join(text.lower().split()).removeprefix("'")
    return "" if is_missing(text) or text in _NOTHING else text


def read_words(cell: Cell) -> str | None:
    """A name or a place. Nan and Na are names; NA and nan are gaps."""
    text = " ".join(unicodedata.normalize("NFC", _UNSEEN.sub("", text_of(cell))).split())
    if not tidy(cell) and text not in ("Nan", "Na", "Nil"):
        return None
    if _GARBLED.search(text):
        raise InvalidError(
            gettext("Letters were lost when this was saved. Save the original as XLSX.")
        )
    if text.startswith("#") and text.endswith(("!", "#")):
        raise InvalidError(gettext("This is a spreadsheet's error, not a value."))
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise InvalidError(gettext("Leave out control characters."))
    return text


def read_sex(cell: Cell, codes: str = "") -> Sex | None:
    """`codes` is the male code and then the female one, as "12"."""
    if not (text := tidy(cell)):
        return None
    if len(code := text.removesuffix(".0")) == 1 and code in codes:
        return Sex.MALE if code == codes[0] else Sex.FEMALE
    if sex := _SEXES.get(text) or _SEXES.get("".join(plain_words(text))):
        return sex
    raise InvalidError(gettext("Write female, male or other."))


def read_age(cell: Cell) -> int | None:
    """Completed years."""
    if not (text := _figure(cell)):
        return None
    if (match := _AGE.fullmatch(text)) and int(match[1]) <= MAX_AGE_YEARS:
        return int(match[1])
    message = gettext("Write the age in years, from 0 to {most}.")
    raise InvalidError(message.format(most=MAX_AGE_YEARS))


def read_age_and_sex(cell: Cell) -> tuple[int | None, Sex | None]:
    parts = re.split(r" ?[/,|-] ?| (?=\S+$)|(?<=\d)(?=[mf]$)|(?<=^[mf])(?=\d)", tidy(cell))
    if len(parts) != 2 or not all(map(tidy, parts)):
        raise InvalidError(gettext("Write the age and the sex, as 45/F."))
    age, sex = parts if parts[0][:1].isdigit() else reversed(parts)
    return read_age(age), read_sex(sex)


def read_phone(cell: Cell) -> str | None:
    text = tidy(cell).removeprefix("tel:").strip()
    if not text.strip("0"):
        return None
    if rounded := re.fullmatch(r"(\d)(?:[.,](\d+))?e\+?(\d{1,2})", text):
        text, length = rounded[1] + (rounded[2] or ""), int(rounded[3]) + 1
        if len(text) < length or text[length:].strip("0"):
            raise InvalidError(
                gettext("The spreadsheet dropped digits of this phone. Save the original as XLSX.")
            )
        text = text[:length]
    text = re.sub(r"(?<=\d{6})[.,]00?$|(?<=,\d{3})\.00?$", "", text)
    if re.fullmatch(r"\d{1,3}(,\d{2,3})+|\d{1,5}(\.\d{3,5})+", text):
        text = re.sub("[.,]", "", text)
    digits = re.sub("[ ()\u2010-\u2015-]", "", text)
    if isinstance(cell, date) or not re.fullmatch(r"\+?[0-9]{6,15}", digits):
        raise InvalidError(gettext("Write one phone number of 6 to 15 digits, or none."))
    return digits


def read_consent(cell: Cell) -> bool:
    if (text := tidy(cell)) and text not in _YES | _NO:
        raise InvalidError(gettext("Write yes or no."))
    return text in _YES


def read_pressure(cell: Cell) -> tuple[int, int] | None:
    if not (text := tidy(cell)):
        return None
    if isinstance(cell, date) or re.fullmatch(
        r"\d+([/.-]\d+){2}.*|[a-z]{3}-\d+|\d+-[a-z]{3}", text
    ):
        raise InvalidError(
            gettext("The spreadsheet turned this into a date. Type the reading again, as text.")
        )
    if match := re.fullmatch(rf"{_MMHG} ?(?:[/\\|\u2044-]|over|by) ?{_MMHG}{_UNIT}", text):
        return _mmhg(match[1]), _mmhg(match[2])
    raise InvalidError(gettext("Write one reading in mmHg, as 120/80."))


def read_mmhg(cell: Cell) -> int | None:
    if not (text := _figure(cell)):
        return None
    if match := re.fullmatch(_MMHG + _UNIT, text):
        return _mmhg(match[1])
    raise InvalidError(gettext("Write one number, in mmHg."))


def _figure(cell: Cell) -> str:
    """As `tidy`, but 1.2E+02 is 120, and a computed mean has two decimals."""
    text = tidy(cell)
    if re.fullmatch(r"\d\.?\d*e\+?\d\d?|\d+\.\d{4,}", text):
        return f"{float(text):.2f}"
    return text


def _mmhg(figure: str) -> int:
    low, high = CUFF_RANGE_MMHG
    if low <= (value := round(float(figure.replace(",", ".")))) <= high:
        return value
    raise InvalidError(gettext("Enter a number from {low} to {high}.").format(low=low, high=high))
