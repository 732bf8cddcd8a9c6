import threading
from dataclasses import replace
from datetime import timedelta

import pytest

from backend.ground.database.base import now
from backend.ways.backup import automatic
from backend.ways.backup.automatic import Rotation, automatic_backups
from backend.ways.backup.contents import connect

HOUR = timedelta(hours=1)


@pytest.fixture
def rotation(settings, sessions, tmp_path):
    return Rotation(settings.database_url, sessions, tmp_path / "backups", 2 * HOUR, keep=2)


def numbers(rotation):
    return sorted(int(path.name.split("-")[2]) for path in rotation.folder.glob("auto-*"))


def test_backups_follow_the_calendar_across_restarts_and_only_our_oldest_go(rotation):
    start = now()
    rotation.folder.mkdir()
    (rotation.folder / "auto-AAAAAA-000000-20200101T000000Z.pcbackup").touch()
    seen = []
    for hours in (0, 1, 24, 25, 26, -1000):
        replace(rotation).back_up_if_due(start + hours * HOUR)
        seen.append(numbers(rotation)[1:])
    assert seen == [[1], [1], [1, 2], [1, 2], [2, 3], [3, 4]]
    assert numbers(rotation)[0] == 0


def test_process_leaves_the_backup_to_one_that_is_at_it(rotation):
    with connect(rotation.database_url) as rival:
        rival.execute("SELECT pg_advisory_lock(hashtextextended('automatic backup', 0))")
        rotation.back_up_if_due(now())
        rival.execute("SELECT pg_advisory_unlock_all()")
    assert not rotation.folder.exists()


def test_full_disk_keeps_the_old_backup_and_is_shown_until_one_succeeds(rotation, records, client):
    def overview():
        return " ".join(client.get("/admin").text.split())

    records.sign_in(client, "admin")
    rotation = replace(rotation, keep=1)
    assert "No automatic backup has been made" in overview()
    rotation.back_up_if_due(now() - 9 * HOUR)
    assert "overdue" in overview()
    [old] = rotation.folder.iterdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(automatic, "_RESERVE_BYTES", 2**70)
        rotation.back_up_if_due(now() - HOUR / 10)
    assert list(rotation.folder.iterdir()) == [old]
    assert "is full" in overview()
    rotation.back_up_if_due(now())
    assert numbers(rotation) == [2]
    assert "Last automatic backup" in overview()
    assert "is full" not in overview()


@pytest.mark.parametrize(
    ("embedded", "variables", "runs"),
    [
        (True, {}, True),
        (True, {"HOURS": "0"}, False),
        (False, {}, False),
        (False, {"DIR": "elsewhere"}, True),
    ],
)
def test_they_are_on_for_the_embedded_database_or_a_named_folder(
    settings, sessions, monkeypatch, embedded, variables, runs
):
    for name, value in variables.items():
        monkeypatch.setenv(f"PULSECAMP_BACKUP_{name}", value)
    with automatic_backups(settings, sessions, embedded=embedded):
        assert any(thread.name == "backups" for thread in threading.enumerate()) == runs
