"""What each process counts. Several workers add theirs up through files in a shared folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, multiprocess
from prometheus_client.metrics_core import Metric
from sqlalchemy import Engine, event
from sqlalchemy.orm import Session, SessionTransaction

from backend.ground.scratch import lasting_folder

# prometheus_client reads this as it is imported, so it must be set before a worker starts.
_FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_PENDING = "counted on commit"

_registry = CollectorRegistry()

REQUESTS = Counter(
    "pulsecamp_requests", "Requests answered.", ["method", "route", "status"], registry=_registry
)
LATENCY = Histogram(
    "pulsecamp_request_duration_seconds",
    "Time from a request's arrival to the end of its answer.",
    ["method", "route"],
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10),
    registry=_registry,
)
BEATS = Counter("pulsecamp_beats_stored", "Beats that agents delivered.", registry=_registry)
SCANS = Counter("pulsecamp_scans", "Scans ended.", ["outcome"], registry=_registry)
_POOL = Gauge(
    "pulsecamp_pool_connections",
    "Pooled database connections.",
    ["state"],
    multiprocess_mode="livesum",
    registry=_registry,
)

# A rate needs a series to start from 0, or the first scan goes unseen.
for _outcome in ("ok", "unusable", "incomplete"):
    SCANS.labels(_outcome)


def count_on_commit(db: Session, counter: Counter) -> None:
    """Add one, unless the transaction is rolled back."""
    db.info.setdefault(_PENDING, []).append(counter)


@event.listens_for(Session, "after_commit")
def _committed(db: Session) -> None:
    if not db.in_nested_transaction():
        for counter in db.info.pop(_PENDING, ()):
            counter.inc()


@event.listens_for(Session, "after_transaction_end")
def _ended(db: Session, transaction: SessionTransaction) -> None:
    if transaction.parent is None:
        db.info.pop(_PENDING, None)


def watch_pool(engine: Engine) -> None:
    in_use, opened = _POOL.labels("in_use"), _POOL.labels("open")
    event.listen(engine, "connect", lambda *_: opened.inc())
    event.listen(engine, "close", lambda *_: opened.dec())
    # A connection that fails its ping is checked in without having been checked out.
    held: set[int] = set()

    @event.listens_for(engine, "checkout")
    def taken(_connection: object, record: object, _proxy: object) -> None:
        held.add(id(record))
        in_use.inc()

    @event.listens_for(engine, "checkin")
    def returned(_connection: object, record: object) -> None:
        if id(record) in held:
            held.remove(id(record))
            in_use.dec()


@contextmanager
def shared_by_workers() -> Iterator[None]:
    """Processes that are started in this block count together."""
    with lasting_folder() as folder:
        os.environ[_FOLDER_VARIABLE] = str(folder)
        try:
            yield
        finally:
            del os.environ[_FOLDER_VARIABLE]


def counted() -> list[Metric]:
    """The counts of all this server's workers. A dead one's counts stay, and its gauges go."""
    folder = os.environ.get(_FOLDER_VARIABLE)
    if not folder:
        return list(_registry.collect())
    for path in Path(folder).glob("gauge_live*.db"):
        if not psutil.pid_exists(int(path.stem.rpartition("_")[2])):
            path.unlink(missing_ok=True)
    workers = multiprocess.MultiProcessCollector(None, folder)  # type: ignore[no-untyped-call]
    return list(workers.collect())  # type: ignore[no-untyped-call]
