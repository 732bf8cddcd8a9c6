"""The rows of every part, as one table."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pulsecamp.validation import (
    anatomy,
    arterial_lines,
    benchmark_1d,
    clips,
    contour,
    cuffless,
    echoes,
    intervals,
    landmarks,
    pwdb,
    rates,
    reflection,
    rhythm,
)
from pulsecamp.validation.row import Row
from pulsewave import InputError

Part = Callable[[Path], Iterable[Row]]

# By the names that `pulsecamp validate` takes.
PARTS: dict[str, Part] = {
    "anatomy": anatomy.rows,
    "arterial-lines": arterial_lines.rows,
    "benchmark-1d": benchmark_1d.rows,
    "clips": clips.rows,
    "contour": contour.rows,
    "cuffless": cuffless.rows,
    "echoes": echoes.rows,
    "intervals": intervals.rows,
    "landmarks": landmarks.rows,
    "pwdb": pwdb.rows,
    "rates": rates.rows,
    "reflection": reflection.rows,
    "rhythm": rhythm.rows,
}

MISSED = "MISSED"

_HEADINGS = ("Data", "Check", "Ours", "Target", "Met", "Others")
_START, _END = "<!-- validation table -->", "<!-- end of validation table -->"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class ValidationTable:
    """`skipped` names each part that was cut short, and the file that it lacked."""

    rows: tuple[Row, ...]
    skipped: dict[str, str]

    @property
    def missed(self) -> int:
        return sum(row.met is not None and not row.met for row in self.rows)

    def sections(self) -> dict[str, list[tuple[str, ...]]]:
        """The cells of each row, with recordings apart from simulations."""
        sections = {
            title: [_cells(row) for row in self.rows if row.simulated == simulated]
            for title, simulated in (("Real recordings", False), ("Simulated data", True))
        }
        return {title: lines for title, lines in sections.items() if lines}

    def verdict(self) -> list[str]:
        targets = sum(row.met is not None for row in self.rows)
        skips = [
            f"Skipped the outside data of {name}: {absent} is absent."
            for name, absent in self.skipped.items()
        ]
        met = f"{targets - self.missed} of {targets} targets met. This is not clinical validation."
        return [*skips, met]

    def to_dict(self) -> dict[str, Any]:
        # A comparison of numpy numbers gives a truth value that JSON does not know.
        rows = [asdict(r) | {"met": None if r.met is None else bool(r.met)} for r in self.rows]
        return {
            "format_version": _FORMAT_VERSION,
            "rows": rows,
            "missed": self.missed,
            "skipped": self.skipped,
        }

    def to_markdown(self) -> str:
        blocks = []
        for title, lines in self.sections().items():
            ruled = [_HEADINGS, ("---",) * len(_HEADINGS), *lines]
            escaped = ([cell.replace("|", r"\|") for cell in line] for line in ruled)
            blocks += [f"### {title}", "\n".join(f"| {' | '.join(line)} |" for line in escaped)]
        return "\n\n".join([*blocks, *self.verdict()])


def measure_all(parts: Iterable[tuple[str, Part]], data: Path) -> ValidationTable:
    """A part stops at the first file that is absent, so each gives its simulated rows first."""
    rows: list[Row] = []
    skipped = {}
    for name, part in parts:
        try:
            rows.extend(part(data))
        except FileNotFoundError as error:
            skipped[name] = str(error.filename)
    return ValidationTable(tuple(rows), skipped)


def around_table(page: Path) -> tuple[str, str]:
    """A page's text up to the place of the table, and from there on."""
    before, start, rest = page.read_text(encoding="utf-8", errors="replace").partition(_START)
    _, end, after = rest.partition(_END)
    if not end:
        raise InputError(f"{page} must hold the lines {_START} and {_END}")
    return f"{before}{start}\n\n", f"\n\n{end}{after}"


def _cells(row: Row) -> tuple[str, ...]:
    met = "" if row.met is None else "yes" if row.met else MISSED
    return row.data, row.check, row.ours, row.target, met, row.beside
