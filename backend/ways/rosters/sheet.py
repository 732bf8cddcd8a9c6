"""Open a roster's file, and settle its code page, sheet and columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, permutations

from backend.ground.errors import InvalidError
from backend.ways.rosters.cells import holds_age_and_sex, holds_pressure, read_sex, shown
from backend.ways.rosters.heading_rows import join_headings
from backend.ways.rosters.headings import (
    HALVES,
    LABELS,
    NAMES,
    REPEATABLE,
    ColumnRole,
    match_columns,
    recognise,
)
from backend.ways.rosters.preview import ALL_SHEETS, Interview, RosterColumn
from backend.ways.rosters.register import Register, gather
from backend.ways.rosters.unmatched import ask_about_unmatched, role_by_cells
from backend.ways.rosters.vocabulary import DITTO_MARK
from frontend.language import gettext
from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io.tables import Table, read_tables
from pulsewave.io.tables.workbook import is_workbook

MAX_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 300
_EXAMPLES, _MOST_NOTES, _CELLS_JUDGED = 3, 50, 50
_NEEDED = {
    ColumnRole.NAME: NAMES,
    ColumnRole.SEX: {ColumnRole.SEX, ColumnRole.AGE_AND_SEX},
    ColumnRole.AGE: {ColumnRole.AGE, ColumnRole.AGE_AND_SEX, ColumnRole.BIRTH_DATE},
}
_FILLED_LINE = re.compile(rb"[0-9A-Za-z][^\r\n]*")


def open_sheet(content: bytes, interview: Interview) -> Register | None:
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
    if tables is None or not (chosen := _choose(tables, interview)):
        return None
    table = gather(chosen)
    interview.sheets = table.sheets
    if len(table.rows) > MAX_ROWS or len(table.columns) > MAX_COLUMNS:
        raise _too_long()
    interview.preview.notes += map(shown, table.notes[:_MOST_NOTES])
    if more := table.notes[_MOST_NOTES:]:
        interview.preview.notes.append(gettext("More lines left out: {n}").format(n=len(more)))
    interview.preview.counts.rows = len(table.rows)
    return table


def settle_columns(table: Register, interview: Interview) -> list[ColumnRole]:
    """Each column's role. What is amiss with them goes to the preview's problems."""
    matched = [
        role if recognise(table.columns[at]) else role_by_cells(table, at)
        for at, role in enumerate(match_columns(table.columns))
    ]
    for role, other in permutations((ColumnRole.AGE, ColumnRole.SEX)):
        if role in matched and not {other, ColumnRole.AGE_AND_SEX} & set(matched):
            at = matched.index(role)
            if any(holds_age_and_sex(row.cells[at]) for row in table.rows[:_CELLS_JUDGED]):
                matched[at] = ColumnRole.AGE_AND_SEX
    roles = [interview.choices.columns.get(at) or role for at, role in enumerate(matched)]
    for at, (heading, role) in enumerate(zip(table.columns, roles, strict=True)):
        filled = (shown(row.cells[at]) for row in table.rows if row.cells[at] != "")
        examples = list(islice(filled, _EXAMPLES))
        heading_shown = shown(heading) or gettext("Column {number}").format(number=at + 1)
        interview.preview.columns.append(
            RosterColumn(heading=heading_shown, role=role, examples=examples)
        )
    interview.preview.problems += _problems(table, roles)
    ask_about_unmatched(table, roles, interview)
    return roles


def _too_long() -> InvalidError:
    message = gettext("A roster may have up to {rows} rows and {columns} columns.")
    return InvalidError(message.format(rows=f"{MAX_ROWS:,}", columns=MAX_COLUMNS), field="file")


def _tables(content: bytes, interview: Interview) -> list[Table] | None:
    read = partial(
        read_tables, content, is_heading=recognise, merged_as=DITTO_MARK, prepare=join_headings
    )
    try:
        return read()
    except AmbiguityError as error:
        options = {page: f"{shown(names)} ({page})" for page, names in error.choices.items()}
    page = interview.ask("encoding", gettext("Which of these is spelt rightly?"), options)
    return read(encoding=page) if page else None


def _choose(tables: Sequence[Table], interview: Interview) -> Sequence[Table]:
    """Every sheet that lists people, unless the admin picks one."""
    if len(tables) == 1:
        return tables
    options = {
        str(at + 1): gettext("{sheet} (rows: {n})").format(sheet=shown(t.name), n=len(t.rows))
        for at, t in enumerate(tables)
    }
    met = {key: _needs_met(table) for key, table in zip(options, tables, strict=True)}
    # A sheet of names alone is more likely the staff's, if another says more.
    likely = [key for key in met if met[key] >= max(min(max(met.values()), 2), 1)]
    others = [table for key, table in zip(met, tables, strict=True) if key not in likely]
    default = next(iter(likely), None)
    if len(likely) > 1:
        names = ", ".join(shown(tables[int(key) - 1].name) for key in likely)
        options[default := ALL_SHEETS] = gettext("All of these: {sheets}").format(sheets=names)
    if any(holds_pressure(cell) for table in others for row in table.rows for cell in row.cells):
        default = None
    sheet = interview.ask("sheet", gettext("Which sheet holds the roster?"), options, default)
    keys = likely if sheet == ALL_SHEETS else [sheet] if sheet else []
    if keys and (left := [shown(tables[int(key) - 1].name) for key in met if key not in keys]):
        interview.preview.notes.append(
            gettext("Sheets left out: {sheets}").format(sheets=", ".join(left))
        )
    return [tables[int(key) - 1] for key in keys]


def _needs_met(table: Table) -> int:
    """How many of a name, a sex and an age it has. None count without the name."""
    roles = set(match_columns(table.columns))
    return (
        sum(bool(ways & roles) for ways in _NEEDED.values()) if table.rows and NAMES & roles else 0
    )


def _problems(table: Register, roles: Sequence[ColumnRole]) -> list[str]:
    if not table.rows:
        return [gettext("The table has no rows under its headings.")]
    if _is_a_person(table.columns):
        return [gettext("The first row is a person. Put a row of headings above it.")]
    problems = [
        gettext("Choose the column for “{role}”.").format(role=gettext(LABELS[role]))
        for role, ways in _NEEDED.items()
        if not ways & set(roles)
    ]
    problems += [
        gettext("Choose only one column for “{role}”.").format(role=gettext(LABELS[role]))
        for role in ColumnRole
        if role not in REPEATABLE and roles.count(role) > 1
    ]
    if any(roles.count(high) != roles.count(low) for high, low in HALVES.values()):
        problems.append(gettext("Choose a diastolic column for each systolic one."))
    return problems


def _is_a_person(headings: Sequence[str]) -> bool:
    if not any(map(recognise, headings)):
        for heading in headings:
            with suppress(InvalidError):
                if read_sex(heading):
                    return True
    return False
