"""Bytes on disk for each whole visit, with its beats, indexes and audit entries."""

from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import text

from backend.ground.settings import Settings
from backend.opening import open_database
from benchmarks.load.district import whole_visit
from benchmarks.load.serving import arguments
from benchmarks.load.tapes import tapes
from tests.records import Records

_SIZES = text("""
SELECT relname, pg_total_relation_size(oid) - coalesce(pg_relation_size(oid, 'fsm'), 0)
FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace
""")
_APART = ("beats", "results")
_FIRST_VISITS = 5


def measure(db, name, tape, visits):
    records = Records(db)
    camp, device = records.new_camp(training=True), records.device("simulator")

    def sizes_after(count):
        for _ in range(count):
            session, _ = whole_visit(records, camp, device, tape)
            records.cuff(session, 124, 82, timing="after")
        return dict(db.execute(_SIZES).all())

    before, after = sizes_after(_FIRST_VISITS), sizes_after(visits)
    each_kb = {table: (after[table] - before[table]) / visits / 1000 for table in after}
    parts = ", ".join(f"{table} {each_kb[table]:.0f}" for table in _APART)
    print(f"{name}: {sum(each_kb.values()):.0f} kB a visit ({parts})", flush=True)


def main(chosen):
    recorded = tapes(chosen.folder)
    for name, tape in {"one echo element": recorded[1], "every channel": recorded[-1]}.items():
        with (
            TemporaryDirectory() as folder,
            open_database(Settings(data_dir=Path(folder), database_url=None)) as (_, sessions),
            sessions() as db,
        ):
            measure(db, name, tape, chosen.visits)


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("visits", type=int, nargs="?", default=50)
    with arguments(parser) as chosen:
        main(chosen)
