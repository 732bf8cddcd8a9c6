"""The admin's overview and the tablets' way in, as pages and in the API."""

from datetime import date, datetime

import segno
from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from backend.ground import network
from backend.ground.outputs import Output
from backend.ground.tls.local import LocalTls
from backend.records.backups import BackupStatus
from backend.records.camps.camps import home_zone
from backend.records.models.visits import Stage
from backend.ways.admin.account_api import UserOut
from backend.ways.admin.overview import SetupProgress, overview
from backend.ways.web.access import Admin, Staff
from backend.ways.web.addresses import tablet_addresses
from backend.ways.web.outputs.camps import CampOut
from backend.ways.web.rendering import render
from backend.ways.web.transaction import Db

router = APIRouter(tags=["camps"])


class CampDayOut(Output):
    """`stages` counts each visit once, at the furthest stage that it has reached."""

    camp: CampOut
    day: date
    stages: dict[Stage, int]


class OverviewOut(Output):
    """`record_ahead_of_clock` is the newest record's time, if the server's clock is behind it.

    `stranded_operators` have no open camp, and the lists of probes hold names.
    """

    setup: SetupProgress
    today: list[CampDayOut]
    server_time: datetime
    record_ahead_of_clock: datetime | None
    stranded_operators: list[UserOut]
    offline_probes: list[str]
    unplugged_probes: list[str]
    faulty_probes: list[str]
    backups: BackupStatus


class JoinOut(Output):
    """`addresses` has the likeliest first, and is empty when no tablet can connect.

    `authority_sha256` is the fingerprint of the local certificate authority, if one is in use.
    """

    addresses: list[network.ServerAddress]
    loopback_only: bool
    authority_sha256: str | None


@router.get("/admin", include_in_schema=False)
def overview_page(request: Request, db: Db, admin: Admin) -> Response:
    state, join = overview(db), read_join(request, admin)
    return render(request, "admin/overview.html", state=state, join=join, zone=home_zone(db))


@router.get("/api/v1/overview")
def read_overview(db: Db, _: Admin) -> OverviewOut:
    """What is left to set up, each open camp's visits today, and what is amiss."""
    return OverviewOut.model_validate(overview(db))


@router.get("/api/v1/join")
def read_join(request: Request, _: Staff) -> JoinOut:
    """Where tablets can reach the server."""
    host, _port = request.app.state.listening or request.scope["server"]
    addresses = tablet_addresses(request)
    local = LocalTls.of(request.app.state.settings)
    return JoinOut(
        addresses=addresses,
        loopback_only=network.is_loopback(host) and not addresses,
        authority_sha256=local.fingerprint() if local else None,
    )


@router.get("/join", include_in_schema=False)
def join_page(request: Request, user: Staff, address: str = "") -> Response:
    join = read_join(request, user)
    urls = [each.url for each in join.addresses]
    chosen = address if address in urls else next(iter(urls), None)
    code = Markup(segno.make_qr(chosen).svg_inline(omitsize=True)) if chosen else None
    return render(request, "admin/join.html", join=join, chosen=chosen, code=code)
