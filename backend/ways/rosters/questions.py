"""What must be asked about a whole column before any of its cells can be read."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from backend.ground.errors import InvalidError
from backend.ways.rosters.cells import shown, tidy
from backend.ways.rosters.dates import DateStyle, survey
from backend.ways.rosters.headings import ColumnRole
from backend.ways.rosters.preview import Interview, Topic
from frontend.language import gettext, gettext_noop
from frontend.wording import format_day
from pulsewave.io.tables import Cell

_ORDER_WORDS = {
    "dmy": gettext_noop("Day first"),
    "mdy": gettext_noop("Month first"),
    "ymd": gettext_noop("Year first"),
}
_DATE_TOPICS: dict[ColumnRole, tuple[Topic, Topic]] = {
    ColumnRole.BIRTH_DATE: ("birth_date_order", "birth_date_swapped"),
    ColumnRole.VISIT_DATE: ("visit_date_order", "visit_date_swapped"),
}


def date_style(
    interview: Interview, role: ColumnRole, column: str, cells: Iterable[Cell], today: date
) -> DateStyle | None:
    """None while a question about the column is open."""
    found = survey(cells, today)
    order, swapped = found.order, None
    if order is None:
        text = gettext("In the column “{column}”, what date is {written}?")
        options = {
            each: gettext(_ORDER_WORDS[each]) + (f": {format_day(day)}" if day else "")
            for each, day in found.examples.items()
        }
        written = shown(found.written)
        order = interview.ask(
            _DATE_TOPICS[role][0], text.format(column=column, written=written), options
        )
    elif found.written:
        note = f"{column}: {gettext(_ORDER_WORDS[order])} ({shown(found.written)})"
        interview.preview.notes.append(note)
    if day := found.maybe_swapped:
        text = gettext(
            "The spreadsheet may have swapped day and month in “{column}”. Which is right?"
        )
        turned = date(day.year, day.day, day.month)
        options = {"no": format_day(day), "yes": format_day(turned)}
        swapped = interview.ask(_DATE_TOPICS[role][1], text.format(column=column), options)
    if found.short_years:
        note = gettext("{column}: two-digit years are read as {first} to {last}.")
        years = {"first": today.year - 99, "last": today.year}
        interview.preview.notes.append(note.format(column=column, **years))
    if order is None or (day and swapped is None):
        return None
    return DateStyle(today, order, swapped == "yes")


def sex_codes(interview: Interview, cells: Iterable[Cell]) -> str | None:
    """The male code and then the female one. None if there are none, or they are not yet known."""
    if not any(map(is_sex_code, set(cells))):
        return None
    words = gettext("{male} is male, {female} is female")
    options = {c: words.format(male=c[0], female=c[1]) for c in ("12", "21", "10", "01")}
    return interview.ask("sex_codes", gettext("What do the codes for sex mean?"), options)


def is_sex_code(cell: Cell) -> bool:
    with suppress(InvalidError):
        return tidy(cell).removesuffix(".0") in ("0", "1", "2")
    return False
