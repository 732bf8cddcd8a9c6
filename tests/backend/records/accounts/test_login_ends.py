from datetime import timedelta

import pytest
from sqlalchemy import update
from starlette.websockets import WebSocketDisconnect

from backend.records.accounts import tokens, users
from backend.records.models.accounts import Credential, Role
from backend.ways.live import mailboxes
from backend.ways.web.access import LOGIN_COOKIE
from tests.every_record import socket_to
from wire.viewer import VIEWER_SOCKET_PATH


@pytest.fixture
def scan(client, records):
    records.sign_in(client, Role.OPERATOR)
    return records.running_scan(records.visit())


def wait(db, minutes):
    earlier = Credential.last_used_at - timedelta(minutes=minutes)
    db.execute(update(Credential).values(last_used_at=earlier))
    db.commit()


def watching(client, scan):
    return socket_to(client, VIEWER_SOCKET_PATH.format(recording_id=scan.id))


def signed_in(client):
    return client.get("/api/v1/me").status_code == 200


def test_login_ends_after_half_an_hour_without_use_but_a_token_does_not(client, records, db, scan):
    bearer = records.bearer(Role.OPERATOR)
    assert client.get("/api/v1/me", headers=bearer).status_code == 200
    for minutes, expected in ((29, True), (29, True), (31, False), (0, False)):
        wait(db, minutes)
        assert signed_in(client) is expected
    assert client.get("/api/v1/me", headers=bearer).status_code == 200


def test_queue_that_renews_itself_keeps_no_login_alive(client, records, db, scan):
    wait(db, 20)
    assert client.get(f"/camps/{records.camp.id}?refresh=true").status_code == 200
    wait(db, 20)
    assert not signed_in(client)


@pytest.mark.parametrize(("scan_minutes", "kept"), [(20, True), (31, False)])
def test_watching_keeps_a_login_unless_the_scan_was_left(client, db, scan, scan_minutes, kept):
    scan.started_at -= timedelta(minutes=scan_minutes)
    wait(db, 20)
    with watching(client, scan) as socket:
        socket.receive_json()
    wait(db, 20)
    assert signed_in(client) is kept


def new_role(records, _):
    edit = users.UserEdit(full_name="Dr", role=Role.PHYSICIAN, edition=records.operator.edition)
    users.edit_user(records.db, records.operator.id, edit, by=records.users[Role.ADMIN])


ENDINGS = {
    "signed out": (4401, lambda r, token: tokens.revoke_token(r.db, token)),
    "disabled": (4401, lambda r, _: users.disable_user(r.db, r.operator.id, by=r.users["admin"])),
    "reset": (4401, lambda r, _: users.reset_password(r.db, r.operator, by=r.users["admin"])),
    "must choose a password": (
        4401,
        lambda r, _: setattr(r.operator, "must_change_password", True),
    ),
    "new role": (4403, new_role),
    "off the team": (4403, lambda r, _: setattr(r.camp, "all_operators", False)),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_open_socket_closes_when_access_ends(client, records, db, scan, ending, monkeypatch):
    monkeypatch.setattr(mailboxes, "RECHECK_S", 0.02)
    code, end = ENDINGS[ending]
    with watching(client, scan) as socket:
        socket.receive_json()
        end(records, client.cookies[LOGIN_COOKIE])
        db.commit()
        with pytest.raises(WebSocketDisconnect) as closed:
            [socket.receive_json() for _ in range(500)]
    assert closed.value.code == code
