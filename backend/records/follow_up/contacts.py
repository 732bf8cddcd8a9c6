"""Give people to an operator, and record a call or a new pressure."""

from datetime import date, datetime, time
from uuid import UUID
from zoneinfo import ZoneInfo

from pydantic import Field
from sqlalchemy import Select, select, update
from sqlalchemy.orm import Session

from backend.ground.database.base import now
from backend.ground.errors import ConflictError, InvalidError, NotFoundError
from backend.ground.inputs import Input, Line, RepeatableInput
from backend.records.audit.log import audit, audit_each
from backend.records.follow_up.people import ListFilter, Person, candidates, kind_of_camp, people_of
from backend.records.models.accounts import Role, User
from backend.records.models.referrals import FollowUp, Referral
from backend.records.models.subjects import Subject
from backend.records.models.visits import Visit
from backend.records.subjects.lookup import current_subject, lock_current_subject
from backend.records.visits.cuff import NewCuffReading, Pressure, add_cuff_reading
from backend.records.visits.intake import NewIntake, save_intake
from backend.records.visits.referrals import NewFollowUp, add_outcome, lock_referrals_of
from backend.records.visits.visits import add_follow_up_visit
from frontend.language import gettext


class Handover(Input):
    operator: Line | None = Field(default=None, description="A username, or null for no one.")


class NewPressure(RepeatableInput):
    """A resting pressure, measured after the camp."""

    systolic_mmhg: Pressure
    diastolic_mmhg: Pressure
    day: date | None = Field(default=None, description="When it was measured, if not today.")
    confirmed: bool = Field(default=False, description="Accept a reading that looks mistyped.")


def view_person(db: Session, subject_id: UUID, *, by: User) -> Person:
    person = _person(db, current_subject(db, subject_id))
    audit(db, by, "referral.view", person.subject)
    return person


def give_person(db: Session, subject_id: UUID, handover: Handover, *, by: User) -> None:
    subject = _person(db, lock_current_subject(db, subject_id)).subject
    _give(db, select(Subject.id).filter_by(id=subject.id), handover, by)


def give_list(db: Session, chosen: ListFilter, handover: Handover, *, by: User) -> int:
    """Everyone whom the filter finds, on any page. Gives their number."""
    listed = candidates(chosen, kind_of_camp(db, chosen, by)[0], by)
    listed = listed.where(chosen.among(Referral, Visit))
    return _give(db, listed.with_only_columns(Subject.id).distinct(), handover, by)


def record_call(db: Session, subject_id: UUID, new: NewFollowUp, *, by: User) -> FollowUp:
    """The outcome is of all that is open. With nothing open, it replaces the one before."""
    subject = current_subject(db, subject_id)
    lock_referrals_of(db, subject.id)
    person, key = _person(db, subject), new.record_id(subject.id)
    if repeated := db.get(FollowUp, key):
        return repeated
    if new.follow_ups_seen not in (None, len(person.follow_ups)):
        raise ConflictError(gettext("Someone has just added an outcome. Read it, then save yours."))
    answered = [record.referral for record in person.open_referrals] or _last_answered(person)
    if not answered:
        raise ConflictError(gettext("Nothing is left to follow up for this person."))
    return add_outcome(db, answered, key, new, today=person.today, by=by)


def record_pressure(db: Session, subject_id: UUID, new: NewPressure, *, by: User) -> Visit:
    """It gets a visit of its own, so that it is never averaged with the camp's readings.

    The visit is in the camp that referred the person, even if that has closed.
    """
    person = _person(db, lock_current_subject(db, subject_id))
    key = new.record_id(person.subject.id)
    if repeated := db.get(Visit, key):
        return repeated
    at = _measured_at(person, new.day or person.today)
    visit = add_follow_up_visit(db, key, person.camp, person.subject, at, by=by)
    if person.latest_pressure and person.latest_pressure.pregnant:
        # Nothing says that the pregnancy has ended, so the step is still a physician's.
        save_intake(db, visit.id, NewIntake(pregnant=True), by=by)
    reading = NewCuffReading(**new.model_dump(exclude={"day"}))
    add_cuff_reading(db, visit.id, reading, by=by, at=None if visit.day == person.today else at)
    visit.finished_at = at
    return visit


def _person(db: Session, subject: Subject) -> Person:
    if subject.consent_withdrawn_at:
        raise ConflictError(gettext("This person has withdrawn consent, and is not followed up."))
    for person in people_of(db, [subject.id]):
        return person
    raise NotFoundError(gettext("Nothing is left to follow up for this person."))


def _last_answered(person: Person) -> list[Referral]:
    """Those of the latest call, or else the advice that a recheck ended."""
    last_at = next((added.at for added in person.follow_ups), None)
    called = [r for r in person.standing if any(added.at == last_at for added in r.follow_ups)]
    return [record.referral for record in called or person.standing]


def _measured_at(person: Person, day: date) -> datetime:
    first = min((record.visit for record in person.referrals), key=lambda visit: visit.started_at)
    if day == person.today:
        return now()
    if not first.day <= day < person.today:
        raise InvalidError(gettext("Enter a day between the camp's visit and today."), field="day")
    # It follows whatever the camp measured that day.
    return datetime.combine(day, time(23, 59), ZoneInfo(person.camp.time_zone))


def _give(db: Session, people: Select[UUID], handover: Handover, by: User) -> int:
    operator_id = None
    if handover.operator:
        working = select(User.id).filter_by(role=Role.OPERATOR, disabled_at=None)
        operator_id = db.scalar(working.filter_by(username=handover.operator))
        if operator_id is None:
            raise InvalidError(gettext("Choose an operator who can sign in."), field="operator")
    people = people.correlate(None)
    subjects = db.scalars(select(Subject).where(Subject.id.in_(people))).all()
    visits = select(Visit.id).where(Visit.subject_id.in_(people))
    db.execute(
        update(Referral).where(Referral.visit_id.in_(visits)).values(given_to_id=operator_id)
    )
    audit_each(db, by, "referral.give", subjects, operator_id=str(operator_id or ""))
    return len(subjects)
