"""What the load benchmarks share: their arguments, a real server, and centiles of times."""

import os
import time
from argparse import ArgumentParser
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sqlalchemy import select

from backend.records.accounts.tokens import issue_api_token
from backend.records.models.accounts import User
from tests.processes import Program


@contextmanager
def arguments(parser: ArgumentParser):
    """With `folder`, which is a temporary one unless it was named."""
    parser.add_argument("--folder", type=Path, help="keeps the databases for the next run")
    chosen = parser.parse_args()
    with TemporaryDirectory() as scratch:
        chosen.folder = chosen.folder or Path(scratch)
        yield chosen


@contextmanager
def serving(settings, workers=1):
    """`pulsecamp serve` on the open database. Gives its address. `workers=None` lets it choose."""
    chosen = ["--workers", workers] if workers else []
    with TemporaryDirectory() as scratch:
        named = {"PULSECAMP_DATABASE_URL": settings.database_url, "PULSECAMP_DATA_DIR": scratch}
        with Program("serve", "--port", 0, *chosen, env=os.environ | named) as server:
            yield server.wait_for(r"is at (\S+)\n")[1]
            server.output = ""


def bearer(db, username):
    user = db.scalars(select(User).filter_by(username=username)).one()
    return {"Authorization": f"Bearer {issue_api_token(db, user, by=None)}"}


def timed_ms(work):
    """How long it took, and what it gave."""
    began_s = time.perf_counter()
    result = work()
    return 1000 * (time.perf_counter() - began_s), result


def centile(values, share_pct):
    return float(np.percentile(values, share_pct)) if len(values) else float("nan")
