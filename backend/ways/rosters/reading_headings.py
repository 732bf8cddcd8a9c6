"""What the heading of a pressure, a pulse or a date says: which one, taken how, and when."""

import re
from dataclasses import dataclass
from functools import lru_cache

from backend.ground.inputs import ascii_digits
from backend.ways.rosters import vocabulary as known

WRITTEN_DATE = re.compile(
    r"(?<![\d/.-])(\d{4}-\d\d-\d\d|\d\d?([/.-])\d\d?\2(\d{4}|\d\d)"
    r"|\d\d?[ -](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ -](\d{4}|\d\d))"
    r"( 00:00:00)?(?!\d)",
    re.IGNORECASE,
)
_QUANTITIES = {
    "systolic": known.SYSTOLIC,
    "diastolic": known.DIASTOLIC,
    "pressure": known.PRESSURE,
    "pulse": known.PULSE,
    "date": known.DATE,
}
_IGNORED = known.PLAIN | known.FILLERS | known.SUBJECTS
_TAGS = known.OCCASIONS | known.REPEATED
_TERMS = _IGNORED.union(_TAGS, known.EXERCISE, known.ORDINALS, *_QUANTITIES.values())
_LONGEST_PHRASE_WORDS, _LONGEST_REMARK = 3, 40


@dataclass(frozen=True)
class Wording:
    """`tag` pairs "BP 2" with "Date 2". It is an `occasion` too if it means another day.

    `day` is a date written in the heading, and `understood` means that no word was unknown.
    """

    quantities: frozenset[str]
    exercise: bool
    tag: frozenset[str]
    occasion: frozenset[str]
    day: str
    understood: bool


@lru_cache(maxsize=4096)
def wording_of(heading: str) -> Wording:
    text = ascii_digits(heading)
    day = found[1] if (found := WRITTEN_DATE.search(text)) else ""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", WRITTEN_DATE.sub(" ", text))
    terms = _terms(known.plain_words(text))
    figures = re.findall("[0-9]+", re.sub(r"\d{2,3}/\d{2,3}", "", text))
    numbers = {each.lstrip("0") for each in figures}
    numbers |= {known.ORDINALS[term] for term in terms if term in known.ORDINALS}
    tag = frozenset(numbers | (terms & _TAGS))
    dated = terms & known.OCCASIONS or any(len(number) == 4 for number in numbers)
    return Wording(
        quantities=frozenset(name for name, words in _QUANTITIES.items() if terms & words),
        exercise=bool(terms & known.EXERCISE),
        tag=tag,
        occasion=tag - known.REPEATED if dated else frozenset(),
        day=day,
        understood=terms <= _TERMS,
    )


def says_after_exercise(text: str) -> bool:
    """Whether a remark says this of its row's reading, and nothing else."""
    if not 0 < len(text) < _LONGEST_REMARK or known.joined(text) in known.EXERCISE_ALONE:
        return False
    wording = wording_of(text)
    return wording.exercise and wording.understood and not any(map(str.isdigit, text))


def _terms(words: list[str]) -> set[str]:
    """The longest known phrases, and the words that are left."""
    terms, at = set(), 0
    while at < len(words):
        sizes = range(_LONGEST_PHRASE_WORDS, 1, -1)
        size = next((n for n in sizes if "".join(words[at : at + n]) in _TERMS), 1)
        terms.add("".join(words[at : at + size]))
        at += size
    return terms
