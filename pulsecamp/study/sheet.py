"""Anyone's table, as text cells under named columns."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pulsewave import AmbiguityError, InputError, ReadError
from pulsewave.io.tables import Cell, Table, number, read_table, text_of
from pulsewave.io.tables.cells import DECIMALS, marks_shown
from pulsewave.recording import FloatArray

_NO_VALUE = {"", "na", "n/a", "nan", "null", "#n/a", "."}
# Beyond this a sum of squares overflows, and nothing that is measured comes near.
_LARGEST = 1e70
_MOST_NAMES_LISTED = 12


@dataclass(frozen=True)
class Sheet:
    """`rows` are keyed by their line in the file. `decimal` is None where it is in doubt."""

    path: Path
    columns: tuple[str, ...]
    rows: dict[int, dict[str, str]]
    decimal: str | None
    notes: tuple[str, ...] = ()

    def column(self, asked: str) -> str:
        """The column of that name in any case, or an error that suggests the nearest."""
        if asked in self.columns:
            return asked
        folded = {name.casefold(): name for name in self.columns}
        if (wanted := asked.casefold()) in folded:
            return folded[wanted]
        close = difflib.get_close_matches(wanted, folded)
        near = dict.fromkeys([*close, *(name for name in folded if name.startswith(wanted))])
        hint = f"it has {some_of(list(self.columns))}"
        if near:
            hint = f"did you mean {' or '.join(folded[name] for name in list(near)[:3])}?"
        raise InputError(f"{self.path} has no column {asked!r}; {hint}")

    def labels(self, column: str) -> list[str | None]:
        """The cells as written, with None for a missing value."""
        cells = (row[column] for row in self.rows.values())
        return [None if is_blank(cell) else cell for cell in cells]

    def groups(self, column: str) -> list[str | None]:
        """As `labels`, with `Rest` and `rest` made one, as they are for `where`."""
        first: dict[str, str] = {}
        return [
            label and first.setdefault(label.casefold(), label) for label in self.labels(column)
        ]

    def numbers(self, column: str) -> FloatArray:
        """NaN where a value is missing. Text is an error, so that a typo is never dropped."""
        values = []
        for line, row in self.rows.items():
            value = math.nan if is_blank(row[column]) else self.number(row[column])
            if value is None:
                cell = row[column][:20]
                raise InputError(f"{self.path}, line {line}: {column} is {cell!r}, not a number")
            values.append(value)
        return np.array(values)

    def number(self, cell: str) -> float | None:
        readings = {mark: value for mark in DECIMALS if (value := number(cell, mark)) is not None}
        if self.decimal is None and len(set(readings.values())) > 1:
            cause = f"{self.path}: {cell} may have decimals or thousands"
            raise AmbiguityError(cause, "decimal", DECIMALS)
        value = readings.get(self.decimal or ".", readings.get(",", readings.get(".")))
        return value if value is not None and abs(value) < _LARGEST else None

    def where(self, condition: str) -> "Sheet":
        """The rows that meet `COLUMN=VALUE` or `COLUMN!=VALUE`."""
        if not (parts := re.fullmatch(r"(.+?)(!?=)(.*)", condition)):
            raise InputError(f"--where must be COLUMN=VALUE or COLUMN!=VALUE, got {condition!r}")
        column, value = self.column(parts[1].strip()), parts[3].strip()
        equal = {n for n, row in self.rows.items() if row[column].casefold() == value.casefold()}
        if value and not equal:
            held = some_of(sorted({row[column] for row in self.rows.values()} - {""}))
            raise InputError(f"no row has {column}={value}; {column} holds {held or 'nothing'}")
        kept = {n: row for n, row in self.rows.items() if (n in equal) == (parts[2] == "=")}
        return replace(self, rows=kept)


def is_blank(cell: str) -> bool:
    return cell.casefold() in _NO_VALUE


def some_of(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES_LISTED
    return ", ".join(names[:_MOST_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def read_sheet(
    path: Path,
    *,
    block: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    is_heading: Callable[[str], object] | None = None,
) -> Sheet:
    """A table in a text file or a workbook. An unclear code page is named in a note."""
    if decimal not in (None, *DECIMALS):
        raise InputError(f"decimal must be '.' or ',', got {decimal!r}")
    try:
        table = read_table(path, block=block, encoding=encoding, is_heading=is_heading, ask=False)
        _check(table)
    except ReadError as error:
        raise error.about(path) from error
    decimal = decimal or _decimal(table)
    rows = {
        row.line: {
            name: _text(cell, decimal)
            for name, cell in zip(table.columns, row.cells, strict=True)
            if name
        }
        for row in table.rows
    }
    return Sheet(path, tuple(filter(None, table.columns)), rows, decimal, table.notes)


def _check(table: Table) -> None:
    if not table.rows:
        raise ReadError("it needs a line of column names and at least one row")
    if twice := [name for name, count in Counter(table.columns).items() if name and count > 1]:
        raise ReadError(f"it has two columns named {twice[0]}")
    for row in table.rows:
        if row.overflows or row.written < table.width:
            counts = f"{row.written} values, but the header has {table.width}"
            raise ReadError(f"line {row.line} has {counts}")


def _decimal(table: Table) -> str | None:
    """The one mark that the table's text shows, if it does not show both."""
    shown = marks_shown({cell for row in table.rows for cell in row.cells})
    if shown:
        return shown.pop() if len(shown) == 1 else None
    try:
        return table.decimal()
    except AmbiguityError:
        return None


def _text(cell: Cell, decimal: str | None) -> str:
    text = text_of(cell)
    if isinstance(cell, float) and decimal != "." and number(text, ",") not in (None, cell):
        # A workbook's own 1.234 must not pass for thousands.
        return f"{text}0"
    return text
