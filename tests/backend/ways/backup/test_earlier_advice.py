"""People whom the first release advised are on the follow-up list after the upgrade."""

from datetime import timedelta

import pytest
from alembic import command
from sqlalchemy import select, text

from backend.ground.settings import Settings
from backend.opening import open_database
from backend.records.follow_up.people import ListPlace, list_people
from backend.records.models.accounts import User
from backend.records.models.referrals import Referral
from backend.records.visits.status import update_visit_status
from tests.backend.ways.backup.test_upgrades import restore_stored

# The stored visits are one of 131/83, and one of 190/115 with its referral.
_ADVISE = """UPDATE sessions SET systolic_mmhg = 172, diastolic_mmhg = 106, urgency = 2,
    irregular_rhythm = true WHERE systolic_mmhg = 131"""


@pytest.fixture
def upgraded(other, monkeypatch):
    upgrade = command.upgrade

    def advise_on_the_way(config, revision):
        if revision == "head" and not advised:
            upgrade(config, "0007")
            advised.append(config.attributes["connection"].execute(text(_ADVISE)).rowcount)
        upgrade(config, revision)

    advised = []
    monkeypatch.setattr(command, "upgrade", advise_on_the_way)
    restore_stored("0001", monkeypatch)
    with open_database(Settings()) as (_, sessions), sessions() as db:
        assert advised == [1]
        yield db


def test_advice_from_before_the_upgrade_is_listed_with_its_own_day(upgraded):
    admin = upgraded.scalars(select(User).filter_by(username="admin")).one()
    listed = {p.subject.name: p for p in list_people(upgraded, ListPlace(), by=admin).items}
    advised, urgent = listed["கவிதா Made Up"], listed["Also Made Up"]
    day = advised.latest_pressure.day
    told = [(r.referral.finding, r.referral.urgency, r.referral.due_on) for r in advised.referrals]
    assert [each for each in told if each[0]] == [
        ("pressure", "same_day", day),
        ("irregular_pulse", "recheck", day + timedelta(days=1)),
    ]
    assert [(r.referral.finding, r.referral.due_on) for r in urgent.referrals] == [(None, day)]
    before = upgraded.query(Referral).count()
    update_visit_status(upgraded, urgent.latest_pressure.id)
    assert upgraded.query(Referral).count() == before
