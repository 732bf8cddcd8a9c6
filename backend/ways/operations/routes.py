"""Routes about the server itself."""

from typing import Any

from fastapi import APIRouter, Request
from sqlalchemy import select

from backend.ways.web.access import PUBLIC
from backend.ways.web.transaction import Db

router = APIRouter(dependencies=PUBLIC, tags=["service"])


@router.get("/healthz")
def read_health(db: Db) -> dict[str, str]:
    """200 while the server can reach its database, else 503."""
    db.execute(select(1))
    return {"status": "ok"}


@router.get("/api/v1/openapi.json", include_in_schema=False)
def openapi(request: Request) -> dict[str, Any]:
    schema: dict[str, Any] = request.app.openapi()
    return schema
