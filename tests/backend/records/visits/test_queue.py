from datetime import date, datetime, timedelta

import pytest

from backend.ground.database.base import now
from backend.records.models.accounts import Role
from backend.records.models.visits import Visit
from backend.records.visits.progress import finish_visit
from backend.records.visits.queue import Count, read_queue

NOON = datetime.fromisoformat("2026-03-01T12:00+05:30")


def test_urgent_come_first_then_the_longest_waiting_each_with_a_next_step(records, db):
    urgent, new, cuffed, scanned, scanning, gone = (
        records.visit(at=NOON - timedelta(minutes=minutes)) for minutes in range(10, 70, 10)
    )
    records.visit(records.new_camp(), at=NOON)
    records.cuff(urgent, 150, 110)
    for session in (cuffed, scanned, scanning, gone):
        records.cuff(session)
    records.scan(scanned)
    records.running_scan(scanning)
    finish_visit(db, gone.id, by=records.operator)

    queue = read_queue(db, records.camp, at=NOON)
    assert [(entry.visit, entry.waited_min, entry.next_step) for entry in queue.entries] == [
        (urgent, 10, "finish"),
        (scanning, 50, "watch"),
        (scanned, 40, "finish"),
        (cuffed, 30, "scan"),
        (new, 20, "cuff"),
    ]
    assert list(queue.counts.values()) == [Count(1, 1), Count(3, 2), Count(1, 1), Count(1, 1)]
    assert [(s.probe_name, s.scan.visit) for s in queue.scanning] == [("Table 1", scanning)]
    cuff_done = read_queue(db, records.camp, "cuff_done", at=NOON).entries
    assert [entry.next_step for entry in cuff_done] == ["watch", "scan", "slip"]


@pytest.mark.parametrize(
    ("zone", "offset"),
    [("America/Los_Angeles", "-08:00"), ("Asia/Kolkata", "+05:30"), ("Pacific/Apia", "+13:00")],
)
def test_visit_after_midnight_is_on_that_day_and_those_waiting_stay(records, db, zone, offset):
    camp, at = records.new_camp(zone), datetime.fromisoformat(f"2026-01-15T00:30{offset}")
    _forgotten, waiting, gone, new = (
        records.visit(camp, at=at - timedelta(minutes=minutes)) for minutes in (600, 50, 40, 0)
    )
    finish_visit(db, gone.id, by=records.operator)
    queue = read_queue(db, camp, at=at)
    assert (waiting.day, new.day, queue.day) == (date(2026, 1, 14), *[date(2026, 1, 15)] * 2)
    assert ([entry.visit for entry in queue.entries], queue.finished) == ([waiting, new], 0)


def test_five_hundred_people_come_in_pages_that_miss_no_one(records, db):
    first = records.visit(at=NOON)
    same = ("subject_id", "camp_id", "operator_id", "day", "started_at")
    db.add_all(Visit(**{name: getattr(first, name) for name in same}) for _ in range(499))
    pages = [read_queue(db, records.camp, offset=n, at=NOON) for n in range(0, 500, 30)]
    assert (pages[0].total, len(pages[0].entries)) == (500, 30)
    assert len({entry.visit.id for page in pages for entry in page.entries}) == 500


def test_tablet_remembers_its_camp_and_station_while_they_last(client, records):
    other, probe = records.new_camp(), records.device()
    hidden, queue = records.sign_in(client, Role.OPERATOR), f"/camps/{records.camp.id}"

    def asks(path):
        return "Where is this tablet?" in client.get(path).text

    assert client.get("/camps").status_code == 200
    simulator = {"station": str(records.device("simulator").id)}
    assert client.post(f"{queue}/station", data=hidden | simulator).status_code == 409
    client.post(f"{queue}/station", data=hidden | {"station": str(probe.id)})
    assert client.get("/camps").headers["location"] == queue
    assert client.get("/camps?change=true").status_code == 200
    assert (asks(f"/camps/{other.id}"), asks(queue)) == (True, False)

    probe.revoked_at = now()
    records.db.commit()
    assert asks(queue)
    records.camp.closed_at = now()
    records.db.commit()
    assert client.get("/camps").headers.get("location") != queue
