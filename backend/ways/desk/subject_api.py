"""The API for finding and registering subjects, and for the care of their records."""

from uuid import UUID

from fastapi import APIRouter
from fastapi.responses import JSONResponse

from backend.ground.database.base import fetch
from backend.ground.inputs import Input
from backend.ground.paging import After
from backend.records import erasure
from backend.records.audit.log import audit
from backend.records.models.camps import Camp
from backend.records.subjects import consent, corrections, duplicates, merging
from backend.records.subjects.lookup import current_subject
from backend.records.subjects.registration import LikelyDuplicateError, NewSubject, register_if_new
from backend.records.subjects.strangers import candidates_shown_to, search_as
from backend.records.visits.status import update_steps_of
from backend.records.visits.visits import open_visit
from backend.ways.web.access import Admin, Operator, Staff
from backend.ways.web.outputs.subjects import (
    CandidateOut,
    ConsentWordsOut,
    ConsentWordsPage,
    DuplicatePairPage,
    MergeOut,
    RegistrationConflict,
    SubjectDetailsOut,
    SubjectOut,
    SubjectPage,
    person_out,
)
from backend.ways.web.outputs.visits import SessionOut
from backend.ways.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["subjects"])


class NewMerge(Input):
    duplicate_id: UUID


@router.get("/subjects")
def find_subjects(
    db: Db, user: Staff, q: str = "", training: bool | None = None, after: After = None
) -> SubjectPage:
    """The best matches by code, slip's address, phone, place or misspelt name, 50 at most.

    An empty `q` gives the newest. Operators get only an outline of people from other camps.
    This is a search: `/cohort.csv` has everyone who was screened.
    """
    matches = search_as(db, user, q, training=training)
    return SubjectPage.cut_from([person_out(match) for match in matches], after)


@router.post(
    "/camps/{camp_id}/subjects",
    status_code=201,
    response_model=SessionOut,
    responses={409: {"model": RegistrationConflict}},
)
def register_subject(
    db: Db, user: Operator, camp_id: UUID, new: NewSubject
) -> SessionOut | JSONResponse:
    """Register a subject, and open their first session.

    A 409 with `candidates` names likely duplicates: open a session for one of them, or send the
    same again with `confirmed_new`.
    """
    camp = fetch(db, Camp, camp_id)
    try:
        subject = register_if_new(db, camp, new, by=user)
    except LikelyDuplicateError as error:
        body = RegistrationConflict(
            detail=f"{error} Open a session for a candidate, or send confirmed_new: true.",
            field=error.field,
            candidates=[
                CandidateOut(subject=person_out(candidate), resemblance=why)
                for candidate, why in candidates_shown_to(db, user, error.candidates)
            ],
        )
        return JSONResponse(body.model_dump(mode="json"), error.status_code)
    return SessionOut.model_validate(open_visit(db, camp, subject, by=user))


@router.get("/consent-words")
def list_consent_words(_: Staff, after: After = None, no_probe: bool = False) -> ConsentWordsPage:
    """Every version of the words to read out, in English. The last is the one in use.

    With `no_probe`, those for a camp with no probe.
    """
    every = [
        ConsentWordsOut(version=n, words=words)
        for n, words in consent.CONSENT_WORDS.items()
        if (n == consent.NO_PROBE_CONSENT_VERSION) == no_probe
    ]
    return ConsentWordsPage.cut_from(every, after)


@router.get("/subjects/{subject_id}/details")
def read_subject_details(db: Db, user: Staff, subject_id: UUID) -> SubjectDetailsOut:
    """The details, with earlier ones, consent and merges, each newest first."""
    subject = current_subject(db, subject_id)
    audit(db, user, "subject.view", subject)
    return SubjectDetailsOut.model_validate(
        {
            "subject": subject,
            "revisions": corrections.revisions_of(db, subject),
            "consent_events": consent.consent_events(db, subject),
            "merges": merging.merges_into(db, subject),
        }
    )


@router.post("/subjects/{subject_id}/correct")
def correct_subject(
    db: Db, user: Staff, subject_id: UUID, new: corrections.SubjectCorrection
) -> SubjectOut:
    """Replace the details, keeping the old ones. 409 if they have changed since `revision`."""
    subject = corrections.correct_subject(db, subject_id, new, by=user)
    update_steps_of(db, subject.id)
    return SubjectOut.model_validate(subject)


@router.get("/duplicates")
def list_duplicates(db: Db, _: Admin, after: After = None) -> DuplicatePairPage:
    """Likely duplicates that no one has ruled on, newest first."""
    found = duplicates.open_pairs(db, after=after)
    return DuplicatePairPage.model_validate(vars(found) | {"items": found.pairs})


@router.post("/duplicates/{pair_id}/dismiss", status_code=204)
def dismiss_duplicates(db: Db, admin: Admin, pair_id: UUID) -> None:
    """Rule that the two are different people."""
    duplicates.dismiss_pair(db, pair_id, by=admin)


@router.post("/subjects/{subject_id}/merges", status_code=201)
def merge_subjects(db: Db, admin: Admin, subject_id: UUID, new: NewMerge) -> MergeOut:
    """Merge a duplicate into this subject, whose details stand."""
    merged = merging.merge_subjects(db, subject_id, new.duplicate_id, by=admin)
    update_steps_of(db, subject_id)
    return MergeOut.model_validate(merged)


@router.post("/merges/{merge_id}/undo")
def undo_merge(db: Db, admin: Admin, merge_id: UUID) -> MergeOut:
    """Give the duplicate back its visits. Those made since stay with the survivor."""
    undone = merging.undo_merge(db, merge_id, by=admin)
    update_steps_of(db, undone.duplicate_id)
    return MergeOut.model_validate(undone)


@router.post("/subjects/{subject_id}/withdraw-consent")
def withdraw_consent(db: Db, admin: Admin, subject_id: UUID) -> SubjectOut:
    """The record is kept, but takes no new visit, and leaves every export and statistic."""
    return SubjectOut.model_validate(erasure.withdraw_consent(db, subject_id, by=admin))


@router.post("/subjects/{subject_id}/renew-consent")
def renew_consent(db: Db, admin: Admin, subject_id: UUID, new: consent.GivenConsent) -> SubjectOut:
    """Record new consent after a withdrawal. For anyone else this changes nothing."""
    return SubjectOut.model_validate(consent.renew_consent(db, subject_id, new, by=admin))


@router.post("/subjects/{subject_id}/erase", status_code=204)
def erase_subject(db: Db, admin: Admin, subject_id: UUID, asked: erasure.Erasure) -> None:
    """Delete the subject with every visit and merged record. This cannot be undone."""
    erasure.erase_subject(db, subject_id, asked, by=admin)
