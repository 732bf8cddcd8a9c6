"""Find records that are likely of one person, and keep the pairs for an admin to rule on."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import permutations
from uuid import UUID, uuid4

from sqlalchemy import delete, or_, select, tuple_
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch, now
from backend.ground.paging import no_such_page
from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.subjects import DuplicatePair, Resemblance, Subject
from backend.records.subjects.keys import (
    Entry,
    KeyRange,
    Kind,
    birth_band,
    key,
    look_up,
    national_number,
)
from backend.records.subjects.likeness import SAME_SOUND, name_likeness, relatives_differ
from backend.records.subjects.names import read_name
from backend.records.subjects.spelling import run_together

MAX_CANDIDATES = 5
PAIRS_A_PAGE = 25

# A place in the list: a pair's time and key. It outlasts the pair, which a merge deletes.
_PLACE = re.compile("[0-9]{1,16}-[0-9a-f]{32}")
_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)

# People who do not know their age round it to fives and tens. A birth date is off by a slip.
_STATED_AGE_GAP = timedelta(days=5 * 366)
_BIRTH_DATE_GAP = timedelta(days=366)
# How many subjects a range may bring, and how many people are looked up in one statement.
_CLOSE, _LOOSE = 40, 10
_BATCH = 1000


@dataclass(frozen=True)
class Candidate:
    subject_id: UUID
    resemblance: Resemblance


@dataclass(frozen=True)
class PairPage:
    """`next_after` is the `after` of the next page, if there is one."""

    pairs: Sequence[DuplicatePair]
    next_after: str | None


def find_duplicates(db: Session, people: Sequence[Subject]) -> list[list[Candidate]]:
    """For each person, stored or not, the stored subjects most like them, likeliest first."""
    candidates = []
    for start in range(0, len(people), _BATCH):
        batch = [(person, set(_ranges(person))) for person in people[start : start + _BATCH]]
        found = look_up(db, (span for _, ranges in batch for span in ranges))
        for person, ranges in batch:
            entries = {entry for span in ranges for entry in found.get(span, ())}
            candidates.append(_likeliest(person, entries))
    return candidates


def note_duplicates(db: Session, subjects: Sequence[Subject]) -> None:
    """List the likely duplicates of subjects that are stored and indexed."""
    pairs = {
        tuple(sorted((subject.id, candidate.subject_id))): candidate.resemblance
        for subject, candidates in zip(subjects, find_duplicates(db, subjects), strict=True)
        for candidate in candidates
    }
    rows = [
        {"id": uuid4(), "one_id": one, "other_id": other, "resemblance": why, "noted_at": now()}
        for (one, other), why in pairs.items()
    ]
    if rows:
        db.execute(insert(DuplicatePair).on_conflict_do_nothing(), rows)


def forget_open_pairs(db: Session, subject: Subject) -> None:
    involved = or_(DuplicatePair.one_id == subject.id, DuplicatePair.other_id == subject.id)
    db.execute(delete(DuplicatePair).filter_by(dismissed_at=None).where(involved))


def open_pairs(db: Session, *, after: str | None = None) -> PairPage:
    """The pairs that no one has ruled on, newest first. Ruling on one page moves no other."""
    query = select(DuplicatePair).filter_by(dismissed_at=None)
    if after:
        if not _PLACE.fullmatch(after):
            raise no_such_page()
        ticks, pair_id = after.split("-")
        last = (_EPOCH + int(ticks) * _TICK, UUID(pair_id))
        query = query.where(tuple_(DuplicatePair.noted_at, DuplicatePair.id) < last)
    query = query.order_by(DuplicatePair.noted_at.desc(), DuplicatePair.id.desc())
    found = db.scalars(query.limit(PAIRS_A_PAGE + 1)).all()
    if len(found) <= PAIRS_A_PAGE:
        return PairPage(found, None)
    *_, end = pairs = found[:PAIRS_A_PAGE]
    return PairPage(pairs, f"{(end.noted_at - _EPOCH) // _TICK}-{end.id.hex}")


def dismiss_pair(db: Session, pair_id: UUID, *, by: User) -> None:
    """Rule that the two are different people. They are not listed again."""
    pair = fetch(db, DuplicatePair, pair_id, lock=True)
    if pair.dismissed_at is None:
        pair.dismissed_at = now()
        audit(db, by, "subject.not_duplicate", pair.one)


def _ranges(person: Subject) -> Iterator[KeyRange]:
    if person.phone:
        yield KeyRange(key(person.training, Kind.PHONE, national_number(person.phone)), _CLOSE)
    name, own_band = read_name(person.name), birth_band(person.birth_date)
    words = name.own
    if not words:
        return
    whole = run_together(words).skeleton
    for band in (own_band - 1, own_band, own_band + 1):
        start = key(person.training, Kind.BIRTH_AND_SKELETON, band)
        for form in name.forms:
            yield KeyRange(f"{start}{run_together(form).skeleton} ", _CLOSE)
        if len(words) == 1:
            yield KeyRange(f"{start}{whole[:2]}", _CLOSE)
        for word, other in permutations(words, 2):
            if not word.is_initial:
                yield KeyRange(f"{start}{word.skeleton} {other.skeleton} ", _CLOSE)
                yield KeyRange(f"{start}{word.skeleton} {other.skeleton[0]}", _LOOSE)
                yield KeyRange(f"{start}{word.skeleton} ", _LOOSE)


def _likeliest(person: Subject, entries: set[Entry]) -> list[Candidate]:
    phone = national_number(person.phone) if person.phone else None
    ranked = []
    for entry in entries:
        gap = abs(entry.birth_date - person.birth_date)
        stated = entry.birth_date_estimated or person.birth_date_estimated
        near_age = gap <= (_STATED_AGE_GAP if stated else _BIRTH_DATE_GAP)
        same_phone = bool(phone and entry.phone and national_number(entry.phone) == phone)
        if entry.survivor_id == person.id or not (near_age or same_phone):
            continue
        # Namesakes with different husbands or fathers are two people, unless they share a phone.
        if relatives_differ(person.name, entry.name) and not (same_phone and near_age):
            continue
        score = name_likeness(person.name, entry.name)
        # Sex may be mis-tapped, but Kumar and Kumari on one phone are two people.
        if score and (entry.sex == person.sex or score >= SAME_SOUND):
            same_place = bool(person.place and name_likeness(person.place, entry.place or ""))
            ranked.append(((same_phone, same_place, score, -gap), entry.survivor_id))
    reasons: dict[UUID, Resemblance] = {}
    for (same_phone, *_), subject_id in sorted(ranked, reverse=True):
        reasons.setdefault(subject_id, Resemblance.PHONE if same_phone else Resemblance.AGE)
    return [Candidate(*reason) for reason in reasons.items()][:MAX_CANDIDATES]
