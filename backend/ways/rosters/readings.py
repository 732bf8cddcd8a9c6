"""Read a row's pressures, each with its own day, condition and pulse."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import partial

from backend.ground.errors import InvalidError
from backend.records.models.visits import Condition
from backend.records.rosters.importing import Reading
from backend.records.visits import typos
from backend.ways.rosters import cells, questions
from backend.ways.rosters.headings import ColumnRole
from backend.ways.rosters.preview import Interview
from backend.ways.rosters.reading_headings import says_after_exercise
from backend.ways.rosters.register import SHEET_ROWS, Register
from backend.ways.rosters.slots import Slot, find_slots
from frontend.language import gettext, gettext_noop
from pulsewave.io.tables import Cell, Row

# An older date beside a reading is more likely a birth date.
OLDEST_READING_YEARS = 20
_NO_READING = gettext_noop("A word stands in place of a reading, so there is none")
_NO_PULSE = gettext_noop("The pulse cannot be read or has no one reading, and is left out")

Visits = dict[date, list[Reading]]


class ReadingReader:
    """`unusual` is the first reading that looked mistyped."""

    def __init__(
        self, table: Register, roles: Sequence[ColumnRole], interview: Interview, today: date
    ) -> None:
        self.interview, self.today = interview, today
        self.slots = find_slots(table.columns, roles)
        self.condition_at = (
            roles.index(ColumnRole.CONDITION) if ColumnRole.CONDITION in roles else None
        )
        self.unusual: Reading | None = None
        written: list[Cell] = []
        dated: dict[str, None] = {}
        undated: dict[tuple[int, frozenset[str]], int] = {}
        for slot in self.slots:
            rows = [row for row in table.rows if _is_measured(row, slot)]
            if slot.date_at is not None:
                written += [row.cells[slot.date_at] for row in rows]
                dated[self._heading(slot.date_at)] = None
            elif slot.wording.day:
                written.append(slot.wording.day)
                dated[self._heading(slot.places[0])] = None
            else:
                for row in rows:
                    undated.setdefault(_occasion(row, slot), slot.places[0])
        column = ", ".join(dated)
        self.style = questions.date_style(interview, ColumnRole.VISIT_DATE, column, written, today)
        self.asked = {
            key: self._ask_day(key[0], at, alone=len(undated) == 1 and not dated)
            for key, at in undated.items()
        }

    def read(self, row: Row) -> Visits | None:
        """None while the day of a reading is not known."""
        visits: Visits = defaultdict(list)
        shown_whole, waits = set(), False
        for slot in sorted(self.slots, key=lambda each: len(each.places)):
            if not (readings := self._readings(row, slot)):
                continue
            if (day := self._day(row, slot)) is None:
                waits = True
            elif len(slot.places) == 1:
                shown_whole |= {(day, reading.values) for reading in readings}
                visits[day] += readings
            else:
                # A sheet may show one reading both whole and in halves.
                visits[day] += [each for each in readings if (day, each.values) not in shown_whole]
        if (at := self.condition_at) is not None and says_after_exercise(
            cells.shown(row.cells[at])
        ):
            if sum(map(len, visits.values())) > 1:
                self.interview.fault(
                    row, at, gettext("Put the reading after exercise in a column of its own.")
                )
            for readings in visits.values():
                readings[:] = [r._replace(condition=Condition.POST_EXERCISE) for r in readings]
        return None if waits else dict(sorted(visits.items()))

    def _readings(self, row: Row, slot: Slot) -> list[Reading]:
        at, cell = slot.places[0], partial(self.interview.cell, row)
        if not _is_measured(row, slot):
            if cells.is_filled(row.cells[at]):
                self.interview.remark(_NO_READING, row, at)
            return []
        if len(slot.places) == 1:
            found = cell(at, cells.read_pressures) or []
        else:
            high, low = (cell(n, lambda c: cells.needed(cells.read_mmhg(c))) for n in slot.places)
            found = [(high, low, None)] if high and low else []
        readings = [Reading(high, low, slot.condition, pulse) for high, low, pulse in found]
        if slot.pulse_at is not None and cells.is_filled(written := row.cells[slot.pulse_at]):
            if len(pulses := cells.read_pulses(written)) == len(readings):
                readings = [r._replace(pulse_bpm=p) for r, p in zip(readings, pulses, strict=True)]
            else:
                self.interview.remark(_NO_PULSE, row, slot.pulse_at)
        for reading in readings:
            try:
                self._check(reading)
            except InvalidError as error:
                self.interview.fault(row, at, str(error))
        return readings

    def _check(self, reading: Reading) -> None:
        typos.refuse_impossible_pressure(reading, None)
        if doubts := typos.pressure_doubts(reading, None):
            self.unusual = self.unusual or reading
            if self.interview.choices.answers.get("unusual") != "yes":
                typos.ask_to_confirm(doubts)

    def _day(self, row: Row, slot: Slot) -> date | None:
        if slot.date_at is None and not slot.wording.day:
            return self.asked[_occasion(row, slot)]
        if (style := self.style) is None:
            return None
        return self.interview.cell(
            row,
            slot.places[0] if slot.date_at is None else slot.date_at,
            lambda cell: self._recent(cells.needed(style.read(slot.wording.day or cell))),
        )

    def _recent(self, day: date) -> date:
        if day > self.today or day.year < self.today.year - OLDEST_READING_YEARS:
            raise InvalidError(_not_recent())
        return day

    def _heading(self, at: int) -> str:
        return self.interview.preview.columns[at].heading

    def _ask_day(self, sheet: int, at: int, *, alone: bool) -> date | None:
        """Each sheet, and each occasion that the headings name, may have a day of its own."""
        topic, text = "measured_on", gettext("On which day were the readings taken?")
        if not alone:
            where = ", ".join([*self.interview.sheets[sheet : sheet + 1], self._heading(at)])
            topic, text = f"{topic}_{sheet + 1}_{at}", f"{where}: {text}"
        if answer := self.interview.ask(topic, text, {}):
            try:
                return self._recent(date.fromisoformat(answer))
            except (ValueError, InvalidError):
                self.interview.preview.problems.append(_not_recent())
        return None


def _not_recent() -> str:
    return gettext("Enter a date in the last %(years)d years.") % {"years": OLDEST_READING_YEARS}


def _occasion(row: Row, slot: Slot) -> tuple[int, frozenset[str]]:
    return row.line // SHEET_ROWS, slot.wording.occasion


def _is_measured(row: Row, slot: Slot) -> bool:
    return any(not cells.is_no_reading(row.cells[at]) for at in slot.places)
