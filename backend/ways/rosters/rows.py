"""Turn a table's rows into people and readings, noting every cell that is at fault."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TypeVar

from backend.ground.errors import InvalidError
from backend.records.models.subjects import Sex
from backend.records.rosters.importing import Reading
from backend.records.subjects.codes import as_code
from backend.records.subjects.details import born_on
from backend.records.subjects.keys import national_number
from backend.records.subjects.spelling import words_of
from backend.ways.rosters import cells, questions
from backend.ways.rosters.dates import DateStyle, year_alone
from backend.ways.rosters.headings import MARKS, ColumnRole
from backend.ways.rosters.phones import read_phone
from backend.ways.rosters.preview import Interview
from backend.ways.rosters.readings import ReadingReader, Visits
from backend.ways.rosters.register import Register
from backend.ways.rosters.vocabulary import plain_words
from frontend.language import gettext, gettext_noop
from pulsewave.io.tables import Cell, Row, text_of

_T = TypeVar("_T")

# People round their age to fives.
_AGE_SLACK_YEARS = 5
_FIRST_PHONE = gettext_noop("Only the first phone number in the cell is kept")
_NO_PHONE = gettext_noop("The cell holds no whole phone number, so none is kept")


@dataclass(frozen=True, slots=True)
class Listed:
    """A sound row. `digest` is of the person as stated, however the file spelt the values.

    `marks` are short digests of a relative's name or a house number, each after its kind's letter.
    """

    row: int
    name: str
    sex: Sex
    birth_date: date
    birth_date_estimated: bool
    phone: str | None
    place: str | None
    code: str | None
    may_attest: bool
    visits: Visits
    digest: str
    marks: frozenset[str]
    cells: tuple[Cell, ...]

    @property
    def day(self) -> date | None:
        """Of the latest visit."""
        return max(self.visits, default=None)

    @property
    def readings(self) -> list[Reading]:
        return [reading for readings in self.visits.values() for reading in readings]


def digest_of(*parts: object) -> str:
    """Stored digests are compared with these for ever: a change needs a new version mark."""
    return "1" + hashlib.sha256("\x1f".join(map(str, parts)).encode()).hexdigest()[:32]


def read_rows(
    table: Register, roles: list[ColumnRole], interview: Interview, today: date
) -> list[Listed]:
    """The rows without a fault. Those that wait on a question are left out too."""
    reader = _Reader(table, roles, interview, today)
    listed = [person for row in table.rows if (person := reader.read(row))]
    interview.note_remarks()
    if unusual := reader.readings.unusual:
        text = gettext("Some readings look mistyped, such as {reading}. Are they right?")
        options = {"no": gettext("List them as errors"), "yes": gettext("They are right")}
        interview.ask("unusual", text.format(reading="{}/{}".format(*unusual)), options, "no")
    return listed


class _Reader:
    def __init__(
        self, table: Register, roles: list[ColumnRole], interview: Interview, today: date
    ) -> None:
        self.table, self.interview, self.today = table, interview, today
        self.places = {role: [at for at, r in enumerate(roles) if r is role] for role in ColumnRole}
        self.waits = False
        self.births = self._birth_style()
        self.readings = ReadingReader(table, roles, interview, today)
        sexes = (row.cells[at] for at in self.places[ColumnRole.SEX] for row in table.rows)
        self.codes = questions.sex_codes(interview, sexes)

    def read(self, row: Row) -> Listed | None:
        faults = len(self.interview.faults)
        self.waits = False
        if row.overflows:
            self._fault(row, None, gettext("There are more values than headings."))
            return None
        name, visits = self._name(row), self.readings.read(row)
        age, sex = self._get(row, ColumnRole.AGE_AND_SEX, cells.read_age_and_sex) or (None, None)
        if self.places[ColumnRole.AGE]:
            age, sex = self._get(row, ColumnRole.AGE, partial(_age, sex)) or (None, sex)
        if self.places[ColumnRole.SEX]:
            sex = self._get(row, ColumnRole.SEX, partial(self._sex, sex))
        elif sex is None and len(self.interview.faults) == faults:
            self._fault(row, ColumnRole.AGE, gettext("Write the age and the sex, as 45/F."))
        born = self._born(row, age, min(visits or [self.today]))
        phone = self._phone(row)
        place = self._get(row, ColumnRole.PLACE, cells.read_words)
        may_attest = self._get(row, ColumnRole.CONSENT, cells.read_consent) is not False
        if visits and not may_attest:
            self._fault(
                row, ColumnRole.CONSENT, gettext("A reading cannot be kept without consent.")
            )
        if len(self.interview.faults) > faults or self.waits or visits is None:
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
        return Listed(
            row.line, *details, code, may_attest, visits, digest, self._marks(row), row.cells
        )

    def _get(self, row: Row, role: ColumnRole, reader: Callable[[Cell], _T]) -> _T | None:
        places = self.places[role]
        return self.interview.cell(row, places[0], reader) if places else None

    def _fault(self, row: Row, role: ColumnRole | None, message: str) -> None:
        self.interview.fault(row, next(iter(self.places[role]), None) if role else None, message)

    def _phone(self, row: Row) -> str | None:
        number, trimmed = self._get(row, ColumnRole.PHONE, read_phone) or (None, False)
        if trimmed:
            words = _FIRST_PHONE if number else _NO_PHONE
            self.interview.remark(words, row, self.places[ColumnRole.PHONE][0])
        return number

    def _marks(self, row: Row) -> frozenset[str]:
        return frozenset(
            role[0] + digest_of(_spelling(text_of(row.cells[at])))[:9]
            for role in MARKS
            for at in self.places[role]
            if cells.is_filled(row.cells[at])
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

    def _sex(self, beside_age: Sex | None, cell: Cell) -> Sex | None:
        if self.codes is None and questions.is_sex_code(cell):
            self.waits = True
            return None
        sex = cells.needed(cells.read_sex(cell, self.codes or "") or beside_age)
        if beside_age not in (None, sex):
            raise InvalidError(gettext("Another sex is written beside the age."))
        return sex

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

    def _birth_style(self) -> DateStyle | None:
        if not (places := self.places[ColumnRole.BIRTH_DATE]):
            return None
        column = self.interview.preview.columns[places[0]].heading
        written = (row.cells[places[0]] for row in self.table.rows)
        return questions.date_style(
            self.interview, ColumnRole.BIRTH_DATE, column, written, self.today
        )


def _age(sex: Sex | None, cell: Cell) -> tuple[int | None, Sex | None]:
    """The cell may give the sex too."""
    try:
        return cells.read_age(cell), sex
    except InvalidError:
        if cells.holds_age_and_sex(cell):
            return cells.read_age_and_sex(cell)
        raise


def _spelling(text: str) -> str:
    """Whatever the case, the signs and the order of the words. Digits tell Ward 1 from Ward 2."""
    return " ".join([*sorted(plain_words(text)), *filter(str.isdecimal, text)])
