"""The results table: a row for each recording, under the cohort export's column names."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pulsecamp.study.jobs import Job
from pulsewave import Analysis, InputError
from pulsewave.io.spreadsheet import spreadsheet_csv
from pulsewave.markers import ALGORITHM_VERSION
from pulsewave.markers.columns import MARKER_COLUMNS

ResultRow = Mapping[str, object]

_OUTCOME_COLUMNS = (
    "status",
    "reason",
    "beats",
    "good_beats",
    "irregular_rhythm",
    "notes",
    "algorithm_version",
)
_SIGNAL_COLUMNS = ("signal_kind", "signal_version")
_HEADER_BYTES = 1 << 16


def result_row(job: Job, analysis: Analysis) -> ResultRow:
    usable = analysis.status == "ok"
    outcome: dict[str, object] = {
        "status": analysis.status,
        "reason": analysis.reason,
        "beats": len(analysis.beats),
        "good_beats": analysis.accepted_beats,
        "irregular_rhythm": "true" if analysis.irregular_rhythm else "false" if usable else None,
        "notes": " ".join(analysis.notes),
        "algorithm_version": ALGORITHM_VERSION,
    }
    if analysis.beats:
        beat = analysis.beats[0].beat
        outcome |= {"signal_kind": beat.signal_kind, "signal_version": beat.signal_version}
    return _row(job, outcome | {c.name: c.cell(vars(analysis)) for c in MARKER_COLUMNS})


def failed_row(job: Job, status: str, reason: str) -> ResultRow:
    return _row(job, {"status": status, "reason": reason})


def check_target(path: Path, manifest: Path | None) -> None:
    """Refuse, before the work is done, a table that cannot be written or would destroy a file."""
    if path.suffix.lower() != ".csv":
        raise InputError(f"--table must end in .csv, got {path.name!r}")
    try:
        existed = path.exists()
        with path.open("ab+") as file:
            file.seek(0)
            header = file.readline(_HEADER_BYTES)
        is_manifest = manifest is not None and manifest.exists() and path.samefile(manifest)
        if not existed:
            path.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None
    if is_manifest or (header and not (b"file" in header and b"algorithm_version" in header)):
        raise InputError(f"{path} is not a results table, so --table will not overwrite it")


def write_table(path: Path, rows: Sequence[ResultRow]) -> None:
    """Every row must have the same columns."""
    try:
        path.write_bytes(spreadsheet_csv([rows[0].keys(), *(row.values() for row in rows)]))
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: the table cannot be written: {error.strerror}")


def _row(job: Job, outcome: ResultRow) -> ResultRow:
    cuff = job.cuff
    stated = [cell for name, cell in job.carried.items() if name.casefold() == "posture"]
    ours: dict[str, object] = {
        "cuff_systolic_mmhg": cuff and cuff.systolic_mmhg,
        "cuff_diastolic_mmhg": cuff and cuff.diastolic_mmhg,
        "cuff_mean_mmhg": cuff and cuff.mean_mmhg,
        "form_factor": job.form_factor,
        "posture": "seated" if job.seated else "".join(map(str, stated)).casefold(),
        "taped_height_mm": job.height_mm,
        "distance_mm": job.distance_mm,
    }
    names = [*_OUTCOME_COLUMNS, *(column.name for column in MARKER_COLUMNS), *_SIGNAL_COLUMNS]
    ours |= {name: outcome.get(name) for name in names}
    # Another instrument's `beta` in the manifest must not pass for ours.
    carried = {
        f"manifest_{name}" if name.casefold() in ours else name: cell
        for name, cell in job.carried.items()
        if name.casefold() != "posture"
    }
    return {"file": job.name, **carried, **ours}
