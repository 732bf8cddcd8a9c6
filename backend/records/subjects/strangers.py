"""What an operator may learn of someone who has never visited one of their camps."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.inputs import ascii_digits
from backend.records.accounts.throttle import Limit, spend
from backend.records.models.accounts import Role, User
from backend.records.models.subjects import Resemblance, Sex, Subject
from backend.records.subjects.attendance import today_for
from backend.records.subjects.codes import codes_meant
from backend.records.subjects.keys import national_number, phone_digits
from backend.records.subjects.reach import seen_by
from backend.records.subjects.search import code_in, search_subjects

MAX_STRANGERS = 10
MIN_NAME_CHARS = 3
PHONE_DIGITS_SHOWN = 4
# Five a minute, for an hour on end, is beyond any registration desk.
LOOKUPS = Limit("strangers", 300, timedelta(hours=1))


@dataclass(frozen=True)
class Stranger:
    """Enough to tell namesakes apart, and to know whether a visit can begin."""

    id: UUID
    name: str
    sex: Sex
    age_years: int
    place: str | None
    phone_ending: str | None
    training: bool
    consented_at: datetime | None
    consent_withdrawn_at: datetime | None


def search_as(
    db: Session, user: User, text: str, *, training: bool | None = None
) -> list[Subject | Stranger]:
    """The search's matches, with only the best few strangers, and only for a pointed search."""
    matches = search_subjects(db, text, training=training)
    known = _known(db, user, matches)
    asked_for = _asked_for(db, text, [each for each in matches if each.id not in known])
    kept = known | {each.id for each in asked_for[:MAX_STRANGERS]}
    return _masked(db, user, [each for each in matches if each.id in kept], known)


def shown_to(db: Session, user: User, subject: Subject) -> Subject | Stranger:
    return _masked(db, user, [subject], _known(db, user, [subject]))[0]


def candidates_shown_to(
    db: Session, user: User, candidates: Sequence[tuple[Subject, Resemblance]]
) -> list[tuple[Subject | Stranger, Resemblance]]:
    subjects = [subject for subject, _ in candidates]
    shown = _masked(db, user, subjects, _known(db, user, subjects))
    return [(person, why) for person, (_, why) in zip(shown, candidates, strict=True)]


def _known(db: Session, user: User, subjects: Sequence[Subject]) -> set[UUID]:
    ids = {subject.id for subject in subjects}
    return seen_by(db, user, ids) if ids and user.role is Role.OPERATOR else ids


def _asked_for(db: Session, text: str, strangers: Sequence[Subject]) -> list[Subject]:
    """Those that the text points at, or at a record that was merged into theirs."""
    if not strangers:
        return []
    merged = select(Subject).where(Subject.merged_into_id.in_([each.id for each in strangers]))
    records = [*strangers, *db.scalars(merged)]
    meant = {each.merged_into_id or each.id for each in records if _points_at(text, each)}
    return [each for each in strangers if each.id in meant]


def _points_at(text: str, subject: Subject) -> bool:
    """A phone must be whole, or its hidden digits could be found one by one."""
    text = ascii_digits(text).strip()
    if code_in(text):
        return True
    if any(character.isalpha() for character in text):
        return len(text) >= MIN_NAME_CHARS
    digits = phone_digits(text)
    is_code = subject.code in codes_meant(text, [subject.code.partition("-")[0]])
    phone = national_number(phone_digits(subject.phone or ""))
    return bool(digits) and (is_code or national_number(digits) == phone)


def _masked(
    db: Session, user: User, subjects: Sequence[Subject], known: set[UUID]
) -> list[Subject | Stranger]:
    if all(subject.id in known for subject in subjects):
        return list(subjects)
    spend(db, LOOKUPS.on(user.id))
    today = today_for(db)
    return [subject if subject.id in known else _stranger(subject, today) for subject in subjects]


def _stranger(subject: Subject, today: date) -> Stranger:
    return Stranger(
        id=subject.id,
        name=subject.name,
        sex=subject.sex,
        age_years=subject.age_on(today),
        place=subject.place,
        phone_ending=phone_digits(subject.phone or "")[-PHONE_DIGITS_SHOWN:] or None,
        training=subject.training,
        consented_at=subject.consented_at,
        consent_withdrawn_at=subject.consent_withdrawn_at,
    )
