"""Where a table of numbers starts, and what the rows above it say."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace

from pulsewave.io.names import AREA, ECG, is_unit, name_and_unit, one_unit, recognise
from pulsewave.io.stated_rate import stated_rate_hz, words_on_rate
from pulsewave.io.tables.cell_units import units_in_cells, without_units
from pulsewave.io.tables.cells import (
    Cell,
    Line,
    clock_s,
    filled,
    is_comment,
    is_missing,
    is_value,
    parts_of_second,
    text_of,
    words_of,
)
from pulsewave.io.tables.listed import find_listing, whole_line

HEAD_ROWS = 600
# More rows of numbers than this are data, and not a date or a count among the titles.
_STRAY_ROWS = 4
_ROWS_JUDGED = 40
_SETTINGS_WITHIN_ROWS = 100


@dataclass(frozen=True)
class Layout:
    """`names` and `units` have an entry for each column. The data start on `first_line`.

    `numeric` columns hold numbers or, if in `clocks`, clock times. `headings` are the rows that
    may come again, and a row with fewer than `least_width` cells has lost some. `cell_units` are
    the units that follow each number in their columns. `clocks` gives each clock's
    `parts_of_second`, and `lengths` the samples that the header states for a column.
    """

    names: list[str]
    units: list[str]
    cell_units: dict[int, str]
    numeric: list[int]
    clocks: dict[int, int]
    first_line: int
    least_width: int
    headings: list[list[Cell]]
    above: tuple[str, ...]
    notes: tuple[str, ...]
    lengths: dict[int, int] = field(default_factory=dict)


def find_layout(head: Sequence[Line]) -> Layout:
    """The layout that a table's first rows show."""
    listing = find_listing(head)
    if listing is None:
        return _layout(head)
    layout = _layout([row for row in head if row[0] > listing.last_line])
    above = (whole_line(cells) for line, cells in head if line <= listing.last_line)
    layout = replace(layout, above=(*filter(None, above), *layout.above))
    if any(layout.names) or len(layout.names) > len(listing.names):
        return layout
    units = _padded(listing.units, len(listing.names))
    return replace(layout, names=listing.names, units=units, lengths=listing.lengths)


def _layout(head: Sequence[Line]) -> Layout:
    cell_units = units_in_cells(head)
    lines = [(line, cells) for line, cells in without_units(head, cell_units) if filled(cells)]
    # As comments, they are taken neither for the names nor for samples.
    settings = _rate_lines([cells for _, cells in lines])
    rows = [[f"# {settings[at]}"] if at in settings else row for at, (_, row) in enumerate(lines)]
    sample = _sample(rows)
    numeric = _numeric_columns(sample)
    header, unit_row, start = _parts(rows, numeric, settings)
    data = rows[start : start + _ROWS_JUDGED]
    names = [] if header is None else _names(rows, header, data)
    width = len(names) or max(map(_used_width, sample), default=0)
    units = [] if unit_row is None else _units(rows[unit_row], data)
    named = [at for at, name in enumerate(names) if _known([name])]
    skipped = [at for at in range(start) if header is not None and at > header and at != unit_row]
    return Layout(
        names=_padded(names, width),
        units=[one_unit(u, cell_units.get(at, "")) for at, u in enumerate(_padded(units, width))],
        cell_units=cell_units,
        numeric=[at for at in numeric if at < width],
        clocks={
            at: parts_of_second(row[at] for row in rows[start:] if at < len(row))
            for at in numeric
            if _mostly_clocks(sample, at)
        },
        first_line=lines[start - 1][0] + 1 if start else lines[0][0] if lines else 1,
        least_width=min(width, max([*numeric, *named], default=0) + 1),
        headings=[filled(row) for _, row in lines[:start]],
        above=tuple(
            settings.get(at) or whole_line(rows[at])
            for at in range(start)
            if at not in (header, unit_row)
        ),
        notes=tuple(
            f"Line {lines[at][0]} was left out: {words_of(rows[at])}"
            for at in skipped
            if any(map(is_value, rows[at]))
        ),
    )


def _rate_lines(rows: list[Sequence[Cell]]) -> dict[int, str]:
    """The first rows that state the rate, in one line or as a name over its value."""
    found = {}
    for at, row in enumerate(rows[:_SETTINGS_WITHIN_ROWS]):
        if not words_on_rate([line := whole_line(row)]):
            continue
        if stated_rate_hz([line]) and not _known(row):
            found[at] = line
        # A column of rates has more rows of the same shape.
        elif len(below := rows[at + 1 : at + 3]) == 2 and _shape(below[0]) != _shape(below[1]):
            pairs = (
                f"{name}: {text_of(value)}" for name, value in zip(row, below[0], strict=False)
            )
            if not _known(row) and (pair := next((p for p in pairs if stated_rate_hz([p])), None)):
                found |= {at: line, at + 1: f"{whole_line(below[0])} ({pair})"}
    return found


def _shape(row: Sequence[Cell]) -> list[bool]:
    return list(map(is_value, filled(row)))


def _parts(
    rows: list[Sequence[Cell]], numeric: list[int], settings: Container[int]
) -> tuple[int | None, int | None, int]:
    """Which rows hold the names and the units, and at which one the data start."""
    is_data = [_starts_with_value(row, numeric) for row in rows]
    if len(rows) > 1 and _is_numbering(rows[0]) and not _is_numbering(rows[1]):
        is_data[0] = False
    labels = [
        at for at, row in enumerate(rows) if not is_data[at] and _cover(row, numeric) * 2 >= 1
    ]
    labels = [at for at in labels if at not in settings]
    if labels and sum(is_data[: labels[0]]) > _STRAY_ROWS:
        labels = []
    if pairs := [at for at in labels if list(rows[at][:2]) == ["X", "Y"]]:
        labels = pairs[:1]
    known = [at for at in labels if _known(rows[at]) and sum(is_data[:at]) <= _STRAY_ROWS]
    after = max(known, key=lambda at: _known(rows[at])) if known else min(labels, default=0)
    start = next((at for at in range(after, len(rows)) if is_data[at]), len(rows))
    header, units = _headings(rows, [at for at in labels if at < start], numeric)
    if header is not None:
        # Missing values at the very start are samples too.
        while start - 1 > header and all(map(is_missing, rows[start - 1])) and start - 1 != units:
            start -= 1
    return header, units, start


def _names(rows: list[Sequence[Cell]], header: int, data: list[Sequence[Cell]]) -> list[str]:
    names = _labels(rows[header], data)
    if len(names) > 1 and names == ["X", "Y"] * (len(names) // 2) and header:
        # WebPlotDigitizer names each curve in the row above its pair of columns.
        curves = _padded(list(map(text_of, rows[header - 1])), len(names))
        return [curves[at - 1] if at % 2 else "time" for at in range(len(names))]
    return names


def _units(row: Sequence[Cell], data: list[Sequence[Cell]]) -> list[str]:
    units = (unit.strip("()[]{} ") for unit in _labels(row, data))
    return ["" if is_missing(unit) else unit for unit in units]


def _padded(texts: list[str], width: int) -> list[str]:
    return (texts + [""] * width)[:width]


def _sample(rows: list[Sequence[Cell]]) -> list[Sequence[Cell]]:
    """Rows that are surely data: those with values, from the later half."""
    valued = [row for row in rows if any(map(is_value, row[:20])) and not is_comment(row)]
    later = valued[len(valued) // 2 :] if len(valued) > _ROWS_JUDGED else valued
    return later[:_ROWS_JUDGED]


def _numeric_columns(sample: list[Sequence[Cell]]) -> list[int]:
    columns = range(max(map(len, sample), default=0))
    held = {at: [r[at] for r in sample if at < len(r) and not is_missing(r[at])] for at in columns}
    return [at for at, cells in held.items() if 0 < len(cells) <= 2 * sum(map(is_value, cells))]


def _starts_with_value(row: Sequence[Cell], numeric: list[int]) -> bool:
    cells = (row[at] for at in numeric if at < len(row) and not is_missing(row[at]))
    return is_value(next(cells, "")) and not is_comment(row)


def _is_numbering(row: Sequence[Cell]) -> bool:
    """The header that pandas gives to columns without names, beside its index."""
    return row[0] == "" and list(map(text_of, row[1:])) == list(map(str, range(len(row) - 1)))


def _cover(row: Sequence[Cell], numeric: list[int]) -> float:
    """For what share of the columns of numbers the row has a cell."""
    return min(len(filled(row)) / len(numeric), 1) if numeric else 1


def _known(row: Sequence[Cell]) -> int:
    """How many of its cells name a channel or the time. `ECG` or `Area` may as well be a title."""
    meanings = (recognise(*name_and_unit(text_of(cell), "")) for cell in filled(row)[:50])
    return sum(meaning.quantity not in (ECG, AREA) for meaning in meanings if meaning)


def _is_units(row: Sequence[Cell]) -> bool:
    cells = [text_of(cell) for cell in filled(row) if not is_missing(cell)]
    units = [c for c in cells if is_unit(c) or c[0] in "([" or c.lower().startswith(("hh:", "h:"))]
    return bool(units) and len(units) * 2 >= len(cells)


def _headings(
    rows: list[Sequence[Cell]], labels: list[int], numeric: list[int]
) -> tuple[int | None, int | None]:
    """Which rows hold the names and the units."""
    if not labels:
        return None, None
    header = max(
        labels,
        key=lambda at: (_known(rows[at]), not _is_units(rows[at]), _cover(rows[at], numeric), at),
    )
    # One cell above several columns is a title, unless it names a channel.
    if len(filled(rows[header])) == 1 < len(numeric) and not _known(rows[header]):
        return None, None
    below = range(header + 1, min(max(labels) + 2, len(rows)))
    units = (at for at in below if _is_units(rows[at]) and not any(map(is_value, rows[at])))
    return header, next(units, None)


def _labels(row: Sequence[Cell], data: list[Sequence[Cell]]) -> list[str]:
    names = [" ".join(text_of(cell).split()).strip("'") for cell in row]
    width = max(map(_used_width, data), default=len(names))
    if is_comment(row):
        names[0] = names[0].lstrip("#%/ ")
        if not names[0] and len(names) > width:
            del names[0]
    # Tabs are doubled in a header to line it up.
    if len(filled(names)) == width < _used_width(names) and all(len(r) == width for r in data):
        return [name for name in names if name]
    # R leaves out the heading of its row numbers.
    firsts = [text_of(cells[0]) for cells in data]
    is_index = all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts)
    if len(data) > 2 and is_index and all(_used_width(cells) == len(names) + 1 for cells in data):
        return ["", *names]
    return names


def _used_width(row: Sequence[Cell]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell != ""), default=0)


def _mostly_clocks(sample: list[Sequence[Cell]], at: int) -> bool:
    cells = [row[at] for row in sample if at < len(row) and not is_missing(row[at])]
    # 10:15 alone may be hours or minutes, and no signal is timed by it.
    if all(re.fullmatch(r"(.* )?\d+:\d\d", str(cell)) for cell in cells):
        return False
    return 2 * sum(clock_s(cell) is not None for cell in cells) > len(cells)
