"""A study's list of files, with each one's cuff reading, measurements and group."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pulsecamp.study.jobs import JOINED, Job
from pulsecamp.study.sheet import Sheet, is_blank, read_sheet
from pulsewave import AmbiguityError, CuffPressure, InputError, ReadError

_CUFF_PAIR = ("cuff_systolic_mmhg", "cuff_diastolic_mmhg")
_MEASUREMENTS = ("height_mm", "distance_mm", "rate_hz", "mm_per_px")
_SETTINGS = ("file", "bp", *_CUFF_PAIR, "map", *_MEASUREMENTS)
_POSTURES = ("supine", "seated")
# None is taken for the setting that it resembles. A bare `height` is most often the subject's.
_LOOKALIKES = {
    "height": "height_mm",
    "distance": "distance_mm",
    "rate": "rate_hz",
    "scale": "mm_per_px",
    "sbp": "bp",
    "systolic": "bp",
    "map_mmhg": "map",
    "seated": "posture",
}


def read_manifest(path: Path) -> Sheet:
    """The command's reading options are for the recordings, so none is offered for this table."""
    try:
        return read_sheet(path, is_heading=lambda name: name.casefold() in _SETTINGS)
    except AmbiguityError as error:
        raise ReadError(f"{error.cause}; save the manifest's sheet alone") from error


def manifest_jobs(sheet: Sheet, defaults: Job) -> list[Job]:
    """A job for each row. An empty cell takes the command's own option."""
    sheet.column("file")
    jobs = []
    for line, row in sheet.rows.items():
        try:
            jobs.append(_job(sheet, row, defaults))
        except InputError as error:
            raise InputError(f"{sheet.path}, line {line}: {error}") from None
        except AmbiguityError as error:
            raise ReadError(f"{error.cause}; on line {line}, write it another way") from None
    return jobs


def chosen(jobs: list[Job], files: list[Path]) -> list[Job]:
    """The jobs of these files, each of which the manifest must list."""
    wanted = {os.path.realpath(path): path for path in files}
    listed = {os.path.realpath(path) for job in jobs for path in job.paths}
    if unlisted := [path for real, path in wanted.items() if real not in listed]:
        raise InputError(f"{unlisted[0]} has no row in the manifest")
    return [job for job in jobs if any(os.path.realpath(path) in wanted for path in job.paths)]


def unused_lookalikes(sheet: Sheet) -> Iterator[str]:
    """Warnings of what was left out, assumed, or only copied."""
    yield from (f"in the manifest: {note}" for note in sheet.notes)
    present = {name.casefold() for name in sheet.columns}
    for name, setting in _LOOKALIKES.items():
        if name in present and setting not in present:
            yield f"the manifest's {name} is only copied to the results; the setting is {setting}"


def _job(sheet: Sheet, row: dict[str, str], defaults: Job) -> Job:
    cells = {name.casefold(): cell for name, cell in row.items() if not is_blank(cell)}
    if "file" not in cells:
        raise InputError("file is empty")
    posture = cells.get("posture", "").casefold()
    if posture and posture not in _POSTURES:
        raise InputError(f"posture must be {' or '.join(_POSTURES)}, got {cells['posture']!r}")
    numbers = {name: _number(sheet, name, cells) for name in _MEASUREMENTS if name in cells}
    # The command's height is a seated subject's, and would put a supine one's pressure wrong.
    height_mm = None if posture == "supine" else defaults.height_mm
    names = cells["file"].replace("\\", "/")
    whole = (sheet.path.parent / names).exists()
    return replace(
        defaults,
        name=cells["file"],
        paths=tuple(sheet.path.parent / n for n in ([names] if whole else names.split(JOINED))),
        cuff=_cuff(sheet, cells, defaults.cuff),
        height_mm=numbers.get("height_mm", height_mm),
        distance_mm=numbers.get("distance_mm", defaults.distance_mm),
        rate_hz=numbers.get("rate_hz", defaults.rate_hz),
        mm_per_px=numbers.get("mm_per_px", defaults.mm_per_px),
        seated=posture == "seated" if posture else defaults.seated,
        carried={
            name: _carried(sheet, cell)
            for name, cell in row.items()
            if name.casefold() not in _SETTINGS
        },
    )


def _cuff(sheet: Sheet, cells: dict[str, str], default: CuffPressure | None) -> CuffPressure | None:
    mean_mmhg = _number(sheet, "map", cells) if "map" in cells else None
    pair = [_number(sheet, name, cells) for name in _CUFF_PAIR if name in cells]
    if not pair:
        return CuffPressure.parse(cells.get("bp", default), mean_mmhg)
    if len(pair) == 1 or "bp" in cells:
        raise InputError(f"give either bp, or both {' and '.join(_CUFF_PAIR)}")
    return CuffPressure(pair[0], pair[1], mean_mmhg)


def _number(sheet: Sheet, name: str, cells: dict[str, str]) -> float:
    if (value := sheet.number(cells[name])) is None:
        raise InputError(f"{name} is {cells[name][:20]!r}, not a number")
    return value


def _carried(sheet: Sheet, cell: str) -> str | float:
    """Text stays as written, so that 007 keeps its zeros; but -3 is no formula, and 1,5 is 1.5."""
    value = sheet.number(cell)
    return value if value is not None and (cell[0] == "-" or "," in cell) else cell
