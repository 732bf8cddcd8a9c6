import re

import pytest
from sqlalchemy import text

from backend.records.models.accounts import Role
from backend.ways.web.access import LOGIN_COOKIE

NEW = {"username": "Asha", "full_name": "Made Up", "role": "operator", "password": "ten letters"}


@pytest.fixture
def admin(records):
    return records.bearer(Role.ADMIN)


@pytest.fixture
def user_id(client, admin):
    return client.post("/api/v1/users", json=NEW, headers=admin).json()["id"]


def sign_in(client, password=NEW["password"], **fields):
    return client.post("/login", data={"username": " ASHA", "password": password} | fields)


def hidden_field(client):
    return {"csrf_token": re.search('csrf_token" value="(.*?)"', client.get("/account").text)[1]}


def twice(password):
    return {"new_password": password, "repeated_password": password}


def test_database_holds_no_secret(client, admin, user_id, db):
    cookie = sign_in(client).headers["set-cookie"]
    assert "HttpOnly" in cookie
    token = client.post(f"/api/v1/users/{user_id}/tokens", headers=admin).json()["token"]
    stored = str(
        [
            db.execute(text(f"TABLE {name}")).all()
            for name in ("users", "credentials", "audit_entries")
        ]
    )
    assert "$argon2id$" in stored
    for secret in (NEW["password"], token, client.cookies[LOGIN_COOKIE]):
        assert secret not in stored


@pytest.mark.parametrize("wrong", [{"password": "ten letterz"}, {"username": "no\0body"}])
def test_wrong_login_does_not_say_which_half(client, user_id, wrong):
    response = sign_in(client, **wrong)
    assert response.status_code == 401
    assert "The username or the password is wrong." in response.text
    assert not client.cookies


def test_login_returns_only_to_our_own_pages(client, user_id):
    assert sign_in(client, next="/camps?q=a").headers["location"] == "/camps?q=a"
    for page in (
        "//elsewhere.example",
        "/\\elsewhere.example",
        "http://elsewhere.example",
        "/\t/x",
    ):
        assert sign_in(client, next=page).headers["location"] == "/"


def test_signing_out_ends_the_login_on_the_server(client, user_id):
    sign_in(client)
    copied = client.cookies[LOGIN_COOKIE]
    client.post("/logout", data=hidden_field(client))
    client.cookies.set(LOGIN_COOKIE, copied)
    assert client.get("/api/v1/me").status_code == 401


def test_disabled_user_is_out_at_once_and_can_be_let_back_in(client, admin, user_id):
    sign_in(client)
    client.post(f"/api/v1/users/{user_id}/disable", headers=admin)
    assert client.get("/api/v1/me").status_code == 401
    assert sign_in(client).status_code == 401
    client.post(f"/api/v1/users/{user_id}/enable", headers=admin)
    assert sign_in(client).is_redirect


def test_password_is_the_same_however_a_keyboard_spells_its_letters(client, admin):
    client.post("/api/v1/users", json=NEW | {"password": "ten letters க\u0bca"}, headers=admin)
    assert sign_in(client, "ten letters க\u0bc6\u0bbe").is_redirect


def test_admin_cannot_lock_themselves_out(client, admin, records):
    response = client.post(f"/api/v1/users/{records.users[Role.ADMIN].id}/disable", headers=admin)
    assert response.status_code == 409


def test_changing_a_password_needs_the_old_one_and_ends_other_logins(client, user_id):
    sign_in(client)
    other_tablet = client.cookies[LOGIN_COOKIE]
    change = hidden_field(client) | twice("another long one")
    slip = {"current_password": NEW["password"], "repeated_password": "another long onw"}
    assert "two new passwords differ" in client.post("/account", data=change | slip).text
    assert client.post("/account", data=change | {"current_password": "guess"}).status_code == 422
    assert client.post("/account", data=change | {"current_password": NEW["password"]}).is_redirect
    assert client.get("/api/v1/me").status_code == 200
    assert (
        client.get("/api/v1/me", headers={"Cookie": f"{LOGIN_COOKIE}={other_tablet}"}).status_code
        == 401
    )
    assert sign_in(client, "another long one").is_redirect


def test_admin_resets_a_password_to_one_shown_once(client, admin, user_id):
    page = client.post(f"/admin/users/{user_id}/password", headers=admin).text
    assert sign_in(client).status_code == 401
    assert sign_in(client, re.search('secret code">(.*?)<', page)[1]).is_redirect


def test_reset_ends_logins_and_opens_nothing_until_a_new_password(client, admin, user_id):
    sign_in(client)
    given = client.post(f"/api/v1/users/{user_id}/reset-password", headers=admin).json()["password"]
    assert client.get("/api/v1/me").status_code == 401
    sign_in(client, given)
    assert client.get("/join").headers["location"] == "/account"
    assert client.get("/api/v1/camps").status_code == 403
    change = hidden_field(client) | {"current_password": given}
    assert client.post("/account", data=change | twice(given)).status_code == 422
    client.post("/account", data=change | twice("another long one"))
    assert client.get("/api/v1/camps").status_code == 200


def test_last_admin_who_can_sign_in_keeps_the_role(client, admin, records, user_id):
    def give(key, role):
        listed = client.get("/api/v1/users", headers=admin).json()["items"]
        (user,) = (u for u in listed if u["id"] == key)
        edit = {"full_name": "Made Up", "role": role, "edition": user["edition"]}
        return client.put(f"/api/v1/users/{key}", json=edit, headers=admin).status_code

    own_id = str(records.users[Role.ADMIN].id)
    assert give(user_id, "admin") == 200
    client.post(f"/api/v1/users/{user_id}/disable", headers=admin)
    assert give(own_id, "physician") == 409
    client.post(f"/api/v1/users/{user_id}/enable", headers=admin)
    assert give(own_id, "physician") == 200
    assert client.get("/api/v1/users", headers=admin).status_code == 403


def test_taken_name_and_short_password_are_refused_without_echo(client, admin, user_id):
    assert client.post("/api/v1/users", json=NEW, headers=admin).json()["field"] == "username"
    short = NEW | {"username": "ravi", "password": "hunter2"}
    for response in (
        client.post("/api/v1/users", json=short, headers=admin),
        client.post("/admin/users", data=short, headers=admin),
    ):
        assert response.status_code == 422
        assert "at least 10 characters" in response.text
        assert "hunter2" not in response.text
