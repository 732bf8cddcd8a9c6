"""Tables whose samples run along the rows."""

from collections.abc import Sequence
from itertools import takewhile, zip_longest

from pulsewave.io.tables.cells import Cell, Line, filled, is_gap, is_value
from pulsewave.io.tables.delimited import SPACES

MOST_ROWS = 200
NOTE = "The samples run along the rows, so each row was read as a column."
_FEWEST_SAMPLES = 60
# A table is on its side if it is this many times as wide as it is long.
_WIDER = 5
# A name and a unit.
_MOST_LABELS = 2


def split_wide(lines: list[str]) -> tuple[list[Line], str]:
    """Each line's cells, however many, and their separator."""
    longest = max(lines, key=len, default="").replace(", ", ",")
    marks = (mark for mark in ("\t", ";", "|", SPACES) if longest.count(mark) >= _FEWEST_SAMPLES)
    separator = next(marks, ",")
    parted = (line.strip("\r\n[]\ufeff\x1a").split(separator.strip(" ") or None) for line in lines)
    rows = [[cell.strip().strip('"') for cell in cells] for cells in parted]
    return list(enumerate(rows, 1)), separator


def upright(rows: Sequence[Line]) -> tuple[list[Line], list[Sequence[Cell]]] | None:
    """The rows turned into columns, and the titles among them. None for an ordinary table."""
    held = [cells for _, cells in rows if any(cell != "" for cell in cells)]
    wide = [cells for cells in held if len(filled(cells)) >= _FEWEST_SAMPLES]
    if not wide or max(map(len, wide)) < _WIDER * len(held):
        return None
    labels = [
        list(takewhile(lambda cell: not is_value(cell), cells[: _MOST_LABELS + 1]))
        for cells in wide
    ]
    labels = [[] if all(map(is_gap, own)) else own for own in labels]
    depth = max(map(len, labels))
    if depth > _MOST_LABELS:
        return None
    columns = [
        [*own, *[""] * (depth - len(own)), *cells[len(own) or depth * (cells[0] == "") :]]
        for own, cells in zip(labels, wide, strict=True)
    ]
    titles = [cells for cells in held if len(filled(cells)) < _FEWEST_SAMPLES]
    return list(enumerate(zip_longest(*columns, fillvalue=""), 1)), titles
