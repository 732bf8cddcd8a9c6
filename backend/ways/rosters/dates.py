"""Read a column of dates, all in one order of day, month and year."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache

from babel.dates import get_month_names

from backend.ground.errors import InvalidError
from backend.ways.rosters.cells import tidy
from backend.ways.rosters.vocabulary import plain_words
from frontend.language import LANGUAGES, gettext
from pulsewave.io.tables import Cell

ORDERS = ("dmy", "mdy", "ymd")

_SERIAL_ZERO = date(1899, 12, 30)
# From 1908 to 2099. A smaller number is more likely an age or a year.
_SERIALS = range(3000, 73051)
_CLOCK = re.compile(r",?[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_LABEL = re.compile(r"^(dt|dated?|दिनांक|दि|தேதி)[.: ]+")
_FIGURES = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?[-/. ] ?(\d{1,4})\.?")
_MONTHS_A_YEAR = 12

Parts = tuple[str, str, str]


@dataclass(frozen=True)
class DateStyle:
    """A two-digit year is the latest that is not after `today`.

    `swapped` undoes a spreadsheet's exchange of day and month in its own date cells.
    """

    today: date
    order: str = "dmy"
    swapped: bool = False

    def read(self, cell: Cell) -> date | None:
        if typed := _typed(cell):
            swap = self.swapped and typed.day <= _MONTHS_A_YEAR
            return date(typed.year, typed.day, typed.month) if swap else typed
        if not (text := _text(cell)):
            return None
        if parts := _open_parts(text):
            if found := self.in_order(parts, self.order):
                return found
            if any(self.in_order(parts, order) for order in ORDERS[:2]):
                raise InvalidError(gettext("Day and month are not in this column's order."))
        elif (parts := _settled_parts(text)) and (found := self.in_order(parts, "ymd")):
            return found
        raise InvalidError(gettext("Write a real date, as 31 Mar 1975."))

    def in_order(self, parts: Parts, order: str) -> date | None:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if len(year) not in (2, 4) or len(day) > 2:
            return None
        with suppress(ValueError):
            if len(year) == 4:
                return date(int(year), int(month), int(day))
            found = date(self.today.year // 100 * 100 + int(year), int(month), int(day))
            # A date later this year is a slip, sooner than a hundred years old.
            return found if found.year <= self.today.year else found.replace(found.year - 100)
        return None


@dataclass(frozen=True)
class DateSurvey:
    """`examples` shows one cell under each order that may hold, and `order` is the only one.

    `maybe_swapped` is a date cell of a column in which only the dates that could not be turned
    round were left as text: the mark of a spreadsheet that expected the other order.
    """

    order: str | None
    written: str
    examples: dict[str, date | None]
    maybe_swapped: date | None
    short_years: bool


def survey(cells: Iterable[Cell], today: date) -> DateSurvey:
    style, typed, texts = DateStyle(today), [], {}
    for cell in dict.fromkeys(cells):
        with suppress(InvalidError):
            if day := _typed(cell):
                typed.append(day)
            else:
                texts[_text(cell)] = _open_parts(_text(cell))
    read = {
        text: {order: style.in_order(parts, order) for order in ORDERS}
        for text, parts in texts.items()
        if parts
    }
    read = {text: days for text, days in read.items() if any(days.values())}
    fitting = [order for order in ORDERS if all(days[order] for days in read.values())]
    # Year first is written with dashes, unless nothing else fits.
    if len(fitting) > 1 and not all("-" in text for text in read):
        fitting = [order for order in fitting if order != "ymd"]
    offered = fitting or [o for o in ORDERS if any(days[o] for days in read.values())]
    telling = [text for text, days in read.items() if len({days[o] for o in offered}) > 1]
    written = max(telling or read or [""], key=lambda t: bool(t) and all(map(read[t].get, offered)))
    one_way = bool(read) and not any(days["dmy"] and days["mdy"] for days in read.values())
    turnable = one_way and all(day.day <= _MONTHS_A_YEAR for day in typed)
    return DateSurvey(
        order=None if telling else offered[0],
        written=written,
        examples={order: read[written][order] for order in offered} if read else {},
        maybe_swapped=next((day for day in typed if turnable and day.day != day.month), None),
        short_years=any(re.fullmatch(r"\d\d?\D+(\d\d?\D+)?\d\d", text) for text in texts),
    )


def year_alone(cell: Cell) -> int | None:
    match = re.fullmatch(r"((?:19|20)\d\d)(\.0)?", tidy(cell))
    return int(match[1]) if match else None


def _text(cell: Cell) -> str:
    text = _WEEKDAY.sub("", _CLOCK.sub("", tidy(cell)))
    text = re.sub(r"(?<=\d)[\\|\u2013](?=\d)", "/", _LABEL.sub("", text))
    packed = re.fullmatch(r"(\d\d)(\d\d)((?:19|20)\d\d)|((?:19|20)\d\d)(\d\d)(\d\d)", text)
    return "/".join(filter(None, packed.groups())) if packed else text


def _typed(cell: Cell) -> date | None:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    serial = re.fullmatch(r"(\d{4,5})(?:[.,]\d+)?", tidy(cell))
    # 12.1980 is a month, and 1975 a year; neither is in the range.
    if serial and int(serial[1]) in _SERIALS:
        return _SERIAL_ZERO + timedelta(days=int(serial[1]))
    return None


def _open_parts(text: str) -> Parts | None:
    """Three figures whose order the cell does not show."""
    match = _FIGURES.fullmatch(text)
    return (match[1], match[3], match[4]) if match and len(match[1]) <= 2 else None


def _settled_parts(text: str) -> Parts | None:
    """Year, month and day, where the year leads or the month has a name."""
    if match := _FIGURES.fullmatch(text):
        return match[1], match[3], match[4]
    words = [word for word in plain_words(text) if word not in ("st", "nd", "rd", "th", "of")]
    figures, month = re.findall("[0-9]+", text), _months().get("".join(words))
    if month is None or len(figures) != 2:
        return None
    year, day = figures if len(figures[0]) == 4 else reversed(figures)
    return year, str(month), day


@cache
def _months() -> dict[str, int]:
    names = {"sept": 9, "फरवरी": 2, "सितम्बर": 9, "अक्टूबर": 10, "अक्तूबर": 10}
    names |= {"नवम्बर": 11, "दिसम्बर": 12}
    for language in LANGUAGES:
        wide = get_month_names("wide", locale=language)
        short = get_month_names("abbreviated", locale=language)
        names |= {name: month for month, name in (*wide.items(), *short.items())}
    return {"".join(plain_words(name)): month for name, month in names.items()}
