"""Columns whose headings are not known, but whose cells seem to hold pressures or their dates."""

from collections.abc import Sequence
from datetime import date

from backend.ways.rosters.cells import holds_pressure
from backend.ways.rosters.headings import HALVES, WHOLES, ColumnRole, role_of
from backend.ways.rosters.preview import Interview, Topic
from backend.ways.rosters.reading_headings import WRITTEN_DATE, says_after_exercise, wording_of
from backend.ways.rosters.register import Register
from backend.ways.rosters.vocabulary import HALF_WORDS, OTHER_DATES, OTHER_VISITS, plain_words
from frontend.language import gettext
from pulsewave.io.tables import Cell, number, text_of

_PRESSURES = {"pressure", "systolic", "diastolic"}
# Wide enough for kPa, and too high for a code for yes or no.
_LEAST_FIGURE = 6


def role_by_cells(table: Register, at: int) -> ColumnRole:
    """For a heading that names only an occasion, such as "Visit 2", and for remarks on exercise."""
    wording, cells = wording_of(table.columns[at]), {row.cells[at] for row in table.rows} - {""}
    if cells and wording.understood and (wording.day or wording.occasion):
        if any(map(holds_pressure, cells)):
            return ColumnRole.PRESSURE
        if "visit" in wording.tag and not wording.tag & OTHER_VISITS and all(map(_is_date, cells)):
            return ColumnRole.VISIT_DATE
    remarks = (cell for cell in cells if isinstance(cell, str))
    if any(map(says_after_exercise, remarks)) and not any(map(holds_pressure, cells)):
        return ColumnRole.CONDITION
    return ColumnRole.UNUSED


def ask_about_unmatched(table: Register, roles: Sequence[ColumnRole], interview: Interview) -> None:
    """The admin's own choice of "Not imported" is an answer already."""
    # Our own export has many pressures that are computed, and dates of other things.
    ours = ColumnRole.CODE in roles
    several = sum(map(roles.count, [*WHOLES.values(), *(h for h, _ in HALVES.values())])) > 1
    pressures, dates = [], []
    for at, heading in enumerate(table.columns):
        if roles[at] is not ColumnRole.UNUSED or interview.choices.columns.get(at):
            continue
        cells = {row.cells[at] for row in table.rows} - {""}
        named = not ours and wording_of(heading).quantities & _PRESSURES
        hinted = (words := set(plain_words(heading))) and words <= HALF_WORDS
        if any(holds_pressure(cell) or ((named or hinted) and _is_figure(cell)) for cell in cells):
            pressures.append(at)
        elif several and not ours and _may_date_a_reading(heading) and any(map(_is_date, cells)):
            dates.append(at)
    text = gettext("{columns}: these seem to be pressures. Match each under Columns, or:")
    _ask(interview, "unmatched_pressures", text, pressures, gettext("Leave these pressures out"))
    text = gettext("{columns}: if these are dates of readings, match each under Columns. Or:")
    _ask(interview, "unmatched_dates", text, dates, gettext("They are dates of something else"))


def _ask(interview: Interview, topic: Topic, text: str, places: list[int], leave: str) -> None:
    if places:
        headings = ", ".join(f"“{interview.preview.columns[at].heading}”" for at in places)
        interview.ask(topic, text.format(columns=headings), {"leave": leave})


def _may_date_a_reading(heading: str) -> bool:
    return role_of(heading) is ColumnRole.UNUSED and not OTHER_DATES & set(plain_words(heading))


def _is_figure(cell: Cell) -> bool:
    first = text_of(cell).replace("/", " ").partition(" ")[0]
    return (number(first) or 0) >= _LEAST_FIGURE


def _is_date(cell: Cell) -> bool:
    return isinstance(cell, date) or bool(WRITTEN_DATE.fullmatch(text_of(cell)))
