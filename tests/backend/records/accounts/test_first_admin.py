import re

from backend.records.accounts import users
from backend.records.accounts.first_admin import ensure_admin, reset_admin
from backend.records.accounts.tokens import csrf_token
from backend.records.models.accounts import Role
from backend.ways.web.access import LOGIN_COOKIE
from tests.every_record import routes_of

OWN = "a password of my own"


def sign_in(client, password):
    return client.post("/login", data={"username": "admin", "password": password}).is_redirect


def test_server_with_no_user_lets_no_request_make_one(app, client, db):
    new = {"username": "admin", "full_name": "Made Up", "role": "admin", "password": OWN}
    for method, path in routes_of(app):
        if "{" not in path:
            sent = {"json" if path.startswith("/api/") else "data": new}
            assert not client.request(method, path, **sent).cookies.get(LOGIN_COOKIE), path
    assert users.list_users(db) == []


def test_printed_password_serves_only_to_choose_another(client, db):
    printed = re.search(r"only once:\s+(\S+)", ensure_admin(db))[1]
    assert "reset-admin" in ensure_admin(db)
    db.commit()
    assert sign_in(client, printed)
    assert client.get("/admin/users").headers["location"] == "/account"
    assert client.get("/api/v1/users").status_code == client.get("/metrics").status_code == 403
    change = {"current_password": printed, "new_password": OWN, "repeated_password": OWN}
    client.post("/account", data=change | {"csrf_token": csrf_token(client.cookies[LOGIN_COOKIE])})
    assert client.get("/admin/users").status_code == 200
    assert not sign_in(client, printed)
    db.expire_all()
    assert ensure_admin(db) is None


def test_reset_lets_the_user_admin_back_in_whatever_became_of_them(client, records):
    admin = records.users[Role.ADMIN]
    admin.role, admin.disabled_at = Role.OPERATOR, admin.created_at
    records.db.commit()
    password = reset_admin(records.db)
    records.db.commit()
    assert sign_in(client, password)
    assert (admin.role, admin.must_change_password) == (Role.ADMIN, True)
