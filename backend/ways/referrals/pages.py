"""The pages for making, chasing and withdrawing referrals."""

from uuid import UUID

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from backend.ground.database.base import fetch
from backend.records.audit.log import audit
from backend.records.clinical.pressure import Advice
from backend.records.models.accounts import User
from backend.records.models.referrals import FollowUpOutcome
from backend.records.models.visits import Visit
from backend.records.visits import referrals
from backend.ways.web.access import Physician
from backend.ways.web.forms import Form, Posted
from backend.ways.web.keys import VisitId
from backend.ways.web.rendering import redirect, render
from backend.ways.web.transaction import Db
from frontend.language import gettext

router = APIRouter(include_in_schema=False)


@router.get("/sessions/{session_id}/refer")
def refer_page(request: Request, db: Db, user: Physician, visit_id: VisitId) -> Response:
    visit = fetch(db, Visit, visit_id)
    audit(db, user, "session.view", visit)
    return _refer_page(request, visit, Form({"destination": visit.camp.referral_place or ""}))


@router.post("/sessions/{session_id}/refer")
def refer(request: Request, db: Db, user: Physician, visit_id: VisitId, form: Posted) -> Response:
    with form.attempt(db):
        referrals.refer(db, visit_id, form.parse(referrals.NewReferral), by=user)
        return redirect(f"/sessions/{visit_id}/review", saved=gettext("The referral is saved."))
    return _refer_page(request, fetch(db, Visit, visit_id), form)


def _refer_page(request: Request, visit: Visit, form: Form) -> Response:
    urgencies = list(reversed(Advice))
    return render(request, "review/refer.html", visit=visit, form=form, urgencies=urgencies)


@router.get("/referrals/{referral_id}")
def referral_page(request: Request, db: Db, user: Physician, referral_id: UUID) -> Response:
    return _referral_page(request, db, user, referral_id)


@router.post("/referrals/{referral_id}/follow-ups")
def add_outcome(
    request: Request, db: Db, user: Physician, referral_id: UUID, form: Posted
) -> Response:
    with form.attempt(db):
        referrals.follow_up(db, referral_id, form.parse(referrals.NewFollowUp), by=user)
        return redirect("/referrals", saved=gettext("The outcome is saved."))
    return _referral_page(request, db, user, referral_id, outcome_form=form)


@router.post("/referrals/{referral_id}/withdrawal")
def withdraw(
    request: Request, db: Db, user: Physician, referral_id: UUID, form: Posted
) -> Response:
    with form.attempt(db):
        referral = referrals.withdraw(
            db, referral_id, form.parse(referrals.ReferralWithdrawal), by=user
        )
        saved = gettext("The referral is withdrawn.")
        return redirect(f"/sessions/{referral.visit_id}/review", saved=saved)
    return _referral_page(request, db, user, referral_id, withdrawal_form=form)


def _referral_page(
    request: Request,
    db: Session,
    user: User,
    referral_id: UUID,
    *,
    outcome_form: Form | None = None,
    withdrawal_form: Form | None = None,
) -> Response:
    return render(
        request,
        "review/referral.html",
        record=referrals.view_referral(db, referral_id, by=user),
        outcomes=list(FollowUpOutcome),
        outcome_form=outcome_form or Form(),
        withdrawal_form=withdrawal_form or Form(),
    )
