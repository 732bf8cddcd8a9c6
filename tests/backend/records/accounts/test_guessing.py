import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select, update

from backend.ground.database.base import now
from backend.records.accounts import users
from backend.records.models.accounts import Tally

RIGHT = "the right password"


@pytest.fixture(autouse=True)
def _known_password(records):
    users.set_password(records.db, records.operator, RIGHT, by=None)
    records.db.commit()


@pytest.fixture
def at(client):
    """A new browser, whose requests reach the application as if from this address."""

    def browser(number):
        made = TestClient(client.app, follow_redirects=False, client=(f"192.0.2.{number}", 1))
        made.portal = client.portal
        return made

    return browser


def sign_in(browser, password="a wrong password", username="operator"):
    return browser.post("/login", data={"username": username, "password": password}).status_code


@pytest.mark.parametrize("username", ["operator", "nobody"])
def test_five_wrong_passwords_stop_one_address_for_five_minutes(at, db, username):
    assert [sign_in(at(1), username=username) for _ in range(6)] == [401] * 5 + [429]
    assert sign_in(at(1), RIGHT, f" {username.upper()}") == 429
    assert sign_in(at(2), RIGHT) == 303
    db.execute(update(Tally).values(ends_at=Tally.ends_at - timedelta(minutes=5)))
    db.commit()
    assert sign_in(at(1), username=username) == 401


def test_right_passwords_use_up_nothing(at):
    assert {sign_in(at(1), RIGHT) for _ in range(7)} == {303}


def test_guesses_from_many_addresses_do_not_lock_out_a_known_tablet(at):
    tablet = at(1)
    assert sign_in(tablet, RIGHT) == 303
    assert [sign_in(at(n // 5 + 1)) for n in range(21)] == [401] * 20 + [429]
    assert sign_in(at(99), RIGHT) == 429
    assert sign_in(tablet, RIGHT) == 303
    assert [sign_in(tablet) for _ in range(6)] == [401] * 5 + [429]


def test_one_address_cannot_try_name_after_name(at):
    assert [sign_in(at(1), username=f"user{n}") for n in range(31)] == [401] * 30 + [429]


def test_guesses_sent_together_are_all_counted(at):
    with ThreadPoolExecutor(10) as pool:
        assert sorted(pool.map(sign_in, [at(1)] * 10)) == [401] * 5 + [429] * 5


def test_clock_set_back_leaves_no_long_lock_and_old_counts_go(at, db):
    for _ in range(5):
        sign_in(at(1))
    db.execute(update(Tally).values(ends_at=now() + timedelta(days=1)))
    db.add(Tally(key="old", attempts=1, ends_at=now()))
    db.commit()
    assert sign_in(at(1), RIGHT) == 303
    assert "old" not in db.scalars(select(Tally.key)).all()


def test_refused_password_changes_count_on_the_page_and_in_the_api(client, records):
    change = {"current_password": "a wrong password", "new_password": "a new password"}
    form, bearer = records.sign_in(client, "operator") | change, records.bearer("operator")
    form["repeated_password"] = change["new_password"]
    for expected in [422] * 5 + [429]:
        assert client.post("/account", data=form).status_code == expected
        answer = client.post("/api/v1/me/change-password", json=change, headers=bearer)
        assert answer.status_code == expected
    assert 0 < int(answer.headers["retry-after"]) <= 300


def test_one_address_cannot_fill_the_pairing_list(at):
    def ask(browser):
        return browser.post("/api/v1/agent/pairing", json={"name": "T", "source": "probe"})

    assert [ask(at(1)).status_code for _ in range(41)] == [201] * 40 + [429]
    assert ask(at(2)).status_code == 201


def test_two_passwords_are_hashed_at_once_at_most(monkeypatch):
    inside, counts = set(), []

    class Slow:
        def hash(self, _):
            inside.add(threading.get_ident())
            time.sleep(0.01)
            counts.append(len(inside))
            inside.remove(threading.get_ident())

    monkeypatch.setattr(users, "_HASHER", Slow())
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(users._hash, "abcdef"))
    assert max(counts) <= 2
