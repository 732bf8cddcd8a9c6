"""`pulsecamp reprocess`"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, TypeVar

import typer

from pulsecamp.upkeep import DataDir, upkeep

_Step = TypeVar("_Step")


def command(
    data_dir: DataDir = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also results of the current algorithm version.")
    ] = False,
) -> None:
    """Recompute results of other algorithm versions, and keep the old ones. Works while serving."""
    from backend.ground.settings import load_settings
    from backend.records.visits.reprocessing import Outcome, count_due, irregular_visits, reprocess
    from backend.ways.backup.attaching import attached_sessions
    from backend.ways.backup.contents import plain_failures
    from pulsewave.markers import ALGORITHM_VERSION

    counts = Counter[Outcome]()
    with (
        upkeep("What was done is kept. Run it again to go on."),
        plain_failures("Stopped, and what was done is kept"),
        attached_sessions(load_settings(data_dir)) as sessions,
    ):
        with sessions() as db:
            total = count_due(db, everything=everything)
            known = irregular_visits(db)
        try:
            for key, outcome in _with_progress(reprocess(sessions, everything=everything), total):
                counts[outcome] += 1
                if outcome is Outcome.FAILED:
                    typer.echo(f"Scan {key} could not be computed, and keeps its result.", err=True)
        finally:
            lapsed = counts[Outcome.SIGN_OFF_LAPSED]
            typer.echo(
                f"Reprocessed {counts.total()} with algorithm {ALGORITHM_VERSION}: "
                f"{counts[Outcome.CHANGED] + lapsed} changed, {counts[Outcome.UNCHANGED]} "
                f"unchanged, {counts[Outcome.FAILED]} failed. Sign-offs that lapsed: {lapsed}."
            )
        with sessions() as db:
            if found := irregular_visits(db) - known:
                typer.echo(
                    f"Visits that now show an irregular pulse: {len(found)}. They are on the "
                    "worklist, and their old slips did not advise an ECG."
                )
    if counts[Outcome.FAILED]:
        raise typer.Exit(1)


def _with_progress(steps: Iterable[_Step], total: int) -> Iterator[_Step]:
    """A bar on a terminal, and in a log a line for each twentieth."""
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(steps, "Reprocessing", total=total, console=console, transient=True)
        return
    for done, step in enumerate(steps, 1):
        yield step
        if done % max(total // 20, 1) == 0:
            typer.echo(f"{done} of {total}", err=True)
