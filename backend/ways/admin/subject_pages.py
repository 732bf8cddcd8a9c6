"""The admin's care of subjects' records: duplicates, merging, consent and erasure."""

from collections.abc import Sequence
from uuid import UUID

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch
from backend.records import erasure
from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.subjects import Subject
from backend.records.subjects import consent, duplicates, merging
from backend.records.subjects.attendance import attendance, last_zone, today_for
from backend.records.subjects.lookup import current_subject
from backend.records.subjects.search import search_subjects
from backend.records.visits.status import update_steps_of
from backend.ways.web.access import Admin
from backend.ways.web.entry_forms import parse_entry
from backend.ways.web.forms import Form, Posted
from backend.ways.web.rendering import redirect, render
from backend.ways.web.transaction import Db
from frontend.language import gettext

router = APIRouter(prefix="/admin", include_in_schema=False)


@router.get("/subjects")
def duplicates_page(
    request: Request, db: Db, admin: Admin, q: str = "", after: str | None = None
) -> Response:
    search, matches = _search(db, q, None)
    page = duplicates.open_pairs(db, after=after)
    paired = [subject for pair in page.pairs for subject in (pair.one, pair.other)]
    return render(
        request,
        "subjects/duplicates.html",
        search=search,
        matches=matches,
        page=page,
        after=after,
        seen=attendance(db, admin, {subject.id for subject in (*paired, *(matches or ()))}),
        today=today_for(db),
    )


@router.post("/duplicates/{pair_id}/dismiss")
def dismiss(db: Db, admin: Admin, pair_id: UUID) -> Response:
    duplicates.dismiss_pair(db, pair_id, by=admin)
    return redirect("/admin/subjects", saved=gettext("They are kept as two people."))


@router.get("/subjects/{subject_id}")
def record_page(request: Request, db: Db, admin: Admin, subject_id: UUID, q: str = "") -> Response:
    subject = current_subject(db, subject_id)
    if subject.id != subject_id:
        return redirect(f"/admin/subjects/{subject.id}")
    audit(db, admin, "subject.view", subject)
    return _record_page(request, db, admin, subject, q=q)


@router.get("/subjects/{subject_id}/merge/{other_id}")
def merge_page(
    request: Request, db: Db, admin: Admin, subject_id: UUID, other_id: UUID
) -> Response:
    both = [current_subject(db, each) for each in (subject_id, other_id)]
    if both[0] is both[1]:
        return redirect(f"/admin/subjects/{both[0].id}")
    for subject in both:
        audit(db, admin, "subject.view", subject)
    return _merge_page(request, db, admin, both, Form())


@router.post("/subjects/{subject_id}/merge/{other_id}")
def merge(
    request: Request, db: Db, admin: Admin, subject_id: UUID, other_id: UUID, form: Posted
) -> Response:
    chosen = form.values.get("survivor")
    survivor_id, duplicate_id = sorted((subject_id, other_id), key=lambda id_: str(id_) != chosen)
    if str(survivor_id) != chosen:
        form.errors, form.status_code = {"survivor": gettext("Choose one of these.")}, 422
    else:
        with form.attempt(db):
            merging.merge_subjects(db, survivor_id, duplicate_id, by=admin)
            update_steps_of(db, survivor_id)
            saved = gettext("The records are merged.")
            return redirect(f"/admin/subjects/{survivor_id}", saved=saved)
    return _merge_page(
        request, db, admin, [fetch(db, Subject, e) for e in (subject_id, other_id)], form
    )


@router.post("/merges/{merge_id}/undo")
def undo_merge(db: Db, admin: Admin, merge_id: UUID) -> Response:
    undone = merging.undo_merge(db, merge_id, by=admin)
    update_steps_of(db, undone.duplicate_id)
    return redirect(f"/admin/subjects/{undone.survivor_id}", saved=gettext("The merge is undone."))


@router.post("/subjects/{subject_id}/withdrawal")
def withdraw(db: Db, admin: Admin, subject_id: UUID) -> Response:
    erasure.withdraw_consent(db, subject_id, by=admin)
    return redirect(f"/admin/subjects/{subject_id}", saved=gettext("Consent is withdrawn."))


@router.post("/subjects/{subject_id}/consent")
def renew(request: Request, db: Db, admin: Admin, subject_id: UUID, form: Posted) -> Response:
    with form.attempt(db):
        consent.renew_consent(db, subject_id, parse_entry(form, consent.GivenConsent), by=admin)
        return redirect(f"/admin/subjects/{subject_id}", saved=gettext("Consent is recorded."))
    return _record_page(request, db, admin, current_subject(db, subject_id), renewal=form)


@router.post("/subjects/{subject_id}/erasure")
def erase(request: Request, db: Db, admin: Admin, subject_id: UUID, form: Posted) -> Response:
    with form.attempt(db):
        erasure.erase_subject(db, subject_id, form.parse(erasure.Erasure), by=admin)
        return redirect("/admin/subjects", saved=gettext("The record is erased."))
    return _record_page(request, db, admin, current_subject(db, subject_id), erasure=form)


def _search(db: Session, q: str, training: bool | None) -> tuple[Form, Sequence[Subject] | None]:
    search = Form({"q": q})
    if q.strip():
        with search.attempt(db):
            return search, search_subjects(db, q, training=training)
    return search, None


def _record_page(
    request: Request,
    db: Session,
    admin: User,
    subject: Subject,
    *,
    q: str = "",
    renewal: Form | None = None,
    erasure: Form | None = None,
) -> Response:
    search, matches = _search(db, q, subject.training)
    others = matches and [each for each in matches if each is not subject]
    return render(
        request,
        "subjects/record.html",
        subject=subject,
        today=today_for(db, subject.id),
        seen=attendance(db, admin, [each.id for each in (subject, *(others or ()))]),
        zone=last_zone(db, subject.id),
        events=consent.consent_events(db, subject),
        merges=merging.merges_into(db, subject),
        search=search,
        matches=others,
        renewal=renewal or Form(),
        erasure=erasure or Form(),
        consent_version=consent.CONSENT_VERSION,
        consent_words=consent.CONSENT_WORDS[consent.CONSENT_VERSION],
    )


def _merge_page(
    request: Request, db: Session, admin: User, both: list[Subject], form: Form
) -> Response:
    seen = attendance(db, admin, [subject.id for subject in both])
    today = today_for(db, both[0].id)
    return render(request, "subjects/merge.html", both=both, seen=seen, form=form, today=today)
