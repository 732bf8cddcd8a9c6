"""The keys that subjects are found by, and bounded look-ups of them.

A key is `r` (real) or `t` (training), a letter for its kind, and its parts, each ended by a space.
Names are keyed by pairs of words, since one common word would give too many people to rank.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from enum import StrEnum
from itertools import permutations
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import select, text
from sqlalchemy.orm import Session

from backend.ground.inputs import ascii_digits
from backend.records.models.subjects import Installation, Subject
from backend.records.subjects.names import read_name
from backend.records.subjects.spelling import run_together, words_of

# A phone is the same with or without its country code or trunk zero.
_NATIONAL_DIGITS = 10
BIRTH_BAND_YEARS = 5
# Raise it when `keys_of` changes. Version 1 took titles and relatives for part of a name.
KEYS_VERSION = 2
_BATCH = 2000


class Kind(StrEnum):
    SOUND = "s"
    SKELETON = "k"
    BIRTH_AND_SKELETON = "b"
    PHONE = "p"


class KeyRange(NamedTuple):
    """Asks for up to `limit` subjects, at most 100, with a key that begins with `start`."""

    start: str
    limit: int


class Entry(NamedTuple):
    """What matching needs of a subject, without the cost of a model."""

    id: UUID
    survivor_id: UUID
    name: str
    sex: str
    birth_date: date
    birth_date_estimated: bool
    phone: str | None
    place: str | None
    registered_s: float


def key(training: bool, kind: Kind, *parts: object, begun: str = "") -> str:
    return ("t" if training else "r") + kind + "".join(f"{part} " for part in parts) + begun


def phone_digits(phone: str) -> str:
    return re.sub(r"\D", "", phone if phone.isascii() else ascii_digits(phone))


def national_number(phone: str) -> str:
    return phone_digits(phone)[-_NATIONAL_DIGITS:]


def birth_band(born: date) -> int:
    return born.year // BIRTH_BAND_YEARS


def keys_of(subject: Subject) -> set[str]:
    read, places = read_name(subject.name), words_of(subject.place or "")[:2]
    words = read.full
    band, training = birth_band(subject.birth_date), subject.training
    groups = [pair for pair in permutations(words, 2) if not pair[0].is_initial]
    names = [*groups, *((run_together(form),) for form in read.forms if form)]
    keys = {key(training, Kind.SOUND, place.sound) for place in places}
    keys |= {key(training, Kind.SOUND, w.sound, p.sound) for w in words for p in places[:1]}
    # A search finds people by their relative too, but the look-up of duplicates does not.
    keys |= {key(training, Kind.SOUND, w.sound, r.sound) for w in words for r in read.relative[:1]}
    keys |= {
        key(training, Kind.SOUND, word.sound)
        for word in (*words_of(subject.name)[:1], *read.relative)
        if word not in words
    }
    for name in names:
        skeletons = [word.skeleton for word in name]
        keys.add(key(training, Kind.SOUND, *(word.sound for word in name)))
        keys.add(key(training, Kind.SKELETON, *skeletons))
        keys.add(key(training, Kind.BIRTH_AND_SKELETON, band, *skeletons))
    if phone := subject.phone:
        keys |= {key(training, Kind.PHONE, form(phone)) for form in (phone_digits, national_number)}
    return keys


def index_subjects(db: Session, subjects: Sequence[Subject]) -> None:
    """Make new or changed subjects findable, in two statements however many they are."""
    db.flush()
    rows = [(each, subject.id) for subject in subjects for each in keys_of(subject)]
    db.execute(_FORGET, {"ids": [subject.id for subject in subjects]})
    db.execute(_REMEMBER, {"keys": [row[0] for row in rows], "ids": [row[1] for row in rows]})


def refresh_keys(db: Session) -> None:
    """Remake the keys that an earlier release stored. It costs one query once they are current."""
    if db.scalars(select(Installation.keys_version)).one() >= KEYS_VERSION:
        return
    # Version 1's keys are wrong only where a name has more than the person's own words.
    names = db.execute(select(Subject.id, Subject.name))
    stale = [each for each, name in names if read_name(name).forms != (words_of(name),)]
    for start in range(0, len(stale), _BATCH):
        batch = select(Subject).where(Subject.id.in_(stale[start : start + _BATCH]))
        index_subjects(db, db.scalars(batch).all())
    db.scalars(select(Installation)).one().keys_version = KEYS_VERSION


def look_up(db: Session, ranges: Iterable[KeyRange]) -> dict[KeyRange, list[Entry]]:
    """What each range finds, in two statements. The work does not grow with the table."""
    asked = sorted(set(ranges))
    values = {"starts": [p.start for p in asked], "limits": [p.limit for p in asked]}
    hits = db.execute(_IN_RANGES, values).all()
    entries = _entries(db, {subject_id for _, subject_id in hits})
    found = defaultdict(list)
    for number, subject_id in hits:
        # It may have been erased between the two statements.
        if entry := entries.get(subject_id):
            found[asked[number - 1]].append(entry)
    return found


def _entries(db: Session, ids: Collection[UUID]) -> dict[UUID, Entry]:
    return {row[0]: Entry(*row) for row in db.execute(_ENTRIES, {"ids": list(ids)})}


_FORGET = text("DELETE FROM subject_keys WHERE subject_id = ANY(CAST(:ids AS uuid[]))")
_REMEMBER = text("""
    INSERT INTO subject_keys (key, subject_id)
    SELECT * FROM unnest(CAST(:keys AS text[]), CAST(:ids AS uuid[]))
""")
# The constant limit is for the planner, which takes a variable one for a tenth of the table.
_IN_RANGES = text("""
    SELECT span.number, hit.subject_id
    FROM unnest(CAST(:starts AS text[]), CAST(:limits AS integer[]))
        WITH ORDINALITY AS span (start, most, number),
    LATERAL (
        SELECT subject_id FROM (
            SELECT subject_id FROM subject_keys
            WHERE key >= span.start AND key < span.start || chr(1114111)
            ORDER BY key LIMIT 100
        ) AS bounded LIMIT span.most
    ) AS hit
""")
_ENTRIES = text("""
    SELECT id, coalesce(merged_into_id, id), name, sex, birth_date, birth_date_estimated,
        phone, place, date_part('epoch', registered_at)
    FROM subjects WHERE id = ANY(CAST(:ids AS uuid[]))
""")
