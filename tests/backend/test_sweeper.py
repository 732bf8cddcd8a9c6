import asyncio
import os
import tempfile
import time
from unittest.mock import MagicMock, Mock

from fastapi.testclient import TestClient

from backend import sweeper
from backend.ground import scratch
from tests.waiting import eventually


def left_behind(age_s):
    """As a server that was killed leaves it."""
    with scratch.scratch_folder() as folder:
        pass
    folder.mkdir()
    (folder / "names.csv").touch()
    os.utime(folder / "names.csv", (time.time() - age_s,) * 2)
    os.utime(folder, (0, 0))
    return folder


def test_running_server_deletes_only_the_folders_left_behind(app, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(sweeper, "SWEEP_S", 0.01)
    swept = set()
    for feature in (sweeper.drafts, sweeper.rosters):
        monkeypatch.setattr(feature, "delete_expired", lambda db, each=feature: swept.add(each))
    left_behind(scratch.LEFT_BEHIND_S + 60)
    still_arriving, foreign = left_behind(60), tmp_path / "another-program"
    foreign.mkdir()
    os.utime(foreign, (0, 0))
    with TestClient(app):
        eventually(lambda: len(swept) == 2)
    assert set(tmp_path.iterdir()) == {still_arriving, foreign}


def test_server_lets_a_sweep_end_before_it_stops(monkeypatch):
    steps = []

    def slow_sweep(sessions):
        steps.append("began")
        time.sleep(0.2)
        steps.append("ended")

    monkeypatch.setattr(sweeper, "SWEEP_S", 0.01)
    monkeypatch.setattr(sweeper, "_sweep", slow_sweep)

    async def serve():
        async with sweeper.sweeping_uploads(None):
            while not steps:
                await asyncio.sleep(0.01)
        return steps[-1]

    assert asyncio.run(serve()) == "ended"


def test_lasting_folder_is_spared_only_while_its_process_lives(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with scratch.lasting_folder() as folder:
        os.utime(folder, (0, 0))
        scratch.delete_left_behind()
        assert folder.exists()
        monkeypatch.setattr(scratch.psutil, "pid_exists", lambda _: False)
        scratch.delete_left_behind()
        assert not folder.exists()


def test_folder_that_a_person_named_like_ours_is_spared(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    kept = {tmp_path / f"pulsecamp-scratch-{end}" for end in ("notes", "recovery", "999999999-old")}
    for folder in kept:
        folder.mkdir()
        os.utime(folder, (0, 0))
    scratch.delete_left_behind()
    assert set(tmp_path.iterdir()) == kept


def test_uploads_expire_though_a_full_disk_leaves_no_temporary_folder(monkeypatch):
    monkeypatch.setattr(tempfile, "gettempdir", Mock(side_effect=FileNotFoundError))
    monkeypatch.setattr(sweeper.rosters, "delete_expired", expire := Mock())
    sweeper._sweep(MagicMock())
    assert expire.called
