"""Rows of cells into columns of numbers."""

import io
import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from pulsewave.errors import ReadError
from pulsewave.io.contents import MAX_VALUES, Block, Channel
from pulsewave.io.names import TIME, Meaning, name_and_unit, recognise
from pulsewave.io.tables import cells as cell
from pulsewave.io.tables.cell_units import without_units
from pulsewave.io.tables.cells import Cell, Line
from pulsewave.io.tables.delimited import SPACES, split
from pulsewave.io.tables.layout import HEAD_ROWS, Layout
from pulsewave.recording import FloatArray

_MOST_FOOTERS = 50
_MOST_COMMENTS = 200
# So many short rows are how the program writes, and no accident.
_HABITUAL_ROWS = 10
_DAY_S, _HOUR_S = 86400.0, 3600.0


class _ShortRow(NamedTuple):
    place: int
    line: int
    cells: int


class Columns:
    """Gathers rows. A cell that is no number spoils its own column, and no other."""

    def __init__(self, layout: Layout, separator: str, decimal: str | None) -> None:
        self.layout, self._separator, self._decimal = layout, separator, decimal
        self._values = [array("d") for _ in layout.names]
        self._problems: dict[int, str] = {}
        self._own_marks: dict[int, str] = {}
        self._comments = list(layout.above)
        # Rows of words: footers, unless more data follow.
        self._pending: list[Line] = []
        self._first_short: _ShortRow | None = None
        self._short_rows = 0

    def add_text(self, lines: list[str], first: int) -> None:
        if self._decimal is None:
            head = islice(split(lines, self._separator, first), HEAD_ROWS)
            self._find_decimal(without_units(head, self.layout.cell_units))
        table = self._clocked_table(lines) if self.layout.clocks else self._plain_table(lines)
        if table is None:
            self.add_rows(list(split(lines, self._separator, first)))
        else:
            empty = np.full(len(table), np.nan)
            self._append(chain(table.T, [empty] * (len(self._values) - table.shape[1])))

    def _clocked_table(self, lines: list[str]) -> FloatArray | None:
        """As `_plain_table`, for lines that start with clock times of one width."""
        end = lines[0].find(self._separator) if lines and [*self.layout.clocks] == [0] else -1
        if end < 0 or {line[end : end + 1] for line in lines} != {self._separator}:
            return None
        clocks_s = cell.aligned_clocks_s([line[:end] for line in lines])
        if clocks_s is None:
            return None
        table = self._plain_table(["0" + line[end:] for line in lines])
        if table is not None:
            table[:, 0] = clocks_s
        return table

    def _plain_table(self, lines: list[str]) -> FloatArray | None:
        """The lines at C speed, if they hold nothing but plain numbers."""
        if self._pending or not (lines and lines[0].strip()):
            return None
        text, separator = "".join(lines), self._separator
        if self._decimal != "." and "." in text:
            return None
        if self._decimal == "," != separator:
            text = text.replace(",", ".")
        if separator != SPACES and lines[0].endswith(f"{separator}\n"):
            text = text.replace(f"{separator}\n", "\n")
        if not text.strip():
            return None
        try:
            table = np.loadtxt(
                io.StringIO(text),
                delimiter=None if separator == SPACES else separator,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except (ValueError, TypeError):
            return None
        fits = self.layout.least_width <= table.shape[1] <= len(self._values)
        return table if fits and len(table) == len(lines) else None

    def add_rows(self, rows: Sequence[Line]) -> None:
        rows = without_units(rows, self.layout.cell_units)
        if self._decimal is None:
            self._find_decimal(rows)
        self._check_size(len(rows))
        width, gathered = len(self._values), max(map(len, self._values), default=0)
        data = [
            (line, cells if len(cells) == width else self._fitted(place, line, cells))
            for place, (line, cells) in enumerate(self._data(rows), gathered)
        ]
        self._append([self._column(data, at) for at in range(width)])

    def _find_decimal(self, rows: Iterable[Line]) -> None:
        data = [row for _, row in rows if not cell.is_comment(row)]
        self._decimal = cell.decimal_mark(chain.from_iterable(data), self._separator)
        # A column pasted from elsewhere may have the other mark.
        for at in self.layout.numeric if self._decimal else ():
            texts = [row[at] for row in data[:HEAD_ROWS] if at < len(row)]
            if len(shown := cell.marks_shown(texts)) == 1:
                self._own_marks[at] = shown.pop()

    def _data(self, rows: Sequence[Line]) -> Iterator[Line]:
        """The rows without comments, repeated headers and footers."""
        key = min(self.layout.numeric, default=0)
        for line, cells in rows:
            first = cells[key] if key < len(cells) else ""
            is_plain = isinstance(first, str) and first[:1].isdigit() and first[-1:].isdigit()
            if is_plain or self._is_data(cells, first):
                if self._pending:
                    yield from self._interruptions()
                yield line, cells
            elif not cell.filled(cells):
                if not self._pending:
                    yield line, cells
            elif cell.is_comment(cells):
                self._comments.append(cell.words_of(cells))
            elif cell.filled(cells) not in self.layout.headings:
                self._pending.append((line, cells))
                if len(self._pending) > _MOST_FOOTERS:
                    yield from self._interruptions()

    def _interruptions(self) -> Iterator[Line]:
        """Rows of words amid the data. A lone remark becomes a comment; others are faults."""
        for line, cells in self._pending:
            if len(self.layout.numeric) > 1 and cell.filled(cells) == [cells[0]]:
                self._comments.append(cell.words_of(cells))
            else:
                yield line, cells
        self._pending.clear()

    def _is_data(self, cells: Sequence[Cell], first: Cell) -> bool:
        if not cell.is_gap(first):
            return cell.is_value(first)
        lead = next((value for value in cells if not cell.is_gap(value)), None)
        return bool(cell.filled(cells)) if lead is None else cell.is_value(lead)

    def _fitted(self, place: int, line: int, cells: Sequence[Cell]) -> Sequence[Cell]:
        width = len(self._values)
        if self._separator and any(map(cell.is_value, cells[width:])):
            raise self._misfit(line, len(cells))
        if remark := cell.words_of(cells[width:]):
            self._comments.append(remark)
        if len(cells) < self.layout.least_width and cell.filled(cells):
            self._first_short = self._first_short or _ShortRow(place, line, len(cells))
            self._short_rows += 1
        return [*cells[:width], *[""] * (width - len(cells))]

    def _misfit(self, line: int, cells: int) -> ReadError:
        width = len(self._values)
        return ReadError(f"line {line} has {cells} values, but the table has {width} columns")

    def _column(self, rows: list[Line], at: int) -> FloatArray:
        if at in self._problems:
            return np.full(len(rows), np.nan)
        is_clock, parts = at in self.layout.clocks, self.layout.clocks.get(at, 0)
        decimal = self._own_marks.get(at) or self._decimal or "."
        if self._separator:
            texts = [str(cells[at]) for _, cells in rows]
            quick = cell.aligned_clocks_s(texts) if is_clock else _plain_numbers(texts, decimal)
            if quick is not None:
                return quick
        values = np.full(len(rows), np.nan)
        for index, (line, cells) in enumerate(rows):
            value = cell.clock_s(cells[at], parts) if is_clock else cell.number(cells[at], decimal)
            if value is not None:
                values[index] = value
            elif not cell.is_gap(cells[at]):
                name = self.layout.names[at] or f"column {at + 1}"
                kind = "clock time" if is_clock else "number"
                written = str(cells[at])[:20]
                self._problems[at] = f"line {line}: {name} is {written!r}, which is not a {kind}"
                break
        return values

    def _check_size(self, more_rows: int) -> None:
        if sum(map(len, self._values)) + more_rows * len(self._values) > MAX_VALUES:
            raise ReadError(f"it has more than the limit of {MAX_VALUES:,} values")

    def _append(self, columns: Iterable[FloatArray]) -> None:
        for values, column in zip(self._values, columns, strict=True):
            values.frombytes(column.tobytes())
        self._check_size(0)

    def _settle_short_rows(self, columns: list[FloatArray]) -> list[str]:
        """Refuses them, unless they are harmless. Gives the notes on what was done."""
        short, names = self._first_short, self.layout.names
        # Columns of unequal length, each with its own time, may end their rows early.
        times = [name for name in names if recognise(*name_and_unit(name, "")) == Meaning(TIME)]
        if short is None or (len(times) > 1 and self._separator != SPACES):
            return []
        # A logger that is switched off stops in the middle of its last row.
        if not (short.place and all(np.isnan(c[short.place + 1 :]).all() for c in columns)):
            lacking = columns[short.cells : self.layout.least_width]
            have_ended = all(np.isnan(column[short.place :]).all() for column in lacking)
            # Spaces, or a column without any value, leave open which cells a row lacks.
            is_clear = self._separator != SPACES and not np.isnan(lacking[-1]).all()
            if is_clear and (have_ended or self._short_rows >= _HABITUAL_ROWS):
                return [
                    f"Short rows, from line {short.line} on, were read as ending in empty cells."
                ]
            raise self._misfit(short.line, short.cells)
        for column in columns:
            column[short.place] = np.nan
        return [f"Line {short.line} is cut short, and was left out."]

    def block(self, name: str) -> Block:
        layout, columns = self.layout, [np.frombuffer(values) for values in self._values]
        notes = self._settle_short_rows(columns)
        columns = _without_padding(columns)
        for at, length in layout.lengths.items():
            if 2 * length <= len(columns[at]) + 1 and np.isnan(columns[at][length:]).all():
                self._problems[at] = (
                    f"{layout.names[at]} has only {length} samples, perhaps at a lower rate than "
                    "the rows; export it at the full rate, or give the instrument's own file"
                )
        channels = [
            Channel(heading, "s", _unwrapped(samples), problem=problem, is_time=True)
            if at in layout.clocks
            else Channel(heading, layout.units[at], samples, problem=problem)
            for at, (heading, samples) in enumerate(zip(layout.names, columns, strict=True))
            for problem in [self._problems.get(at)]
        ]
        while channels and not channels[-1].name and np.isnan(channels[-1].samples).all():
            channels.pop()
        footers = [cell.words_of(cells) for _, cells in self._pending]
        notes += [f"The text from line {n} on was left out." for n, _ in self._pending[:1]]
        comments = (*self._comments[:_MOST_COMMENTS], *footers)
        return Block(tuple(channels), name, comments, (*layout.notes, *notes))


def _plain_numbers(texts: list[str], decimal: str) -> FloatArray | None:
    """A column at C speed, if it holds nothing but plain numbers and empty cells."""
    joined = "\n".join([text or "nan" for text in texts])
    if decimal != "." and "." in joined:
        return None
    try:
        return np.array(joined.replace(decimal, ".").split("\n"), float).reshape(len(texts))
    except ValueError:
        return None


def _without_padding(columns: list[FloatArray]) -> list[FloatArray]:
    """Without empty rows at the end, or between every two rows. Any other may be a lost sample."""
    if not columns:
        return columns
    held = np.zeros(len(columns[0]), bool)
    for samples in columns:
        held |= ~np.isnan(samples)
    if held.sum() > 2 and not (held[1:] & held[:-1]).any():
        return [samples[held] for samples in columns]
    end = len(held) - int(held[::-1].argmax()) if held.any() else 0
    return [samples[:end] for samples in columns]


def _unwrapped(clock_s: FloatArray) -> FloatArray:
    """Clock times that run on past midnight, past 12:59, or past the hour in minutes alone."""
    known = ~np.isnan(clock_s)
    stamps_s = clock_s[known]
    latest_s = stamps_s.max(initial=0)
    period_s = _HOUR_S if latest_s < _HOUR_S else _DAY_S / 2 if latest_s < 13 * _HOUR_S else _DAY_S
    steps_s = np.diff(stamps_s, prepend=stamps_s[:1])
    turns = np.where(np.isclose(abs(steps_s), period_s, rtol=0.1), -np.sign(steps_s), 0)
    result = np.full(len(clock_s), math.nan)
    result[known] = stamps_s + period_s * turns.cumsum()
    return result
