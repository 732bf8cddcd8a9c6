"""Import made-up namesakes, half with a reading, beside the desk's one-by-one registration.

`python -m benchmarks.roster_import [ROWS]` runs ROWS and ten times as many.
"""

import multiprocessing
import random
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from backend.ground.database.base import now
from backend.ground.settings import Settings
from backend.opening import open_database
from backend.records.rosters import drafts
from backend.ways.rosters import rosters
from backend.ways.rosters.preview import RosterChoices
from benchmarks.load.people import made_up
from benchmarks.load.serving import timed_ms
from tests.records import Records
from tests.rosters import as_csv

DESK_ROWS = 50


def roster_csv(count):
    rng, today = random.Random(0), now().date()
    rows = [["Name", "Sex", "Age", "Phone", "Village", "BP", "Date"]]
    for serial in range(count):
        person = made_up(rng, serial, None)
        reading = f"{rng.randrange(120, 183)}/{rng.randrange(60, 100)}" if serial % 2 else ""
        details = [person["name"], rng.choice("MF"), today.year - person["birth_date"].year]
        rows.append(
            [*details, person["phone"], person["place"], reading, f"1 Jan {today.year - 1}"]
        )
    return as_csv(rows)


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def measure(count):
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "roster.csv")
        path.write_bytes(roster_csv(count))
        settings = Settings(data_dir=Path(directory), database_url=None)
        with open_database(settings) as (_, sessions), sessions() as db:
            records = Records(db)
            desk_ms, _ = timed_ms(lambda: [records.visit() for _ in range(DESK_ROWS)])
            camp, by, idle_mb = records.camp.id, records.operator.id, peak_mb()
            preview_ms, key = timed_ms(partial(rosters.upload, db, camp, path, by))
            rosters.choose(db, key, RosterChoices(answers={"consent": "all", "similar": "new"}))
            import_ms, _ = timed_ms(lambda: (rosters.confirm(db, key, 2, by), db.commit()))
            counts = drafts.find_roster(db, key).preview["counts"]
            again_ms, again = timed_ms(partial(rosters.upload, db, camp, path, by))
            repeated = drafts.find_roster(db, again).preview["counts"]
            assert (repeated["known"], repeated["new"], repeated["readings"]) == (count, 0, 0)
    return (
        f"{count:,} rows, {counts['duplicates']:,} flagged: preview {preview_ms / 1000:.1f} s, "
        f"import {import_ms / 1000:.1f} s "
        f"({import_ms / count / (desk_ms / DESK_ROWS):.3f} of the desk's time a row), "
        f"preview again {again_ms / 1000:.1f} s, {peak_mb() - idle_mb:.0f} MB more memory"
    )


if __name__ == "__main__":
    usual = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    for rows in (usual, 10 * usual):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            print(process.submit(measure, rows).result(), flush=True)
