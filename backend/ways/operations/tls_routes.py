"""The local authority's certificate, which a device needs before it can sign in safely."""

from fastapi import APIRouter, Request, Response

from backend.ground.errors import NotFoundError
from backend.ground.tls.local import AUTHORITY_PATH, LocalTls
from backend.ways.web.access import PUBLIC

router = APIRouter(include_in_schema=False)


@router.get(AUTHORITY_PATH, dependencies=PUBLIC)
def download_authority(request: Request) -> Response:
    local = LocalTls.of(request.app.state.settings)
    if local is None:
        raise NotFoundError("This server has no local certificate.")
    return Response(local.public_file.read_bytes(), media_type="application/x-x509-ca-cert")
