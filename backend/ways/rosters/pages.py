"""The admin's pages for importing a roster."""

from functools import partial
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Query, Request, Response
from sqlalchemy.orm import Session

from backend.ground.errors import ConflictError
from backend.ground.inputs import Input
from backend.ground.scratch import MB
from backend.records.camps.camps import list_camps
from backend.records.models.accounts import User
from backend.records.models.rosters import Roster
from backend.records.rosters import drafts
from backend.ways.rosters import rosters
from backend.ways.rosters.api import LOOK_AGAIN, RosterConfirmation, Sent
from backend.ways.rosters.headings import LABELS
from backend.ways.rosters.plan import DECISION_WORDS
from backend.ways.rosters.preview import (
    RosterChoices,
    RosterDecision,
    RosterDuplicate,
    RosterPreview,
)
from backend.ways.rosters.running import run
from backend.ways.rosters.sheet import MAX_BYTES, MAX_ROWS
from backend.ways.web.access import Admin
from backend.ways.web.forms import Form, Posted
from backend.ways.web.rendering import redirect, render
from backend.ways.web.transaction import Db
from frontend.language import gettext

router = APIRouter(prefix="/admin/rosters", include_in_schema=False)


class _Target(Input):
    camp_id: UUID


_PageNumber = Annotated[int, Query(ge=1, le=10**7)]


def _pages(errors: _PageNumber = 1, duplicates: _PageNumber = 1) -> dict[str, int]:
    return {"errors": errors, "duplicates": duplicates}


_Pages = Annotated[dict[str, int], Depends(_pages)]


@router.get("")
def rosters_page(request: Request, db: Db, _: Admin) -> Response:
    return _rosters_page(request, db, Form())


@router.post("")
def upload(request: Request, sent: Sent, db: Db) -> Response:
    with sent.form.attempt(db):
        camp_id = sent.form.parse(_Target).camp_id
        work = partial(rosters.upload, camp_id=camp_id, path=sent.file.path, by_id=sent.user.id)
        return redirect(f"/admin/rosters/{run(request, sent.file.size_bytes, work)}")
    return _rosters_page(request, db, sent.form)


@router.get("/{roster_id}")
def roster_page(request: Request, db: Db, admin: Admin, roster_id: UUID, pages: _Pages) -> Response:
    return _roster_page(request, db, admin, roster_id, pages, Form())


@router.post("/{roster_id}")
def choose(
    request: Request, db: Db, admin: Admin, roster_id: UUID, pages: _Pages, form: Posted
) -> Response:
    """Importing with a choice still unsaved only saves it, since the preview did not show it."""
    roster = drafts.find_roster(db, roster_id)
    here = f"/admin/rosters/{roster_id}?{request.url.query}".rstrip("?")
    if roster.imported_at:
        return redirect(here)
    with form.attempt(db):
        shown = _values(db, roster, pages)
        changed = {
            name: text for name, text in form.values.items() if shown.get(name, text) != text
        }
        revision = form.parse(RosterConfirmation).revision
        if revision != roster.revision:
            raise ConflictError(gettext(LOOK_AGAIN))
        if changed or "import" not in form.values:
            work = partial(rosters.choose, roster_id=roster_id, choices=_choices(changed))
            run(request, roster.size_bytes, work)
            return redirect(here, saved=gettext("Your choices are saved."))
        confirm = partial(rosters.confirm, roster_id=roster_id, revision=revision, by_id=admin.id)
        if not run(request, roster.size_bytes, confirm):
            raise ConflictError(gettext(LOOK_AGAIN))
        return redirect(here)
    form.errors = {"": " ".join(form.errors.values())}
    return _roster_page(request, db, admin, roster_id, pages, form)


@router.post("/{roster_id}/discard")
def discard(db: Db, _: Admin, roster_id: UUID) -> Response:
    drafts.discard(db, roster_id)
    return redirect("/admin/rosters", saved=gettext("The file is deleted."))


def _values(db: Session, roster: Roster, pages: dict[str, int]) -> dict[str, str]:
    """The form's fields as they are stored, each named for its part of `RosterChoices`."""
    preview = RosterPreview.model_validate(roster.preview)
    duplicates = rosters.duplicates_of(db, roster, _start(pages["duplicates"]))
    return (
        {f"answers-{each.topic}": each.answer or "" for each in preview.questions}
        | {f"columns-{at}": str(each.role) for at, each in enumerate(preview.columns)}
        | {f"decisions-{each.row}": _decision(each) for each in duplicates}
    )


def _decision(duplicate: RosterDuplicate) -> str:
    """Among several candidates, "the same" is given as the key of one."""
    if duplicate.own_decision is RosterDecision.SAME and len(duplicate.candidates) > 1:
        return duplicate.same_as or duplicate.candidates[0].key
    return duplicate.own_decision or ""


def _choices(changed: dict[str, str]) -> RosterChoices:
    parts: dict[str, dict[str, str | None]] = {}
    for name, text in changed.items():
        part, key = name.split("-")
        if part == "decisions" and text and text not in list(RosterDecision):
            part = "same_as"
        parts.setdefault(part, {})[key] = text or None
    return RosterChoices.model_validate(parts)


def _rosters_page(request: Request, db: Session, form: Form) -> Response:
    return render(
        request,
        "rosters/rosters.html",
        form=form,
        camps=[camp for camp in list_camps(db) if not camp.closed_at],
        rosters=drafts.recent_rosters(db),
        max_mb=MAX_BYTES // MB,
        max_rows=f"{MAX_ROWS:,}",
        kept_hours=round(drafts.KEPT.total_seconds() / 3600),
    )


def _roster_page(
    request: Request, db: Session, admin: User, roster_id: UUID, pages: dict[str, int], form: Form
) -> Response:
    roster = drafts.view_roster(db, roster_id, by=admin)
    form.values = _values(db, roster, pages) | form.values
    return render(
        request,
        "rosters/imported.html" if roster.imported_at else "rosters/preview.html",
        roster=roster,
        preview=RosterPreview.model_validate(roster.preview),
        errors=rosters.errors_of(db, roster, _start(pages["errors"])),
        duplicates=rosters.duplicates_of(db, roster, _start(pages["duplicates"])),
        pages=pages,
        page_rows=rosters.PAGE_ROWS,
        form=form,
        roles=[(role, gettext(label)) for role, label in LABELS.items()],
        decisions=[(decision, gettext(words)) for decision, words in DECISION_WORDS.items()],
    )


def _start(page: int) -> int:
    return (page - 1) * rosters.PAGE_ROWS
