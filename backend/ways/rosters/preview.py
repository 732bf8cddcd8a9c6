"""What the admin chooses about a roster, and what they are shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from backend.ground.inputs import Input, Line
from backend.ground.outputs import Output
from backend.records.models.subjects import Sex
from backend.ways.rosters.headings import ColumnRole

Topic = Literal[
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
]
_Number = Annotated[int, Field(ge=0, le=10**7)]


class RosterDecision(StrEnum):
    SAME = "same"
    NEW = "new"
    SKIP = "skip"


class RosterChoices(Input):
    """Each is added to those made before. A null takes one back."""

    answers: dict[Topic, Line | None] = Field(default={}, description="By the question's topic.")
    columns: dict[_Number, ColumnRole | None] = Field(default={}, description="By place, from 0.")
    decisions: dict[_Number, RosterDecision | None] = Field(default={}, description="By row.")

    def then(self, later: "RosterChoices") -> "RosterChoices":
        """What was said of one sheet does not hold for another."""
        sheet = later.answers.get("sheet")
        if self.answers.get("sheet") and sheet and sheet != self.answers["sheet"]:
            return RosterChoices(answers={"sheet": sheet})
        return RosterChoices(
            answers=self.answers | later.answers,
            columns=self.columns | later.columns,
            decisions=self.decisions | later.decisions,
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


class RosterPerson(Output):
    name: str
    sex: Sex
    birth_date: date
    birth_date_estimated: bool
    age_years: int
    phone: str | None
    place: str | None


class RosterDuplicate(Output):
    """A row that is like an earlier row or a subject. `own_decision` outranks that for its kind."""

    row: int
    kind: Literal["identical", "similar"]
    person: RosterPerson
    other: RosterPerson
    other_row: int | None
    other_subject_id: UUID | None
    own_decision: RosterDecision | None
    decision: RosterDecision | None


class RosterSample(Output):
    row: int
    person: RosterPerson
    readings: list[str]
    visit_date: date | None


class RosterCounts(Output):
    """`known` rows are of people who have a record, or an earlier row."""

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

    def ask(
        self, topic: Topic, text: str, options: Mapping[str, str], default: str | None = None
    ) -> str | None:
        given = self.choices.answers.get(topic)
        answer = given if given and (given in options or not options) else default
        offered = [RosterOption(answer=each, label=label) for each, label in options.items()]
        question = RosterQuestion(topic=topic, text=text, options=offered, answer=answer)
        self.preview.questions.append(question)
        return answer
