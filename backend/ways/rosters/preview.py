"""What the admin chooses about a roster, and what they are shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Annotated, Literal, TypeVar
from uuid import UUID

from pydantic import Field

from backend.ground.errors import InvalidError
from backend.ground.inputs import Input, Line
from backend.ground.outputs import Output
from backend.records.models.subjects import Sex
from backend.ways.rosters.cells import shown
from backend.ways.rosters.headings import ColumnRole
from backend.ways.rosters.register import located, row_label
from frontend.language import gettext
from pulsewave.io.tables import Cell, Row

_T = TypeVar("_T")
_ROWS_NAMED = 10
ALL_SHEETS = "all"

_FixedTopic = Literal[
    "encoding",
    "sheet",
    "birth_date_order",
    "birth_date_swapped",
    "visit_date_order",
    "visit_date_swapped",
    "sex_codes",
    "measured_on",
    "unusual",
    "consent",
    "identical",
    "similar",
    "unmatched_pressures",
    "unmatched_dates",
]
# The day of the readings in one column of one sheet.
Topic = _FixedTopic | Annotated[str, Field(pattern=r"^measured_on_\d{1,4}_\d{1,4}$")]
_Number = Annotated[int, Field(ge=0, le=10**11)]


class RosterDecision(StrEnum):
    SAME = "same"
    NEW = "new"
    SKIP = "skip"


class RosterChoices(Input):
    """Each is added to those made before. A null takes one back."""

    answers: dict[Topic, Line | None] = Field(default={}, description="By the question's topic.")
    columns: dict[_Number, ColumnRole | None] = Field(default={}, description="By place, from 0.")
    decisions: dict[_Number, RosterDecision | None] = Field(default={}, description="By row.")
    same_as: dict[_Number, Line | None] = Field(
        default={}, description="By row: the `key` of the candidate who is the same person."
    )

    def then(self, later: "RosterChoices") -> "RosterChoices":
        """What was said of one sheet does not hold for another."""
        sheet = later.answers.get("sheet")
        if self.answers.get("sheet") and sheet and sheet != self.answers["sheet"]:
            return RosterChoices(answers={"sheet": sheet})
        # Rows that were numbered across all sheets are numbered afresh on one.
        renumbered = sheet not in (None, ALL_SHEETS, "1", self.answers.get("sheet"))
        earlier = RosterChoices() if renumbered else self
        same_as = {row: key for row, key in earlier.same_as.items() if row not in later.decisions}
        return RosterChoices(
            answers=self.answers | later.answers,
            columns=self.columns | later.columns,
            decisions=earlier.decisions | later.decisions,
            same_as=same_as | later.same_as,
        )


class RosterOption(Output):
    answer: str
    label: str


class RosterQuestion(Output):
    """Without `options`, the answer is a date, as 2025-03-31."""

    topic: Topic
    text: str
    options: list[RosterOption]
    answer: str | None


class RosterColumn(Output):
    heading: str
    role: ColumnRole
    examples: list[str]


class RosterFault(Output):
    row: int
    column: str
    value: str
    message: str
    sheet: str | None = None


class RosterPerson(Output):
    name: str
    sex: Sex
    birth_date: date
    birth_date_estimated: bool
    age_years: int
    phone: str | None
    place: str | None


class RosterCandidate(Output):
    """Someone whom a row may be. `marks_agree` is about the relative and the house number."""

    key: str
    person: RosterPerson
    row: int | None
    subject_id: UUID | None
    label: str
    cells: list[str]
    marks_agree: bool | None
    last_reading: str | None = None


class RosterDuplicate(Output):
    """A row that is like an earlier row or a subject. `own_decision` outranks that for its kind.

    `other` is the first of the `candidates`, whom "same" means unless `same_as` names another.
    `cells` are the row's other cells. With `ask_alone`, no answer for its kind can join them.
    """

    row: int
    kind: Literal["identical", "similar"]
    person: RosterPerson
    other: RosterPerson
    other_row: int | None
    other_subject_id: UUID | None
    own_decision: RosterDecision | None
    decision: RosterDecision | None
    label: str = ""
    cells: list[str] = Field(default_factory=list)
    candidates: list[RosterCandidate] = Field(default_factory=list)
    same_as: str | None = None
    ask_alone: bool = False

    @property
    def among_subjects(self) -> bool:
        """It may be one of several, some of them registered. No answer for its kind holds."""
        return len(self.candidates) > 1 and any(each.subject_id for each in self.candidates)


class RosterVisit(Output):
    day: date
    readings: list[str]


class RosterSample(Output):
    """`readings` and `visit_date` are of the latest of the `visits`."""

    row: int
    person: RosterPerson
    readings: list[str]
    visit_date: date | None
    label: str = ""
    visits: list[RosterVisit] = Field(default_factory=list)


class RosterCounts(Output):
    """`known` rows are of people who have a record, or an earlier row.

    `completed` records gain a phone or a village that they lacked.
    """

    rows: int = 0
    new: int = 0
    known: int = 0
    left_out: int = 0
    withdrawn: int = 0
    readings: int = 0
    urgent: int = 0
    errors: int = 0
    duplicates: int = 0
    undecided: int = 0
    completed: int = 0


class RosterPreview(Output):
    """`problems` are of the whole file, and `notes` say what was assumed or left out."""

    ready: bool = False
    counts: RosterCounts = RosterCounts()
    questions: list[RosterQuestion] = Field(default_factory=list)
    columns: list[RosterColumn] = Field(default_factory=list)
    problems: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)
    samples: list[RosterSample] = Field(default_factory=list)


@dataclass
class Interview:
    """Gathers the questions that a file raises, each with its answer if it has one."""

    choices: RosterChoices
    preview: RosterPreview = field(default_factory=RosterPreview)
    faults: list[RosterFault] = field(default_factory=list)
    sheets: Sequence[str] = ()
    remarks: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    def cell(self, row: Row, at: int, reader: Callable[[Cell], _T]) -> _T | None:
        """What the reader makes of the cell, or None and a fault."""
        try:
            return reader(row.cells[at])
        except InvalidError as error:
            self.fault(row, at, str(error))
            return None

    def fault(self, row: Row, at: int | None, message: str) -> None:
        sheet, line = located(row.line, self.sheets)
        column = "" if at is None else self.preview.columns[at].heading
        value = "" if at is None else shown(row.cells[at])
        fault = RosterFault(row=line, column=column, value=value, message=message, sheet=sheet)
        if fault not in self.faults[-1:]:
            self.faults.append(fault)

    def remark(self, words: str, row: Row, at: int) -> None:
        self.remarks.setdefault(words, []).append((row.line, shown(row.cells[at])))

    def note_remarks(self) -> None:
        """One note for each kind of remark, with its first rows."""
        for words, cells in self.remarks.items():
            named = [f"{row_label(row, self.sheets)} “{v}”" for row, v in cells[:_ROWS_NAMED]]
            if more := cells[_ROWS_NAMED:]:
                named.append(gettext("and {n} more").format(n=len(more)))
            self.preview.notes.append(f"{gettext(words)}: {'; '.join(named)}.")

    def ask(
        self, topic: Topic, text: str, options: Mapping[str, str], default: str | None = None
    ) -> str | None:
        given = self.choices.answers.get(topic)
        answer = given if given and (given in options or not options) else default
        offered = [RosterOption(answer=each, label=label) for each, label in options.items()]
        question = RosterQuestion(topic=topic, text=text, options=offered, answer=answer)
        self.preview.questions.append(question)
        return answer
