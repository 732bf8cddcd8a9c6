"""Open a roster's file, and settle its code page, sheet and columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from backend.ground.errors import InvalidError
from backend.ways.rosters.cells import read_sex
from backend.ways.rosters.headings import LABELS, REPEATABLE, ColumnRole, match_columns, recognise
from backend.ways.rosters.preview import Interview, RosterColumn
from frontend.language import gettext
from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io.tables import Cell, Table, read_tables, text_of
from pulsewave.io.tables.workbook import is_workbook

MAX_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 300
_EXAMPLES, _MOST_NOTES, _SHOWN_CHARS = 3, 50, 120
_FILLED_LINE = re.compile(rb"[0-9A-Za-z][^\r\n]*")


def shown(cell: Cell) -> str:
    """As much of a cell as a page needs, and nothing that Postgres cannot store."""
    text = text_of(cell)[:_SHOWN_CHARS].replace("\0", "")
    return text.encode(errors="replace").decode()


def open_sheet(content: bytes, interview: Interview) -> Table | None:
    """None while a question stands in the way."""
    # Counting lines first refuses a huge text file before it takes any memory.
    lines = () if is_workbook(content) else _FILLED_LINE.finditer(content)
    if any(islice(lines, MAX_ROWS + _MOST_NOTES, None)):
        raise _too_long()
    try:
        tables = _tables(content, interview)
    except ReadError as error:
        message = gettext("The file cannot be read: {cause}.").format(cause=error)
        raise InvalidError(message, field="file") from None
    if tables is None or (table := _choose(tables, interview)) is None:
        return None
    if len(table.rows) > MAX_ROWS or len(table.columns) > MAX_COLUMNS:
        raise _too_long()
    interview.preview.notes += map(shown, table.notes[:_MOST_NOTES])
    if more := table.notes[_MOST_NOTES:]:
        interview.preview.notes.append(gettext("More lines left out: {n}").format(n=len(more)))
    interview.preview.counts.rows = len(table.rows)
    return table


def settle_columns(table: Table, interview: Interview) -> list[ColumnRole]:
    """Each column's role. What is amiss with them goes to the preview's problems."""
    matched = match_columns(table.columns)
    roles = [interview.choices.columns.get(at) or role for at, role in enumerate(matched)]
    for at, (heading, role) in enumerate(zip(table.columns, roles, strict=True)):
        filled = (shown(row.cells[at]) for row in table.rows if row.cells[at] != "")
        examples = list(islice(filled, _EXAMPLES))
        heading_shown = shown(heading) or gettext("Column {number}").format(number=at + 1)
        interview.preview.columns.append(
            RosterColumn(heading=heading_shown, role=role, examples=examples)
        )
    interview.preview.problems += _problems(table, roles)
    return roles


def _too_long() -> InvalidError:
    message = gettext("A roster may have up to {rows} rows and {columns} columns.")
    return InvalidError(message.format(rows=f"{MAX_ROWS:,}", columns=MAX_COLUMNS), field="file")


def _tables(content: bytes, interview: Interview) -> list[Table] | None:
    try:
        return read_tables(content, is_heading=recognise)
    except AmbiguityError as error:
        options = {page: f"{shown(names)} ({page})" for page, names in error.choices.items()}
    page = interview.ask("encoding", gettext("Which of these is spelt rightly?"), options)
    return read_tables(content, encoding=page, is_heading=recognise) if page else None


def _choose(tables: Sequence[Table], interview: Interview) -> Table | None:
    if len(tables) == 1:
        return tables[0]
    options = {
        str(at + 1): gettext("{sheet} (rows: {n})").format(sheet=shown(t.name), n=len(t.rows))
        for at, t in enumerate(tables)
    }
    likely = [
        key
        for key, table in zip(options, tables, strict=True)
        if table.rows
        and {ColumnRole.NAME, ColumnRole.FIRST_NAME} & set(match_columns(table.columns))
    ]
    only = likely[0] if len(likely) == 1 else None
    sheet = interview.ask("sheet", gettext("Which sheet holds the roster?"), options, only)
    return tables[int(sheet) - 1] if sheet else None


def _problems(table: Table, roles: Sequence[ColumnRole]) -> list[str]:
    if not table.rows:
        return [gettext("The table has no rows under its headings.")]
    if _is_a_person(table.columns):
        return [gettext("The first row is a person. Put a row of headings above it.")]
    needed = {
        ColumnRole.NAME: {ColumnRole.NAME, ColumnRole.FIRST_NAME},
        ColumnRole.SEX: {ColumnRole.SEX, ColumnRole.AGE_AND_SEX},
        ColumnRole.AGE: {ColumnRole.AGE, ColumnRole.AGE_AND_SEX, ColumnRole.BIRTH_DATE},
    }
    problems = [
        gettext("Choose the column for “{role}”.").format(role=gettext(LABELS[role]))
        for role, ways in needed.items()
        if not ways & set(roles)
    ]
    problems += [
        gettext("Choose only one column for “{role}”.").format(role=gettext(LABELS[role]))
        for role in ColumnRole
        if role not in REPEATABLE and roles.count(role) > 1
    ]
    if roles.count(ColumnRole.SYSTOLIC) != roles.count(ColumnRole.DIASTOLIC):
        problems.append(gettext("Choose a diastolic column for each systolic one."))
    return problems


def _is_a_person(headings: Sequence[str]) -> bool:
    if not any(map(recognise, headings)):
        for heading in headings:
            with suppress(InvalidError):
                if read_sex(heading):
                    return True
    return False
