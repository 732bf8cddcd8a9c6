"""The FHIR downloads."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse

from backend.ways.fhir.codes import code_system
from backend.ways.fhir.export import FhirExport, cohort_ndjson, subject_bundle
from backend.ways.web.access import Admin, Physician, Staff
from backend.ways.web.downloads import Download
from backend.ways.web.transaction import Db

router = APIRouter(prefix="/api/v1", tags=["fhir"])


class FhirResponse(JSONResponse):
    media_type = "application/fhir+json"


class NdjsonResponse(StreamingResponse):
    media_type = "application/fhir+ndjson"


@router.get("/subjects/{subject_id}/fhir", response_class=FhirResponse)
def export_subject_fhir(db: Db, user: Physician, subject_id: UUID) -> Response:
    """A FHIR R4 Bundle of the subject and all their visits."""
    bundle = subject_bundle(db, subject_id, by=user)
    code = bundle["entry"][0]["resource"]["identifier"][0]["value"]
    saved_as = f'attachment; filename="{code}.fhir.json"'
    return FhirResponse(bundle, headers={"content-disposition": saved_as})


@router.get("/cohort.ndjson", response_class=NdjsonResponse)
def export_cohort_fhir(
    _: Admin,
    request: Request,
    db: Db,
    download: Annotated[Download, Depends()],
    export: Annotated[FhirExport, Query()],
) -> Response:
    """The cohort as FHIR R4 resources, one to a line."""
    chunks = cohort_ndjson(request.app.state.sessions, export.check(db))
    return download.start(NdjsonResponse, "ndjson", export.type or "cohort", export, chunks)


@router.get("/fhir/CodeSystem/pulsecamp-markers", response_class=FhirResponse)
def read_marker_code_system(_: Staff) -> Response:
    """The codes of the markers' observations."""
    return FhirResponse(code_system())
