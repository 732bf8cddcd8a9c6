"""Subjects as the API gives them."""

from datetime import date, datetime
from uuid import UUID

from pydantic import Field

from backend.ground.outputs import Failure, Output
from backend.ground.paging import Page
from backend.records.models.subjects import ConsentMethod, Resemblance, Sex, Subject
from backend.records.subjects.strangers import Stranger


class SubjectOut(Output):
    """With `birth_date_estimated`, the date was worked out from a stated age.

    A correction sends `revision` back. Someone from a roster has no `consented_at` until asked.
    """

    id: UUID
    code: str
    name: str
    sex: Sex
    birth_date: date
    birth_date_estimated: bool
    phone: str | None
    place: str | None
    training: bool
    revision: int
    consented_at: datetime | None
    consent_withdrawn_at: datetime | None


class StrangerOut(Output):
    """All that an operator sees of someone who has visited none of their camps.

    It has no `code`, which tells it from a whole record.
    """

    id: UUID
    name: str
    sex: Sex
    age_years: int
    place: str | None
    phone_ending: str | None
    training: bool


def person_out(person: Subject | Stranger) -> SubjectOut | StrangerOut:
    return (StrangerOut if isinstance(person, Stranger) else SubjectOut).model_validate(person)


class SubjectPage(Page[SubjectOut | StrangerOut]):
    """A page of a search's matches."""


class CandidateOut(Output):
    subject: SubjectOut | StrangerOut
    resemblance: Resemblance


class RegistrationConflict(Failure):
    """`candidates` are the likely duplicates, likeliest first, if they are why it was refused."""

    candidates: list[CandidateOut] = Field(default_factory=list)


class EarlierDetailsOut(Output):
    """The details as they were until `at`."""

    revision: int
    name: str
    sex: Sex
    birth_date: date
    birth_date_estimated: bool
    phone: str | None
    place: str | None
    reason: str
    at: datetime
    by_id: UUID


class ConsentEventOut(Output):
    """Consent given, or else withdrawn. `version` and `language` are of the words read out."""

    given: bool
    method: ConsentMethod | None
    version: int | None
    language: str | None
    at: datetime
    by_id: UUID


class MergeOut(Output):
    """The duplicate's visits, code, name and phone lead to the survivor, until `undone_at`."""

    id: UUID
    survivor_id: UUID
    duplicate_id: UUID
    at: datetime
    by_id: UUID
    undone_at: datetime | None


class SubjectDetailsOut(Output):
    subject: SubjectOut
    revisions: list[EarlierDetailsOut]
    consent_events: list[ConsentEventOut]
    merges: list[MergeOut]


class DuplicatePairOut(Output):
    """Two records that may be of one person."""

    id: UUID
    one: SubjectOut
    other: SubjectOut
    resemblance: Resemblance


class DuplicatePairPage(Page[DuplicatePairOut]):
    """A page of likely duplicates."""


class ConsentWordsOut(Output):
    version: int
    words: str


class ConsentWordsPage(Page[ConsentWordsOut]):
    """A page of the versions of the consent's words."""
