"""Read a roster's cells. Each reader gives a value, None for an empty cell, or `InvalidError`."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from typing import TypeVar

from backend.ground.errors import InvalidError
from backend.ground.inputs import ascii_digits
from backend.records.models.subjects import Sex
from backend.records.subjects.details import MAX_AGE_YEARS
from backend.ways.rosters import vocabulary
from backend.ways.rosters.vocabulary import joined, plain_words
from frontend.language import gettext
from pulsewave.io.tables import Cell, is_missing, text_of

_T = TypeVar("_T")

LONGEST_TEXT = 120
PULSE_RANGE_BPM = (20, 300)
CUFF_RANGE_MMHG = (20, 350)

_SEXES = {
    "".join(plain_words(word)): sex
    for sex, words in {
        Sex.FEMALE: "f female woman women w girl mahila stri महिला स्त्री औरत म பெண் பெ "
        "fem femal lady aurat फीमेल फिमेल फ़ीमेल एफ स्त्रीलिंग लड़की नारी மகளிர் பெண்பால்",
        Sex.MALE: "m male man men boy purush पुरुष पुरूष आदमी पु ஆண் ஆ "
        "gent aadmi मेल एम पुल्लिंग लड़का मर्द नर ஆண்பால்",
        Sex.OTHER: "o other others t tg transgender thirdgender nonbinary अन्य ट्रांसजेंडर किन्नर "
        "மற்றவை மற்றவர் பிற திருநங்கை திருநம்பி",
    }.items()
    for word in words.split()
}
_YES = {"y", "yes", "true", "1", "given", "signed", "written", "spoken", "हाँ", "हां", "ஆம்", "✓"}
_NO = {"n", "no", "false", "0", "refused", "declined", "pending", "नहीं", "இல்லை"}
_NOTHING = {"nil", "not known", "unknown", "not available", "not done", "not taken", "n.a."}
_AGE = re.compile(
    r"(?:~|about|approx\.?|around|लगभग|करीब|சுமார்)? ?(\d{1,3})(?:[.,]\d{1,2}|\.\d+)? ?\+? ?"
    r"(?:(?:y|yrs?|years?|yo|y/o|वर्ष|साल|व|வயது|வருடம்|ஆண்டுகள்)\.?(?: ?\d\d? ?(?:months?|माह))?)?"
    r" ?(?:old|\+|\(?approx\.?\)?)?"
)
_MMHG = r"(\d{1,3}(?:[.,]\d{1,2})?)"
_UNIT = r" ?(?:mm ?(?:of )?hg)?"
_PRESSURE = re.compile(
    rf"{_MMHG} ?(?:[/\\|\u2044-]|over|by) ?{_MMHG}(?!\d){_UNIT}"
    r"(?:(?:/|[ ,(]*(?:p|pr|hr|pulse)[ :=-]*| ?\()(\d{2,3})\)?(?![\d/]))?"
)
# Not a part of a date or of a longer number.
_LIKE_A_PRESSURE = re.compile(r"(?<![\d/.])([12]\d\d|[7-9]\d) ?[/\\] ?(1\d\d|[3-9]\d)(?!\d)")
# What UTF-8 looks like after a program has taken it for Windows-1252.
_GARBLED = re.compile("[?\ufffd]|à[\xa4-\xb5]|Ã[\x80-\xbf]")
_UNSEEN = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def shown(cell: Cell) -> str:
    """As much of a cell as a page needs, and nothing that Postgres cannot store."""
    text = text_of(cell)[:LONGEST_TEXT].replace("\0", "")
    return text.encode(errors="replace").decode()


def needed(value: _T | None) -> _T:
    if value is None:
        raise InvalidError(gettext("This is needed."))
    return value


def is_filled(cell: Cell) -> bool:
    with suppress(InvalidError):
        return bool(tidy(cell))
    return True


def is_ditto(cell: Cell) -> bool:
    if not isinstance(cell, str) or not 0 < len(cell) < 16 or any(map(str.isdigit, cell)):
        return False
    return bool(vocabulary.DITTO_SIGNS.fullmatch(cell)) or joined(cell) in vocabulary.DITTO_WORDS


def is_no_reading(cell: Cell) -> bool:
    """Empty, noughts, or a word such as "Absent". "High" is none of these, and is an error."""
    text = text_of(cell)
    if not is_filled(cell) or not text.strip("0/- "):
        return True
    return not any(map(str.isdigit, text)) and joined(text) in vocabulary.NO_READING


def holds_pressure(cell: Cell) -> bool:
    text = ascii_digits(cell) if isinstance(cell, str) else ""
    found = _LIKE_A_PRESSURE.findall(re.sub(r"^(\d+) ?(?:-|\||by|over) ?(?=\d+$)", r"\1/", text))
    return any(int(high) > int(low) for high, low in found)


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
    if is_ditto(text):
        raise InvalidError(gettext("There is no value above for this mark to repeat."))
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
    """In either order, parted by any sign or by none: 45/F, F-45, 45yF, 45 (F)."""
    text = tidy(cell)
    # The o of "45 yo" is no sex.
    cuts = () if _AGE.fullmatch(text) else range(1, len(text))
    for cut in cuts:
        for age, sex in ((text[:cut], text[cut:]), (text[cut:], text[:cut])):
            age = age.strip(" /\\,|-:;()")
            if not any(map(str.isdigit, sex)) and _AGE.fullmatch(age) and joined(sex) in _SEXES:
                return read_age(age), read_sex(sex)
    raise InvalidError(gettext("Write the age and the sex, as 45/F."))


def holds_age_and_sex(cell: Cell) -> bool:
    with suppress(InvalidError):
        return bool(read_age_and_sex(cell))
    return False


def read_consent(cell: Cell) -> bool:
    if (text := tidy(cell)) and text not in _YES | _NO:
        raise InvalidError(gettext("Write yes or no."))
    return text in _YES


def read_pressures(cell: Cell) -> list[tuple[int, int, int | None]]:
    """Each reading in the cell, with any pulse written after it."""
    text = tidy(cell)
    if isinstance(cell, date) or re.fullmatch(
        r"([0-3]?\d|\d{4})([/.-]\d+){2}.*|[a-z]{3}-\d+|\d+-[a-z]{3}", text
    ):
        raise InvalidError(
            gettext("The spreadsheet turned this into a date. Type the reading again, as text.")
        )
    # A comma between two readings is no decimal mark.
    text = re.sub(r",(?=\d{2,3} ?/)(?<=\d\d,)", ", ", text) if text.count("/") > 1 else text
    found = _PRESSURE.findall(text)
    rest = _PRESSURE.sub(" ", text)
    if (
        not found
        or re.search(r"[\d?]", rest)
        or set(plain_words(rest)) - vocabulary.BETWEEN_READINGS
    ):
        raise InvalidError(gettext("Write one reading in mmHg, as 120/80."))
    return [(_mmhg(high), _mmhg(low), next(iter(read_pulses(p)), None)) for high, low, p in found]


def read_pulses(cell: Cell) -> list[int]:
    """Nothing unless each figure is a possible pulse."""
    pulses = [round(float(each)) for each in re.findall(r"\d{1,9}(?:\.\d+)?", shown(cell))]
    return pulses if all(PULSE_RANGE_BPM[0] <= p <= PULSE_RANGE_BPM[1] for p in pulses) else []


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
