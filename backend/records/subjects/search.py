"""Find subjects by code, slip, phone, place or a name however it is spelt."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations
from urllib.parse import unquote
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.errors import InvalidError
from backend.ground.inputs import ascii_digits
from backend.records.models.subjects import Installation, Subject
from backend.records.subjects.codes import as_code, checks_out, codes_meant
from backend.records.subjects.keys import (
    KeyRange,
    Kind,
    key,
    look_up,
    national_number,
    phone_digits,
)
from backend.records.subjects.likeness import search_likeness
from backend.records.subjects.lookup import subject_by_code, subjects_by_id, subjects_by_short_code
from backend.records.subjects.names import read_name
from backend.records.subjects.spelling import Word, run_together, words_of
from frontend.language import gettext

MAX_MATCHES = 50
MAX_QUERY_CHARS = 200

# How many subjects a range may bring: many for what was typed, few for each guess at a typo.
_AS_TYPED, _LOOSE, _GUESS = 60, 25, 8
_MAX_GUESSED_CONSONANTS = 10
_SKELETON_LETTERS = "ahklmnprstvy"


def search_subjects(db: Session, text: str, *, training: bool | None = None) -> Sequence[Subject]:
    """Up to `MAX_MATCHES` subjects, best first. Empty text gives the newest.

    A merged record's code, name and phone find the subject that it was merged into.
    """
    if len(text) > MAX_QUERY_CHARS:
        message = gettext("Use at most %(count)d characters.") % {"count": MAX_QUERY_CHARS}
        raise InvalidError(message, field="q")
    text = ascii_digits(text).strip()
    kinds = [False, True] if training is None else [training]
    if not text:
        newest = select(Subject).filter_by(merged_into_id=None).where(Subject.training.in_(kinds))
        return db.scalars(newest.order_by(Subject.registered_at.desc()).limit(MAX_MATCHES)).all()
    if code := code_in(text):
        return _by_code(db, code, kinds)
    if re.fullmatch(r"[+( ]*[0-9][0-9() -]*", text):
        return _by_number(db, text, kinds)
    if codes_meant(text, []) or text.startswith("#"):
        return [each for each in subjects_by_short_code(db, text) if each.training in kinds]
    return _by_name(db, text, kinds)


def code_in(text: str) -> str | None:
    """The whole code that was typed, or that ends the address in a slip's QR code."""
    address = re.search(r"/s/([^/?#]+)", text, re.IGNORECASE)
    code = as_code(unquote(address[1]) if address else text)
    # Prefixes have no vowels, so "Ramesh 123456" is no mistyped code.
    return (
        code if code and (address or checks_out(code) or not re.search("[AEIOU]", code)) else None
    )


def _by_code(db: Session, code: str, kinds: list[bool]) -> list[Subject]:
    subject = subject_by_code(db, code)
    return [subject] if subject and subject.training in kinds else []


def _by_number(db: Session, text: str, kinds: list[bool]) -> list[Subject]:
    """Digits are a phone or its beginning, or a short form of a code."""
    digits = phone_digits(text)
    numbers = {digits, national_number(digits), digits.lstrip("0") or digits}
    ranges = [KeyRange(key(t, Kind.PHONE, begun=n), MAX_MATCHES) for t in kinds for n in numbers]
    found = [entry for entries in look_up(db, ranges).values() for entry in entries]
    phoned = _best(db, {entry.survivor_id: (0, entry.registered_s) for entry in found})
    coded = [each for each in subjects_by_short_code(db, text) if each.training in kinds]
    if not (coded or phoned) and re.fullmatch(r"[0-9]+ ?- ?[0-9]{2}", text):
        # It was meant as a code, so say if its check digits are wrong.
        code = as_code(db.scalars(select(Installation.code_prefix)).one() + digits.zfill(6))
        return _by_code(db, code, kinds) if code else []
    return list(dict.fromkeys(coded + phoned))[:MAX_MATCHES]


def _by_name(db: Session, text: str, kinds: list[bool]) -> list[Subject]:
    if not words_of(text):
        return []
    name = read_name(text)
    forms = {*name.forms, name.own + name.relative[:1]}
    found = look_up(db, (span for t in kinds for form in forms for span in _ranges(form, t)))
    likeness = cache(search_likeness)
    ranks: dict[UUID, tuple[float, float]] = {}
    for entry in {entry for entries in found.values() for entry in entries}:
        if score := likeness(text, entry.name, entry.place):
            rank = (score, entry.registered_s)
            ranks[entry.survivor_id] = max(rank, ranks.get(entry.survivor_id, rank))
    return _best(db, ranks)


def _ranges(words: tuple[Word, ...], training: bool) -> Iterator[KeyRange]:
    whole = run_together(words)
    yield KeyRange(key(training, Kind.SOUND, whole.sound), _AS_TYPED)
    yield KeyRange(key(training, Kind.SKELETON, whole.skeleton), _LOOSE)
    full = [word for word in words if not word.is_initial] or list(words)
    for word in full:
        limit = _AS_TYPED if len(words) == 1 else _LOOSE
        yield KeyRange(key(training, Kind.SOUND, begun=word.sound), limit)
        yield KeyRange(key(training, Kind.SKELETON, word.skeleton), _LOOSE)
    for word, other in permutations(words, 2):
        yield KeyRange(key(training, Kind.SOUND, word.sound, begun=other.sound), _AS_TYPED)
        yield KeyRange(key(training, Kind.SOUND, word.sound, other.sound[0]), _GUESS)
        yield KeyRange(key(training, Kind.SKELETON, word.skeleton, other.skeleton), _AS_TYPED)
    for *right, slipped in permutations(full[:2]):
        for guess in _one_slip_from(slipped.skeleton):
            yield KeyRange(
                key(training, Kind.SKELETON, *(w.skeleton for w in right), guess), _GUESS
            )


def _one_slip_from(skeleton: str) -> set[str]:
    """With a letter dropped, added or changed, or two swapped."""
    if len(skeleton) > _MAX_GUESSED_CONSONANTS:
        return set()
    cuts = [(skeleton[:i], skeleton[i:]) for i in range(len(skeleton) + 1)]
    guesses = {left + right[1:] for left, right in cuts}
    guesses |= {left + right[1:2] + right[:1] + right[2:] for left, right in cuts}
    for letter in _SKELETON_LETTERS:
        guesses |= {left + letter + right[drop:] for left, right in cuts for drop in (0, 1)}
    return guesses - {skeleton, ""}


def _best(db: Session, ranks: dict[UUID, tuple[float, float]]) -> list[Subject]:
    best = sorted(ranks, key=ranks.__getitem__, reverse=True)[:MAX_MATCHES]
    subjects = subjects_by_id(db, best)
    return [subjects[each] for each in best if each in subjects]
