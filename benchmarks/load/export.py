"""The cohort CSV over HTTP against Postgres's own COPY of the same rows, while stations scan."""

import threading
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx
import psutil
from sqlalchemy import text

from backend.records.cohort_filters import Export
from backend.ways.cohort.export import copy_out
from backend.ways.cohort.queries import cohort_query
from benchmarks.load.district import district
from benchmarks.load.serving import arguments, bearer, serving, timed_ms
from benchmarks.load.stations import scan_at
from benchmarks.load.tapes import tapes

_QUERY = cohort_query(Export(training=True))


def _copy(sessions, source):
    with copy_out(sessions, source, "FORMAT csv") as rows:
        return sum(1 for _ in rows)


def _serving_process():
    (found,) = (child for child in psutil.Process().children() if "serve" in child.cmdline())
    return found


def _download(url, headers, process):
    """Its rows and bytes, and how far the server's memory rose."""
    lines, size, resident = 0, 0, [process.memory_info().rss]
    address = f"{url}/api/v1/cohort.csv?training=true"
    with httpx.stream("GET", address, headers=headers, trust_env=False, timeout=600) as answer:
        for chunk in answer.raise_for_status().iter_raw(1024**2):
            lines, size = lines + chunk.count(b"\n"), size + len(chunk)
            resident.append(process.memory_info().rss)
    return lines - 1, size, max(resident) - resident[0]


def _compare(download, sessions, baselines):
    csv_ms, (rows, size, grown) = timed_ms(download)
    print(
        f"CSV: {rows:,} rows, {size / 1e6:.0f} MB in {csv_ms / 1000:.1f} s; "
        f"the server's memory rose {grown / 1e6:.1f} MB"
    )
    for name, source in baselines.items():
        copy_ms, rows = timed_ms(partial(_copy, sessions, source))
        ratio = csv_ms / copy_ms
        print(f"  {ratio:.2f} times COPY of {name} ({rows:,} rows, {copy_ms / 1000:.1f} s)")


def main(chosen):
    baselines = {"a ready-made table": "TABLE flat", "the same query": _QUERY}
    with district(chosen.sessions, chosen.folder) as (settings, sessions):
        with sessions.begin() as db:
            headers = bearer(db, "admin")
            db.execute(text("SET LOCAL jit = off; DROP TABLE IF EXISTS flat"))
            db.connection().exec_driver_sql(f"CREATE UNLOGGED TABLE flat AS {_QUERY}")
        # The first reading of a new table also writes to it.
        _copy(sessions, "TABLE flat")
        with serving(settings) as url, ThreadPoolExecutor() as pool:
            download = partial(_download, url, headers, _serving_process())
            # A new server's memory grows with its first requests, whatever their size.
            download()
            print("With nothing else going on")
            _compare(download, sessions, baselines)
            print(f"While {chosen.stations} stations scan")
            begun = threading.Event()
            load = tapes(chosen.folder), chosen.stations, chosen.seconds, begun.set
            scans = pool.submit(scan_at, url, sessions, *load)
            scans.add_done_callback(lambda _: begun.set())
            begun.wait()
            _compare(download, sessions, baselines)
            if scans.done():
                print("The scans ended first. Give more --seconds.")
            scans.result()
        with sessions.begin() as db:
            db.execute(text("DROP TABLE flat"))


if __name__ == "__main__":
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("sessions", type=int, nargs="?", default=100_000)
    parser.add_argument("--stations", type=int, default=10)
    parser.add_argument("--seconds", type=int, default=40, help="for which the stations scan")
    with arguments(parser) as chosen:
        main(chosen)
