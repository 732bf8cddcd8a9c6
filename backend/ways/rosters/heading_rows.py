"""Make one row of headings out of two: a group over its parts, or one language over another."""

from collections.abc import Sequence
from itertools import zip_longest

from backend.ways.rosters.cells import holds_pressure
from backend.ways.rosters.headings import NAMES, READINGS, ColumnRole, role_of
from backend.ways.rosters.reading_headings import wording_of
from backend.ways.rosters.vocabulary import DITTO_MARK, RELATIVES, STAFF, plain_words
from pulsewave.io.tables import Cell, number, text_of
from pulsewave.io.tables.cells import Line

_WITHIN_ROWS = 50
_OF_A_VISIT = {*READINGS, ColumnRole.VISIT_DATE, ColumnRole.PULSE}


def join_headings(lines: list[Line]) -> list[Line]:
    """The same lines, with the headings on one. Their repeats on later pages are left out."""
    rows = [_texts(cells) for _, cells in lines[:_WITHIN_ROWS]]
    known = [sum(role_of(text) is not ColumnRole.UNUSED for text in row) for row in rows]
    at = known.index(max(known))
    pairs = [top for top in (at - 1, at) if 0 <= top < len(rows) - 1]
    top = next((top for top in pairs if _belong(rows[top], rows[top + 1], top == at)), None)
    if top is None or known[at] < 2:
        return lines
    both = [list(lines[top][1]), list(lines[top + 1][1])]
    body = [line for line in lines[top + 2 :] if list(line[1]) not in both]
    return [*lines[:top], (lines[top][0], _joined(rows[top], rows[top + 1])), *body]


def _texts(cells: Sequence[Cell]) -> list[str]:
    return ["" if cell == DITTO_MARK else " ".join(text_of(cell).split()) for cell in cells]


def _belong(upper: list[str], lower: list[str], upper_leads: bool) -> bool:
    """Neither is a title or a person, and the lesser row says something about the columns."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    if any(number(text) is not None or holds_pressure(text) or ":" in text for text in lower):
        return False
    if upper_leads:
        if any(role_of(a) in NAMES and b and role_of(b) not in NAMES for a, b in pairs):
            return False
        return any(
            b and (role_of(b) is not ColumnRole.UNUSED or role_of(a) in READINGS) for a, b in pairs
        )
    if any(": " in text for text in upper) or any(number(text) is not None for text in upper):
        return False
    return any(
        (role_of(a) in NAMES and (not b or role_of(b) in NAMES))
        or (a and at and role_of(b) in _OF_A_VISIT and _qualifies(a))
        for at, (a, b) in enumerate(pairs)
    )


def _qualifies(text: str) -> bool:
    wording = wording_of(text)
    return wording.exercise or (wording.understood and "date" not in wording.quantities)


def _joined(upper: list[str], lower: list[str]) -> list[Cell]:
    headings: list[Cell] = []
    group = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = (above or group) if below else ""
        both = f"{group} / {below}" if group else above or below
        # A group's words are kept where they say whose column it is, or which reading.
        telling = role_of(below) in _OF_A_VISIT and (
            wording_of(group).quantities or wording_of(group).tag or wording_of(group).exercise
        )
        if (
            role_of(both) is not ColumnRole.UNUSED
            or telling
            or (STAFF | RELATIVES) & set(plain_words(group))
        ):
            headings.append(both)
        elif role_of(below) is not ColumnRole.UNUSED:
            headings.append(below)
        else:
            headings.append(f"{above} ({below})" if above and below else both)
    return headings
