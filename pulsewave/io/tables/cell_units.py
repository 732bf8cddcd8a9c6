"""Columns whose cells carry their unit, as in `80.5 mmHg`."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from pulsewave.io.names import is_unit
from pulsewave.io.tables.cells import Cell, Line, filled, is_gap, is_value

_QUANTITY = re.compile(r"(.{0,40}?\d)\s*(?![eE][+-]?\d)([^\W\d_].{0,20})")


def units_in_cells(head: Sequence[Line]) -> dict[int, str]:
    """By column, the unit in more than half of a table's first rows."""
    rows = [cells for _, cells in head if filled(cells)]
    endings = Counter(
        (at, match[2])
        for cells in rows
        for at, cell in enumerate(cells)
        if isinstance(cell, str) and (match := _QUANTITY.fullmatch(cell)) and is_value(match[1])
    )
    return {at: unit for (at, unit), n in endings.items() if n > len(rows) / 2 and is_unit(unit)}


def without_units(rows: Iterable[Line], units: Mapping[int, str]) -> list[Line]:
    """A cell in another unit stays as it is, and so is refused as no number."""
    if not units:
        return list(rows)
    return [
        (line, [_bare(cell, units[at]) if at in units else cell for at, cell in enumerate(cells)])
        for line, cells in rows
    ]


def _bare(cell: Cell, unit: str) -> Cell:
    if not isinstance(cell, str):
        return cell
    bare = cell.removesuffix(unit).rstrip()
    return bare if bare and (is_value(bare) or is_gap(bare)) else cell
