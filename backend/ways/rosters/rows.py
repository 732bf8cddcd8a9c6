"""Turn a table's rows into people and readings, noting every cell that is at fault."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import NamedTuple, TypeVar

from backend.ground.errors import InvalidError
from backend.records.models.subjects import Sex
from backend.records.subjects.codes import as_code
from backend.records.subjects.details import born_on
from backend.records.subjects.keys import national_number
from backend.records.subjects.spelling import words_of
from backend.records.visits import typos
from backend.ways.rosters import cells, questions
from backend.ways.rosters.dates import DateStyle, year_alone
from backend.ways.rosters.headings import ColumnRole, plain_words
from backend.ways.rosters.preview import Interview, RosterFault
from backend.ways.rosters.sheet import shown
from frontend.language import gettext
from pulsewave.io.tables import Cell, Row, Table, text_of

_T = TypeVar("_T")

# An older date beside a reading is more likely a birth date.
OLDEST_READING_YEARS = 20
# People round their age to fives.
_AGE_SLACK_YEARS = 5


class Reading(NamedTuple):
    systolic_mmhg: int
    diastolic_mmhg: int


@dataclass(frozen=True, slots=True)
class Listed:
    """A sound row. `digest` is of the person as stated, however the file spelt the values."""

    row: int
    name: str
    sex: Sex
    birth_date: date
    birth_date_estimated: bool
    phone: str | None
    place: str | None
    code: str | None
    may_attest: bool
    day: date | None
    readings: tuple[Reading, ...]
    digest: str


def digest_of(*parts: object) -> str:
    """Stored digests are compared with these for ever: a change needs a new version mark."""
    return "1" + hashlib.sha256("\x1f".join(map(str, parts)).encode()).hexdigest()[:32]


def read_rows(
    table: Table, roles: list[ColumnRole], interview: Interview, today: date
) -> list[Listed]:
    """The rows without a fault. Those that wait on a question are left out too."""
    reader = _Reader(table, roles, interview, today)
    listed = [person for row in table.rows if (person := reader.read(row))]
    if reader.unusual:
        text = gettext("Some readings look mistyped, such as {reading}. Are they right?")
        options = {"no": gettext("List them as errors"), "yes": gettext("They are right")}
        interview.ask(
            "unusual", text.format(reading="{}/{}".format(*reader.unusual)), options, "no"
        )
    return listed


class _Reader:
    def __init__(
        self, table: Table, roles: list[ColumnRole], interview: Interview, today: date
    ) -> None:
        self.table, self.interview, self.today = table, interview, today
        self.places = {role: [at for at, r in enumerate(roles) if r is role] for role in ColumnRole}
        self.unusual: Reading | None = None
        self.waits = False
        cuffs = self.places[ColumnRole.PRESSURE] + self.places[ColumnRole.SYSTOLIC]
        measured = [row for row in table.rows if any(_filled(row.cells[at]) for at in cuffs)]
        self.births = self._date_style(ColumnRole.BIRTH_DATE, table.rows)
        self.visits = self._date_style(ColumnRole.VISIT_DATE, measured)
        sexes = (row.cells[at] for at in self.places[ColumnRole.SEX] for row in table.rows)
        self.codes = questions.sex_codes(interview, sexes)
        undated = measured and not self.places[ColumnRole.VISIT_DATE]
        self.measured_on = self._measured_on() if undated else None

    def read(self, row: Row) -> Listed | None:
        faults = len(self.interview.faults)
        self.waits = False
        if row.overflows:
            self._fault(row, None, gettext("There are more values than headings."))
            return None
        name, readings = self._name(row), self._readings(row)
        age, sex = self._get(row, ColumnRole.AGE_AND_SEX, cells.read_age_and_sex) or (None, None)
        if self.places[ColumnRole.SEX]:
            sex = self._get(row, ColumnRole.SEX, self._sex)
        if self.places[ColumnRole.AGE]:
            age = self._get(row, ColumnRole.AGE, cells.read_age)
        day = (
            (self._get(row, ColumnRole.VISIT_DATE, self._day) or self.measured_on)
            if readings
            else None
        )
        born = self._born(row, age, day or self.today)
        phone = self._get(row, ColumnRole.PHONE, cells.read_phone)
        place = self._get(row, ColumnRole.PLACE, cells.read_words)
        may_attest = self._get(row, ColumnRole.CONSENT, cells.read_consent) is not False
        if readings and not may_attest:
            self._fault(
                row, ColumnRole.CONSENT, gettext("A reading cannot be kept without consent.")
            )
        if len(self.interview.faults) > faults or self.waits or (readings and not day):
            return None
        if born is None:
            needed = gettext("Enter either the age or the birth date.")
            self._fault(
                row,
                ColumnRole.AGE if self.places[ColumnRole.AGE] else ColumnRole.BIRTH_DATE,
                needed,
            )
        if not (name and sex and born):
            return None
        birth_date, estimated, stated = born
        number = national_number(phone or "").lstrip("0")
        digest = digest_of(_spelling(name), sex, stated, number, _spelling(place or ""))
        code = self._get(row, ColumnRole.CODE, lambda cell: as_code(text_of(cell)))
        details = name, sex, birth_date, estimated, phone, place
        return Listed(row.line, *details, code, may_attest, day, readings, digest)

    def _get(self, row: Row, role: ColumnRole, reader: Callable[[Cell], _T]) -> _T | None:
        return self._at(row, self.places[role][0], reader) if self.places[role] else None

    def _at(self, row: Row, at: int, reader: Callable[[Cell], _T]) -> _T | None:
        try:
            return reader(row.cells[at])
        except InvalidError as error:
            self._fault(row, at, str(error))
            return None

    def _fault(self, row: Row, where: ColumnRole | int | None, message: str) -> None:
        at = next(iter(self.places[where]), None) if isinstance(where, ColumnRole) else where
        column = "" if at is None else self.interview.preview.columns[at].heading
        value = "" if at is None else shown(row.cells[at])
        self.interview.faults.append(
            RosterFault(row=row.line, column=column, value=value, message=message)
        )

    def _name(self, row: Row) -> str | None:
        first = ColumnRole.FIRST_NAME if self.places[ColumnRole.FIRST_NAME] else ColumnRole.NAME
        whole = first is ColumnRole.FIRST_NAME and self.places[ColumnRole.NAME]
        roles = (
            [ColumnRole.NAME] if whole else [first, ColumnRole.MIDDLE_NAME, ColumnRole.LAST_NAME]
        )
        faults = len(self.interview.faults)
        name = " ".join(filter(None, (self._get(row, role, cells.read_words) for role in roles)))
        if len(self.interview.faults) > faults:
            return None
        if len(name) > cells.LONGEST_TEXT or not (any(map(str.isalpha, name)) and words_of(name)):
            self._fault(row, roles[0], gettext("Enter a name."))
        return name

    def _sex(self, cell: Cell) -> Sex | None:
        if self.codes is None and questions.is_sex_code(cell):
            self.waits = True
            return None
        return _needed(cells.read_sex(cell, self.codes or ""))

    def _day(self, cell: Cell) -> date | None:
        if self.visits is None:
            self.waits = True
            return None
        return self._recent(_needed(self.visits.read(cell)))

    def _recent(self, day: date) -> date:
        if day > self.today or day.year < self.today.year - OLDEST_READING_YEARS:
            message = gettext("Enter a date in the last %(years)d years.")
            raise InvalidError(message % {"years": OLDEST_READING_YEARS})
        return day

    def _born(self, row: Row, age: int | None, day: date) -> tuple[date, bool, str] | None:
        """The birth date, whether it is an estimate, and what the row said of it."""
        if found := self._get(row, ColumnRole.BIRTH_DATE, partial(self._birth_date, age, day)):
            return found
        return None if age is None else (born_on(None, age, day), True, f"age {age}")

    def _birth_date(self, age: int | None, day: date, cell: Cell) -> tuple[date, bool, str] | None:
        if self.births is None:
            self.waits = True
            return None
        year = year_alone(cell)
        born = date(year, 7, 1) if year else self.births.read(cell)
        if born is None:
            return None
        born_on(born, None, day)
        youngest, oldest = day.year - born.year - 1, self.today.year - born.year
        if age is not None and not youngest - _AGE_SLACK_YEARS <= age <= oldest + _AGE_SLACK_YEARS:
            raise InvalidError(gettext("This does not fit the age, {age}.").format(age=age))
        return born, bool(year), str(year or born)

    def _readings(self, row: Row) -> tuple[Reading, ...]:
        found = [
            (at, self._at(row, at, cells.read_pressure)) for at in self.places[ColumnRole.PRESSURE]
        ]
        for pair in zip(
            self.places[ColumnRole.SYSTOLIC], self.places[ColumnRole.DIASTOLIC], strict=True
        ):
            if any(_filled(row.cells[at]) for at in pair):
                high, low = (
                    self._at(row, at, lambda c: _needed(cells.read_mmhg(c))) for at in pair
                )
                # A sheet may show one reading both whole and in halves.
                whole = [values for _, values in found[: len(self.places[ColumnRole.PRESSURE])]]
                if high and low and (high, low) not in whole:
                    found.append((pair[0], (high, low)))
        readings = [(at, Reading(*values)) for at, values in found if values]
        for at, reading in readings:
            try:
                self._check(reading)
            except InvalidError as error:
                self._fault(row, at, str(error))
        return tuple(reading for _, reading in readings)

    def _check(self, reading: Reading) -> None:
        typos.refuse_impossible_pressure(reading, None)
        if doubts := typos.pressure_doubts(reading, None):
            self.unusual = self.unusual or reading
            if self.interview.choices.answers.get("unusual") != "yes":
                typos.ask_to_confirm(doubts)

    def _date_style(self, role: ColumnRole, rows: Sequence[Row]) -> DateStyle | None:
        if not self.places[role]:
            return None
        at = self.places[role][0]
        column, written = self.interview.preview.columns[at].heading, (r.cells[at] for r in rows)
        return questions.date_style(self.interview, role, column, written, self.today)

    def _measured_on(self) -> date | None:
        text = gettext("On which day were the readings taken?")
        if answer := self.interview.ask("measured_on", text, {}):
            try:
                return self._recent(date.fromisoformat(answer))
            except (ValueError, InvalidError):
                message = gettext("Enter a date in the last %(years)d years.")
                self.interview.preview.problems.append(message % {"years": OLDEST_READING_YEARS})
        return None


def _needed(value: _T | None) -> _T:
    if value is None:
        raise InvalidError(gettext("This is needed."))
    return value


def _filled(cell: Cell) -> bool:
    with suppress(InvalidError):
        return bool(cells.tidy(cell))
    return True


def _spelling(text: str) -> str:
    """Whatever the case, the signs and the order of the words. Digits tell Ward 1 from Ward 2."""
    return " ".join([*sorted(plain_words(text)), *filter(str.isdecimal, text)])
