"""The cohort page. Its filters live in its address."""

from typing import Any, Literal, TypeVar
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from backend.records.clinical.pressure import GUIDELINE_TITLES
from backend.records.cohort_filters import Export, Filters
from backend.records.models.accounts import Probe, User
from backend.records.models.camps import Camp
from backend.records.models.visits import Visit
from backend.ways.cohort import plots
from backend.ways.cohort.summary import PLOTTED_MARKERS, View, summarise
from backend.ways.web.access import Admin
from backend.ways.web.forms import Form
from backend.ways.web.rendering import redirect, render
from backend.ways.web.transaction import Db

router = APIRouter(include_in_schema=False)

_FiltersT = TypeVar("_FiltersT", bound=Filters)
_File = Literal[
    "cohort.csv",
    "cohort-short.csv",
    "cohort.xlsx",
    "codebook.csv",
    "beats.csv",
    "beats.xlsx",
    "beats-codebook.csv",
    "cohort.ndjson",
]


@router.get("/admin/cohort")
def cohort_page(request: Request, db: Db, admin: Admin, download: _File | None = None) -> Response:
    """Downloads pass through here, so that a refusal shows beside the filter at fault."""
    usual = {"training": _usual_kind(db), "marker": View().marker}
    form = Form(usual | dict(request.query_params))
    camps = [key for key in request.query_params.getlist("camp_id") if key]
    summary = None
    with form.attempt(db):
        if download:
            export = _parse(form, Export, camps).check(db)
            return redirect(f"/api/v1/{download}?{urlencode(export.used(), doseq=True)}")
        summary = summarise(db, _parse(form, View, camps), by=admin)
    return render(
        request,
        "cohort/cohort.html",
        form=form,
        chosen_camps=camps,
        summary=summary,
        training=bool(summary and summary.training),
        plots=plots,
        markers=PLOTTED_MARKERS,
        guidelines=GUIDELINE_TITLES,
        **_choices(db),
    )


def _parse(form: Form, model: type[_FiltersT], camps: list[str]) -> _FiltersT:
    """A form holds one value of each name, and there may be several camps."""
    single = Form({name: value for name, value in form.values.items() if name != "camp_id"})
    return model.model_validate(single.parse(model).used() | {"camp_id": camps})


def _usual_kind(db: Session) -> str:
    """Real camps, unless only training camps have visits."""
    visited = select(Camp.training).where(exists().where(Visit.camp_id == Camp.id))
    return "true" if set(db.scalars(visited.distinct())) == {True} else "false"


def _choices(db: Session) -> dict[str, Any]:
    queries = {
        "camps": select(Camp.id, Camp.name, Camp.training).order_by(Camp.created_at.desc()),
        "operators": select(User.id, User.username).order_by(User.username),
        "probes": select(Probe.id, Probe.name)
        .where(Probe.approved_at.is_not(None))
        .order_by(Probe.name),
    }
    return {name: db.execute(query).all() for name, query in queries.items()}
