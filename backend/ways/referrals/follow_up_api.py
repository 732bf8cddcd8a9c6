"""The API of the follow-up list. An operator reaches only the people given to them."""

from datetime import date
from typing import Annotated, Self
from uuid import UUID

from fastapi import APIRouter, Query

from backend.ground.outputs import Output
from backend.ground.paging import Page
from backend.records.clinical.pressure import Advice
from backend.records.follow_up import contacts, people
from backend.records.models.referrals import FollowUpOutcome
from backend.records.models.subjects import Sex
from backend.records.visits.referrals import NewFollowUp
from backend.ways.web.access import Physician, Staff
from backend.ways.web.outputs.referrals import FollowUpOut, ReferralOut
from backend.ways.web.transaction import Db

router = APIRouter(prefix="/api/v1/follow-up", tags=["referrals"])

Chosen = Annotated[people.ListFilter, Query()]
Place = Annotated[people.ListPlace, Query()]


class DatedPressure(Output):
    """A visit's mean resting pressure."""

    day: date
    systolic_mmhg: float
    diastolic_mmhg: float


class FollowedPerson(Output):
    """`id` is the subject's. `pressures` and `follow_ups` are newest first."""

    id: UUID
    code: str
    name: str
    sex: Sex
    phone: str | None
    place: str | None
    urgency: Advice | None
    due_on: date | None
    recalled: bool
    controlled: bool
    last_outcome: FollowUpOutcome | None
    given_to: str | None
    latest_pressure: DatedPressure | None
    pressures: list[DatedPressure]
    open_referrals: list[ReferralOut]
    follow_ups: list[FollowUpOut]

    @classmethod
    def of(cls, person: people.Person) -> Self:
        reshaped = {
            "given_to": person.given_to.username if person.given_to else None,
            "pressures": person.measured,
            "open_referrals": [record.referral for record in person.open_referrals],
        }
        plain = {
            name: getattr(person if hasattr(person, name) else person.subject, name)
            for name in cls.model_fields.keys() - reshaped.keys()
        }
        return cls.model_validate(plain | reshaped)


class FollowUpPage(Page[FollowedPerson]):
    """`training` tells which kind of camp these are of."""

    training: bool


class Given(Output):
    people: int


@router.get("")
def list_people_to_follow_up(db: Db, user: Staff, chosen: Place) -> FollowUpPage:
    """Everyone told to see a doctor or to recheck, once: most urgent first, then longest due."""
    page = people.list_people(db, chosen, by=user)
    items = [FollowedPerson.of(person) for person in page.items]
    return FollowUpPage(items=items, next_after=page.next_after, training=page.training)


@router.post("/give")
def give_listed_people(
    db: Db, user: Physician, chosen: Chosen, handover: contacts.Handover
) -> Given:
    """Give an operator everyone whom the filters find."""
    return Given(people=contacts.give_list(db, chosen, handover, by=user))


@router.get("/{person_id}")
def read_followed_person(db: Db, user: Staff, person_id: UUID) -> FollowedPerson:
    """A subject who was ever referred or advised, on the list or not."""
    return FollowedPerson.of(contacts.view_person(db, person_id, by=user))


@router.post("/{person_id}/give")
def give_person(
    db: Db, user: Physician, person_id: UUID, handover: contacts.Handover
) -> FollowedPerson:
    """Give one person to an operator, or take them back."""
    contacts.give_person(db, person_id, handover, by=user)
    return FollowedPerson.of(contacts.view_person(db, person_id, by=user))


@router.post("/{person_id}/calls", status_code=201)
def record_call(db: Db, user: Staff, person_id: UUID, new: NewFollowUp) -> FollowUpOut:
    """The outcome holds for all of the person's open referrals."""
    return FollowUpOut.model_validate(contacts.record_call(db, person_id, new, by=user))


@router.post("/{person_id}/pressures", status_code=201)
def record_pressure(
    db: Db, user: Staff, person_id: UUID, new: contacts.NewPressure
) -> DatedPressure:
    """A resting pressure, in a session of its own. It is judged like any other."""
    return DatedPressure.model_validate(contacts.record_pressure(db, person_id, new, by=user))
