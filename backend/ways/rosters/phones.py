"""Take one phone number from a cell that may hold several, or words, or a number cut short."""

import re
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from backend.ground.errors import InvalidError
from backend.ways.rosters.cells import tidy
from frontend.language import gettext
from pulsewave.io.tables import Cell

_WHOLE = re.compile(r"(\+?91|0091)?0?[1-9]\d{9}")
# An Indian mobile number with a digit too few or too many.
_MISCOUNTED = re.compile(r"\+91\d*|[6-9](\d{8}|\d{10,})")
_POSSIBLE = re.compile(r"\+\d{6,15}|\d{6,13}")
_SHORTEST_DIGITS = 6


class Phone(NamedTuple):
    """`trimmed` means that the cell said more than `number` does."""

    number: str | None
    trimmed: bool = False


def read_phone(cell: Cell) -> Phone:
    text = _unformatted(tidy(cell).removeprefix("tel:").strip())
    if not text.strip("0"):
        return Phone(None)
    runs = [] if isinstance(cell, date) else re.findall(r"\+?[0-9][0-9 ()\u2010-\u2015-]*", text)
    number = next(filter(None, (_first(re.findall(r"\+?[0-9]+", run)) for run in runs)), None)
    return Phone(number, number != re.sub("[ ()\u2010-\u2015-]", "", text))


def _first(groups: list[str]) -> str | None:
    """Spaces may part two numbers, or the halves of one."""
    if all(len(group) >= _SHORTEST_DIGITS for group in groups):
        groups = groups[:1]
    starts = list(accumulate(groups))
    if whole := next(filter(_WHOLE.fullmatch, reversed(starts)), None):
        return whole
    digits = starts[-1]
    return digits if _POSSIBLE.fullmatch(digits) and not _MISCOUNTED.fullmatch(digits) else None


def _unformatted(text: str) -> str:
    """Undo what a spreadsheet does to a long number."""
    if rounded := re.fullmatch(r"(\d)(?:[.,](\d+))?e\+?(\d{1,2})", text):
        text, length = rounded[1] + (rounded[2] or ""), int(rounded[3]) + 1
        if len(text) < length or text[length:].strip("0"):
            raise InvalidError(
                gettext("The spreadsheet dropped digits of this phone. Save the original as XLSX.")
            )
        text = text[:length]
    text = re.sub(r"(?<=\d{6})[.,]00?$|(?<=,\d{3})\.00?$", "", text)
    if re.fullmatch(r"\d{1,3}(,\d{2,3})+|\d{1,5}([./]\d{3,5})+", text):
        text = re.sub("[.,/]", "", text)
    return text
