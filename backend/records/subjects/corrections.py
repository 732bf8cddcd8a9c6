"""Correct a subject's details, keeping the old ones."""

from collections.abc import Mapping, Sequence
from uuid import UUID

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.ground.errors import ConflictError, InvalidError
from backend.ground.inputs import Line
from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.subjects import Subject, SubjectRevision
from backend.records.subjects.attendance import has_visit_before, today_for
from backend.records.subjects.details import Details, born_on
from backend.records.subjects.duplicates import forget_open_pairs, note_duplicates
from backend.records.subjects.keys import index_subjects
from backend.records.subjects.lookup import lock_unmerged_subject
from backend.records.subjects.stiffness import update_stiffness_flags
from frontend.language import gettext, gettext_noop

FILLED_BY_MERGE = gettext_noop("Filled in by a merge")
MERGE_UNDONE = gettext_noop("A merge was undone")
_DETAILS = ("name", "sex", "birth_date", "birth_date_estimated", "phone", "place")


class SubjectCorrection(Details):
    """All the details as they should stand. Give either `birth_date` or `age_years`."""

    revision: int = Field(description="The subject's `revision` when its details were read.")
    reason: Line
    birth_date_estimated: bool | None = Field(
        default=None,
        description="Whether `birth_date` is a guess. By default only an unchanged estimate is.",
    )


class StaleDetailsError(ConflictError):
    """Someone else corrected the details after they were read."""


def correct_subject(
    db: Session, subject_id: UUID, correction: SubjectCorrection, *, by: User
) -> Subject:
    subject, today = lock_unmerged_subject(db, subject_id), today_for(db, subject_id)
    new = correction.columns(today)
    # An age that was left alone must not move the estimated birth date.
    if subject.birth_date_estimated and correction.age_years == subject.age_on(today):
        new["birth_date"] = subject.birth_date
    if correction.birth_date:
        sent_back = subject.birth_date_estimated and correction.birth_date == subject.birth_date
        said = correction.birth_date_estimated
        new["birth_date_estimated"] = sent_back if said is None else said
    old = {name: getattr(subject, name) for name in new}
    if new == old:
        return subject
    if correction.revision != subject.revision:
        raise StaleDetailsError(
            gettext("Someone else has just changed these details. Check theirs, then save again.")
        )
    born = born_on(correction.birth_date, correction.age_years, today)
    if new["birth_date"] != subject.birth_date and has_visit_before(db, subject.id, born):
        raise InvalidError(
            gettext("That is after this person's first visit. Check the age or the birth date."),
            field="birth_date" if correction.birth_date else "age_years",
        )
    replace_details(db, subject, new, correction.reason, by=by)
    forget_open_pairs(db, subject)
    note_duplicates(db, [subject])
    update_stiffness_flags(db, [subject.id])
    audit(db, by, "subject.correct", subject)
    return subject


def replace_details(
    db: Session, subject: Subject, new: Mapping[str, object], reason: str, *, by: User
) -> None:
    """Keep the old details as a revision. The caller has locked the subject, and audits the act."""
    old = {name: getattr(subject, name) for name in _DETAILS}
    change = {"revision": subject.revision, "reason": reason, "at": now(), "by_id": by.id}
    db.add(SubjectRevision(subject_id=subject.id, **old, **change))
    for name, value in new.items():
        setattr(subject, name, value)
    subject.revision += 1
    index_subjects(db, [subject])


def revisions_of(db: Session, subject: Subject) -> Sequence[SubjectRevision]:
    """Newest first."""
    revisions = select(SubjectRevision).filter_by(subject_id=subject.id)
    return db.scalars(revisions.order_by(SubjectRevision.revision.desc())).all()
