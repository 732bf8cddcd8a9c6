"""Turn the sheets of a paper-style register into one plain table, with a row for each person."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from backend.ways.rosters.cells import holds_pressure, is_ditto, shown
from backend.ways.rosters.headings import (
    LABELS,
    NAMES,
    READINGS,
    ColumnRole,
    match_columns,
    role_of,
)
from backend.ways.rosters.reading_headings import WRITTEN_DATE, wording_of
from backend.ways.rosters.vocabulary import CAPTIONS, DITTO_MARK, SERIALS, joined, plain_words
from frontend.language import gettext
from pulsewave.io.tables import Cell, Row, Table, text_of

# A later sheet's rows are numbered from a multiple of this, so that each has a number of its own.
SHEET_ROWS = 10_000_000
_BAND = re.compile(r"(.+?) ?(?::-?|[-–=]) ?(.+)")
_NEXT_LABEL = re.compile(r"[,;|]? +(?=[^\s\d:]+ ?:)")
_MOST_BAND_CELLS, _LONGEST_BAND = 4, 200
_BANDED = (ColumnRole.PLACE, ColumnRole.VISIT_DATE)
_LETTERED = (["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x"], list("abcdefghij"))
_NUMBERED = re.compile(r"[(\[]?(\d{1,6})[.)\]]?")


@dataclass(frozen=True)
class Register:
    """`sheets` has their names, if there are several."""

    columns: Sequence[str]
    rows: Sequence[Row]
    sheets: Sequence[str]
    notes: Sequence[str]


def located(row: int, sheets: Sequence[str]) -> tuple[str | None, int]:
    """The sheet's name, and the row's number on it."""
    return (sheets[row // SHEET_ROWS], row % SHEET_ROWS) if sheets else (None, row)


def row_label(row: int, sheets: Sequence[str]) -> str:
    sheet, line = located(row, sheets)
    words = gettext("{sheet}, row {number}") if sheet else gettext("Row {number}")
    return words.format(sheet=sheet, number=line)


def gather(tables: Sequence[Table]) -> Register:
    """Columns that mean the same are lined up, whatever their order and wording on each sheet."""
    plain = [_without_furniture(table) for table in tables]
    if len(plain) == 1:
        return Register(plain[0].columns, plain[0].rows, (), plain[0].notes)
    keyed = [_column_keys(table.columns) for table in plain]
    columns: dict[object, str] = {}
    for table, keys in zip(plain, keyed, strict=True):
        for key, at in keys.items():
            columns.setdefault(key, table.columns[at])
    rows: list[Row] = []
    for sheet, (table, keys) in enumerate(zip(plain, keyed, strict=True)):
        places = [keys.get(key) for key in columns]
        for row in table.rows:
            cells = tuple("" if at is None else row.cells[at] for at in places)
            rows.append(replace(row, line=sheet * SHEET_ROWS + row.line, cells=cells))
    notes = [f"{table.name}: {note}" for table in plain for note in table.notes]
    return Register(list(columns.values()), rows, [shown(t.name) for t in plain], notes)


def _column_keys(headings: Sequence[str]) -> dict[object, int]:
    seen: Counter[object] = Counter()
    keys: dict[object, int] = {}
    for at, (heading, role) in enumerate(zip(headings, match_columns(headings), strict=True)):
        wording = wording_of(heading)
        key = heading.casefold() if role is ColumnRole.UNUSED else (role, wording.tag, wording.day)
        seen[key] += 1
        keys[key, seen[key]] = at
    return keys


def _without_furniture(table: Table) -> Table:
    """Ditto marks take the value above, and a band such as "Village: Rampur" fills its column."""
    columns, roles = list(table.columns), match_columns(table.columns)
    serials = {at for at, heading in enumerate(columns) if _is_serial(at, heading)}
    bands = {row.line: found for row in table.rows if (found := _bands(row.cells))}
    banded = {role for found in bands.values() for role in found}
    for role in _BANDED:
        if role in banded and role not in roles:
            columns.append(LABELS[role])
            roles.append(role)
    titled = {role: value for line in table.above for role, value in _bands([line]).items()}
    band = {role: value for role, value in titled.items() if role in banded}
    rows, notes = [], list(table.notes)
    above: list[Cell] = [""] * len(columns)
    for row in table.rows:
        if row.line in bands:
            band |= bands[row.line]
            words = gettext("Line {n} holds for the rows under it: {text}")
            notes.append(words.format(n=row.line, text=", ".join(bands[row.line].values())))
        elif _is_furniture(row, serials):
            text = " ".join(text_of(cell) for cell in row.cells if cell != "")
            if any(row.cells[at] != "" and joined(text_of(row.cells[at])) for at in serials):
                # The caption may name another village.
                band.pop(ColumnRole.PLACE, None)
            notes.append(gettext("Line {n} was left out: {text}").format(n=row.line, text=text))
        else:
            cells = _repeated([*row.cells, *[""] * (len(columns) - len(row.cells))], above, roles)
            for role, value in band.items():
                cells[roles.index(role)] = cells[roles.index(role)] or value
            rows.append(Row(row.line, tuple(cells), row.written, row.overflows))
            above = cells
    return replace(table, columns=tuple(columns), rows=tuple(rows), notes=tuple(notes))


def _repeated(cells: list[Cell], above: list[Cell], roles: list[ColumnRole]) -> list[Cell]:
    """A mark with nothing to repeat stays, as an error. So does one for another's pressure."""
    marks = [at for at, cell in enumerate(cells) if is_ditto(cell)]
    merged_name = any(roles[at] in NAMES and cells[at] == DITTO_MARK for at in marks)
    for at in marks:
        if roles[at] in READINGS:
            cells[at] = "" if merged_name and cells[at] == DITTO_MARK else cells[at]
        elif above[at] != "":
            cells[at] = above[at]
    return cells


def _is_serial(at: int, heading: str) -> bool:
    return joined(heading) in SERIALS or (at == 0 and not joined(heading))


def _bands(cells: Sequence[Cell]) -> dict[ColumnRole, str]:
    """What a row says of those under it, if it says nothing else."""
    if len(cells) - cells.count("") > _MOST_BAND_CELLS:
        return {}
    texts = [text_of(cell)[:_LONGEST_BAND] for cell in cells if cell != ""]
    if len(texts) == 2 and role_of(texts[0]) in _BANDED and not _BAND.fullmatch(texts[0]):
        texts = [f"{texts[0].rstrip(':')}: {texts[1]}"]
    if len(texts) == 1 and ":" not in texts[0] and cells[0] != "":
        (first, _, after), (before, _, last) = texts[0].partition(" "), texts[0].rpartition(" ")
        if WRITTEN_DATE.fullmatch(texts[0]):
            return {ColumnRole.VISIT_DATE: texts[0]}
        for label, value in ((first, after), (last, before)):
            if role_of(label) is ColumnRole.PLACE and value and not _BAND.fullmatch(texts[0]):
                return {ColumnRole.PLACE: value}
    found = {}
    for text in chain.from_iterable(map(_labelled_parts, texts)):
        if (band := _BAND.fullmatch(text)) and role_of(band[1]) in _BANDED:
            found[role_of(band[1])] = band[2].strip()
        elif ":" not in text or holds_pressure(text):
            return {}
    return found


def _labelled_parts(text: str) -> list[str]:
    """ "Village: Rampur, Block: Sadar" has two."""
    label, colon, rest = text.partition(":")
    first, *others = _NEXT_LABEL.split(rest.strip())
    return [label + colon + first, *others]


def _is_furniture(row: Row, serials: set[int]) -> bool:
    """A numbered row that was never filled in, a caption, or the numbers of the columns."""
    said = (cell for at, cell in enumerate(row.cells) if at not in serials)
    if not row.overflows and all(cell in ("", "-") or is_ditto(cell) for cell in said):
        captions = [text_of(row.cells[at]) for at in serials]
        return not any(holds_pressure(text) or WRITTEN_DATE.search(text) for text in captions)
    texts = [cell for cell in row.cells if isinstance(cell, str) and cell[:1].isalpha()]
    if len(texts) == 1 and CAPTIONS.intersection(plain_words(texts[0])[:1]):
        return not any(map(holds_pressure, row.cells))
    if row.cells[0] in ("I", "i", "A", "a"):
        labels = [text_of(cell).lower() for cell in row.cells if cell != ""]
        return len(labels) > 2 and any(labels[:10] == run[: len(labels)] for run in _LETTERED)
    figures = []
    for cell in row.cells:
        if cell != "":
            # Excel takes (1) for a negative number.
            if not (found := _NUMBERED.fullmatch(text_of(cell).removeprefix("-"))):
                return False
            figures.append(int(found[1]))
    return len(figures) > 2 and figures == list(range(1, len(figures) + 1))
