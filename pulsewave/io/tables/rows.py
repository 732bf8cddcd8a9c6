"""A table as rows of cells under a header.

- The file may be CSV, TSV or other text, or XLSX, XLS or ODS. Hidden sheets are left out.
- Text may be UTF-8, UTF-16, UTF-32 or a legacy code page. A byte-order mark settles which.
- Cells may be parted by commas, semicolons, tabs, bars or spaces, or by what a `sep=;` line says.
- Numbers may have a decimal point or comma, and thousands parted by the other mark, a space or an
  apostrophe.
- Titles, `#` comments, empty rows and columns, repeated headers, footers, and the index column of
  pandas or R are passed over.
- A workbook is opened in a process of its own, for up to 300 s.
"""

import io
import os
import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io.spreadsheet import unguarded
from pulsewave.io.tables.cells import (
    Cell,
    Line,
    decimal_mark,
    filled,
    is_comment,
    is_value,
    text_of,
    words_of,
)
from pulsewave.io.tables.decoding import decode
from pulsewave.io.tables.delimited import find_separator, split
from pulsewave.io.tables.workbook import MAX_CELLS, is_workbook, read_workbook

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
_HEADER_WITHIN_ROWS = 50
_MOST_FOOTERS = 10
_FOOTER = re.compile(
    r"((grand )?totals?|end of \w+|page \d+|generated|exported|printed|prepared|created"
    r"|\(?\d+ (rows?|records?))\b|(sum|count|mean|average|end|notes?|source) ?(:|$)|[-=*_]{3}",
    re.IGNORECASE,
)

Source = str | os.PathLike[str] | bytes


@dataclass(frozen=True, slots=True)
class Row:
    """A row with a cell for each column, and its line in the file or its number in the sheet.

    Text is trimmed, and an empty cell is "". A workbook's numbers, dates and times keep their
    types. `written` counts the row's values in the file: fewer than the table's `width` were
    padded, and `overflows` means that values past the header were cut, which a caller must report.
    """

    line: int
    cells: tuple[Cell, ...]
    written: int
    overflows: bool


@dataclass(frozen=True)
class Table:
    """A text file or one sheet, without its empty rows, empty columns and repeated headers.

    `columns` are as written, and may be empty or repeat. `above` are the titles and comments.
    `notes` say what was assumed or left out, such as a code page or a footer: show them.
    `name` is the sheet's, and `separator` the text file's.
    """

    name: str
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    header_line: int
    width: int
    separator: str
    above: tuple[str, ...]
    notes: tuple[str, ...]

    def decimal(self, columns: Iterable[int] | None = None) -> str:
        """The decimal mark for `number`, from these columns or all. It may be an ambiguity."""
        places = range(len(self.columns)) if columns is None else list(columns)
        cells = (row.cells[at] for row in self.rows for at in places)
        return decimal_mark(cells, self.separator) or "."


def read_tables(
    source: Source,
    *,
    encoding: str | None = None,
    is_heading: Callable[[str], object] | None = None,
    ask: bool = True,
    merged_as: str = "",
    prepare: Callable[[list[Line]], list[Line]] = list,
) -> list[Table]:
    """The table of a text file, or one for each visible sheet, from a path or the file's bytes.

    `is_heading` knows the caller's column names, and so finds the header under any title. An
    unclear code page is an `AmbiguityError` for `encoding`, or only a note if `ask` is false.
    `merged_as` stands in the lower rows of a merged cell. `prepare` may rework each sheet's lines.
    """
    data = _bytes(source)
    if is_workbook(data):
        sheets, separator, notes = read_workbook(data, merged_as), "", []
    else:
        text, codec = decode(data, encoding, ask=ask)
        if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
            raise ReadError(f"it has more than the limit of {MAX_ROWS:,} rows")
        lines = io.StringIO(text, newline=None).readlines()
        separator, skipped = find_separator(lines, ".")
        if text.count(separator) > MAX_CELLS:
            raise ReadError(f"it has more than the limit of {MAX_CELLS:,} cells")
        sheets = [("", list(split(lines[skipped:], separator, 1 + skipped)))]
        notes = [] if codec.startswith("utf") else [f"The text was read as {codec}."]
    held = [(name, [row for row in rows if _has_content(row[1])]) for name, rows in sheets]
    tables = [
        _table(name, prepare(rows), separator, notes, is_heading) for name, rows in held if rows
    ]
    if not tables:
        raise ReadError("the file is empty")
    return tables


def read_table(
    source: Source,
    *,
    block: int | str | None = None,
    encoding: str | None = None,
    is_heading: Callable[[str], object] | None = None,
    ask: bool = True,
) -> Table:
    """One of `read_tables`. `block` is a sheet's name or number, needed if several could be it."""
    tables = read_tables(source, encoding=encoding, is_heading=is_heading, ask=ask)
    likely = [
        at
        for at, table in enumerate(tables)
        if table.rows and (any(map(is_heading, table.columns)) if is_heading else table.width > 1)
    ]
    return tables[choose_block([table.name for table in tables], block, likely)]


def choose_block(names: Sequence[str], block: int | str | None, likely: Sequence[int]) -> int:
    """The index of the block with that number or name, or else of the only likely one."""
    numbers = {str(at + 1): at for at in range(len(names))}
    offered = list(likely if likely and block is None else numbers.values())
    cause = f"it has {len(names)} blocks or sheets"
    if block is not None:
        asked = str(block).strip().casefold()
        named = [at for at, name in enumerate(names) if name.casefold() == asked]
        if asked in numbers or len(named) == 1:
            return numbers[asked] if asked in numbers else named[0]
        cause = f"it has no one block or sheet {block!r}"
    elif len(offered) == 1:
        return offered[0]
    raise AmbiguityError(cause, "block", {str(at + 1): names[at] or str(at + 1) for at in offered})


def _bytes(source: Source) -> bytes:
    try:
        size = len(source) if isinstance(source, bytes) else Path(source).stat().st_size
        if size > MAX_BYTES:
            raise ReadError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
        return source if isinstance(source, bytes) else Path(source).read_bytes()
    except OSError as error:
        raise ReadError((error.strerror or "it cannot be read").lower()) from error


def _table(
    name: str,
    lines: list[Line],
    separator: str,
    notes: list[str],
    is_heading: Callable[[str], object] | None,
) -> Table:
    at = _header_at([cells for _, cells in lines[:_HEADER_WITHIN_ROWS]], is_heading)
    header = [" ".join(text_of(cell).split()) for cell in lines[at][1]]
    first = filled(lines[at][1])
    body = [line for line in lines[at + 1 :] if filled(line[1]) != first]
    if len(body) * len(header) > MAX_CELLS:
        raise ReadError(f"it has more than the limit of {MAX_CELLS:,} cells")
    end = _footer_at(body, len(first))
    left_out = [line for index, line in enumerate(body) if index >= end or _is_remark(line[1])]
    body = [line for line in body[:end] if not _is_remark(line[1])]
    kept = [
        place
        for place, heading in enumerate(header)
        if heading or any(place < len(cells) and cells[place] != "" for _, cells in body)
    ]
    width = max(place for place, heading in enumerate(header) if heading) + 1
    rows = tuple(
        Row(
            line,
            tuple(_cell(cells[place]) if place < len(cells) else "" for place in kept),
            len(cells),
            bool(filled(cells[len(header) :])),
        )
        for line, cells in body
    )
    return Table(
        name=name,
        columns=tuple(unguarded(header[place]) for place in kept),
        rows=rows,
        header_line=lines[at][0],
        width=width,
        separator=separator,
        above=tuple(words_of(cells) for _, cells in lines[:at]),
        notes=(*notes, *(f"Line {n} was left out: {words_of(row)}" for n, row in left_out)),
    )


def _cell(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    cell = cell.replace("\xa0", " ").replace("\0", "")
    # ="0123" is how a CSV file keeps Excel from dropping the zero.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else unguarded(cell)


def _has_content(cells: Sequence[Cell]) -> bool:
    """False for an empty row, and for a rule drawn in dashes."""
    return any(not isinstance(cell, str) or cell.strip("-=_*`~+ \0") for cell in cells)


def _is_remark(cells: Sequence[Cell]) -> bool:
    return is_comment(cells) and len(filled(cells)) == 1


def _header_at(rows: list[Sequence[Cell]], is_heading: Callable[[str], object] | None) -> int:
    if is_heading:
        known = [sum(bool(is_heading(text_of(cell))) for cell in filled(row)) for row in rows]
        if max(known) > 1:
            return known.index(max(known))
    counts = [len(filled(row)) for row in rows]
    usual = statistics.median_low(counts)
    wide = [
        at
        for at, row in enumerate(rows)
        if counts[at] + (row[0] == "") >= usual
        and counts[at] + (row[0] == "") > max(counts) / 2
        and not (is_comment(row) and str(row[0]).startswith(("# ", "//")))
    ]
    first = wide[0] if wide else 0
    # "Camp, 12" above a table of two columns is as wide as the header, but holds a value.
    if first + 1 in wide and any(map(is_value, rows[first])):
        return first + (not any(map(is_value, rows[first + 1])) and counts[first] == 2)
    return first


def _footer_at(body: list[Line], columns: int) -> int:
    """Where the footers start. A sparse row is one only if it is set apart, or worded like one."""
    end = len(body)
    for at in range(len(body) - 1, max(len(body) - 1 - _MOST_FOOTERS, 0), -1):
        line, cells = body[at]
        values = filled(cells)
        worded = _FOOTER.match(text_of(values[0]))
        is_total = text_of(values[0]).lower().rstrip(":") in ("total", "totals", "grand total")
        if not is_total and len(values) > max(columns // 2, 1):
            break
        apart = line > body[at - 1][0] + 1 and len(values) == 1 and columns > 2
        if is_total or (columns > 1 and worded) or (apart and len(words_of(cells).split()) > 4):
            end = at
    return end
