"""Find who a row may be, among earlier rows and stored subjects, in bounded time a row."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain, product
from uuid import UUID

from sqlalchemy import text
from sqlalchemy.orm import Session

from backend.records.models.subjects import Sex, Subject
from backend.records.subjects.duplicates import find_duplicates
from backend.records.subjects.keys import BIRTH_BAND_YEARS, Kind, key, national_number
from backend.records.subjects.likeness import SAME_SOUND, name_likeness, relatives_differ
from backend.records.subjects.names import own_words, read_name
from backend.records.subjects.spelling import run_together, words_of
from backend.ways.rosters.rows import Listed

# The desk's search also finds misspelt names and rounded ages, at up to 7 ms a row.
DESK_SEARCH_ROWS = 500
# More than a household. A number shared by more is a health worker's, and tells no one apart.
MOST_COMPARED = 12
_AGE_GAP_YEARS = 2
_MARK = "~"


@dataclass(frozen=True, slots=True)
class Stored:
    """`id` is of the record that stands for the person today. `entries` hold their marks."""

    id: UUID
    name: str
    sex: Sex
    birth_date: date
    birth_date_estimated: bool
    phone: str | None
    place: str | None
    withdrawn: bool
    code: str
    entries: list[str]

    @property
    def marks(self) -> frozenset[str]:
        return frozenset(mark for entry in self.entries for mark in entry.split(_MARK)[1:])


Someone = Listed | Stored


class Crowd:
    """People by phone, and by the sound of their name with each detail that narrows it."""

    def __init__(self) -> None:
        self._by_key: dict[tuple[object, ...], list[Someone]] = defaultdict(list)

    def add(self, person: Someone) -> None:
        for each in chain(*_keys(person, [person.birth_date.year], stored=True)):
            if len(held := self._by_key[each]) < MOST_COMPARED:
                held.append(person)

    def likeliest(self, person: Listed) -> list[Someone]:
        """All who are alike in the most telling way that finds anyone, the nearest in age first."""
        for keys in _keys(person, list(_years_near(person)), stored=False):
            held = (other for each in keys for other in self._by_key.get(each, ()))
            if alike := [other for other in held if _alike(person, other)]:
                return sorted(alike, key=lambda other: abs(other.birth_date - person.birth_date))
        return []


def key_of(person: Someone) -> str:
    return str(person.id) if isinstance(person, Stored) else f"row {person.row}"


def marked_digest(person: Listed) -> str:
    """What the camp remembers of the person, with the marks that tell them from a namesake."""
    return _MARK.join([person.digest, *sorted(person.marks)])


def marks_agree(person: Listed, other: Someone) -> bool | None:
    """Whether the relative and the house are the same. None if neither is known of both."""
    if relatives_differ(person.name, other.name):
        return False
    kinds = {mark[0] for mark in person.marks} & {mark[0] for mark in other.marks}
    return kinds == {mark[0] for mark in person.marks & other.marks} if kinds else None


def is_distinctive(person: Listed) -> bool:
    """A name, an age and a village may well be those of two people."""
    return bool(person.phone) or not person.birth_date_estimated


def is_identical(person: Listed, other: Someone) -> bool:
    """Every detail agrees, and one of them is a phone or a whole birth date."""
    if isinstance(other, Listed) and other.digest == person.digest:
        return is_distinctive(person)
    gap_days = abs(person.birth_date - other.birth_date).days
    estimated = person.birth_date_estimated or other.birth_date_estimated
    return (
        (person.name.casefold(), person.sex) == (other.name.casefold(), other.sex)
        and _number(person) == _number(other)
        and (bool(person.phone) and gap_days <= 366 if estimated else gap_days == 0)
    )


def stored_crowd(db: Session, people: Sequence[Listed], *, training: bool) -> Crowd:
    """The subjects who share a key with any of these people, in one statement."""
    keys = set()
    for person in people:
        read = read_name(person.name)
        names = [
            *([run_together(form).skeleton] for form in read.forms if form),
            [w.skeleton for w in read.full if not w.is_initial][:2],
        ]
        for band, name in product({y // BIRTH_BAND_YEARS for y in _years_near(person)}, names):
            keys.add(key(training, Kind.BIRTH_AND_SKELETON, band, *name))
        if person.phone:
            keys.add(key(training, Kind.PHONE, national_number(person.phone)))
    crowd = Crowd()
    for _, *values in db.execute(_BY_KEYS, {"keys": list(keys)}):
        crowd.add(Stored(*values))
    return crowd


def desk_matches(
    db: Session, people: Sequence[Listed], *, training: bool
) -> dict[int, list[Someone]]:
    """By row, whom the registration desk would offer. Nothing for a long list."""
    if len(people) > DESK_SEARCH_ROWS:
        return {}
    found = find_duplicates(db, [unsaved(person, training=training) for person in people])
    ids = list({each.subject_id for likely in found for each in likely})
    stored = {i: Stored(*rest) for i, *rest in db.execute(_BY_IDS, {"ids": ids})}
    return {
        person.row: [stored[each.subject_id] for each in likely if each.subject_id in stored]
        for person, likely in zip(people, found, strict=True)
    }


def stored_by_code(db: Session, codes: list[str], *, training: bool) -> dict[str, Stored]:
    found = db.execute(_BY_CODES, {"codes": codes, "training": training})
    return {code: Stored(*values) for code, *values in found}


def imported_rows(db: Session, camp_id: UUID) -> list[tuple[str, str, Stored]]:
    """The row's digest, the person's digest and the subject, of all that this camp imported."""
    found = db.execute(_IMPORTED, {"camp": camp_id})
    return [(row, person.split(_MARK)[0], Stored(*values)) for row, person, *values in found]


def unsaved(person: Someone, *, training: bool, key: UUID | None = None) -> Subject:
    return Subject(
        id=key,
        name=person.name,
        sex=person.sex,
        birth_date=person.birth_date,
        birth_date_estimated=person.birth_date_estimated,
        phone=person.phone,
        place=person.place,
        training=training,
    )


def _years_near(person: Someone) -> range:
    year = person.birth_date.year
    return range(year - _AGE_GAP_YEARS, year + _AGE_GAP_YEARS + 1)


def _number(person: Someone) -> str:
    return national_number(person.phone).lstrip("0") if person.phone else ""


def _keys(person: Someone, years: list[int], *, stored: bool) -> Iterator[list[tuple[object, ...]]]:
    """In groups, the most telling first. Two phones mean two people, unless more agrees."""
    name = " ".join(sorted(word.skeleton for word in own_words(person.name) if not word.is_initial))
    if number := _number(person):
        yield [(name, number)]
        yield [(number,)]
    if not person.birth_date_estimated:
        yield [(name, person.birth_date)]
    place = " ".join(word.sound for word in words_of(person.place or ""))
    if place:
        yield [(name, str(person.sex), year, place) for year in years]
    phoned = [bool(number)] if stored else [False] if number else [False, True]
    yield [(name, str(person.sex), year, each) for year in years for each in phoned]


def _alike(person: Listed, other: Someone) -> bool:
    score = name_likeness(person.name, other.name)
    if not score or (person.sex != other.sex and score < SAME_SOUND):
        return False
    if person.birth_date_estimated or other.birth_date_estimated:
        return True
    # A birth date may be off by a slip, but then the phone must agree.
    same_phone = bool(person.phone) and _number(person) == _number(other)
    return same_phone or person.birth_date == other.birth_date


_STANDING = f"""
    kept.id, s.name, s.sex, s.birth_date, s.birth_date_estimated, s.phone, s.place,
    kept.consent_withdrawn_at IS NOT NULL, kept.code,
    ARRAY(
        SELECT e.person_digest FROM roster_entries AS e
        WHERE e.subject_id = s.id AND strpos(e.person_digest, '{_MARK}') > 0
    )
    FROM subjects AS s JOIN subjects AS kept ON kept.id = coalesce(s.merged_into_id, s.id)
"""
_BY_KEYS = text(f"""
    SELECT s.id, {_STANDING} WHERE s.id IN (
        SELECT subject_id FROM subject_keys
        JOIN unnest(CAST(:keys AS text[])) AS asked ON key = asked COLLATE "C"
    ) ORDER BY s.code
""")
_BY_IDS = text(f"SELECT s.id, {_STANDING} WHERE s.id = ANY(CAST(:ids AS uuid[]))")
_BY_CODES = text(f"""
    SELECT s.code, {_STANDING} WHERE s.code = ANY(CAST(:codes AS text[])) AND s.training = :training
""")
_IMPORTED = text(f"""
    SELECT row_digest, person_digest, {_STANDING}
    JOIN roster_entries ON subject_id = s.id WHERE camp_id = :camp ORDER BY s.code
""")
