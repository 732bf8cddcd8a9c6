"""What `read` would make of each block of a file, and what it would have to ask."""

from dataclasses import dataclass, replace
from typing import Any

from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io.assembly import assemble
from pulsewave.io.contents import Block, Choices, Contents
from pulsewave.io.echo_npz import ECHO_FORMAT, FRAMES
from pulsewave.io.selection import recognised, select

# It stands in for the answer, so that the questions after it come to light.
_TRIAL_RATE_HZ = 1000.0


@dataclass(frozen=True)
class Advice:
    """`meanings` are by channel number, and `used` are those that need no option to be read.

    `questions` come in the order in which they are asked. `problem` is a refusal that no option
    is offered for.
    """

    meanings: dict[int, str]
    used: frozenset[int]
    questions: tuple[AmbiguityError, ...]
    problem: str | None


def advise(contents: Contents, block: Block, choices: Choices) -> Advice:
    if contents.format == ECHO_FORMAT:
        numbered = enumerate(block.channels, 1)
        meanings = {at: "echo" if c.unit == FRAMES else c.name for at, c in numbered}
        return Advice(meanings, frozenset(meanings), (), None)
    try:
        picks = select(block, ())
    except ReadError:
        picks = []
    meanings = {pick.number: pick.meaning.trace for pick in (*recognised(block), *picks)}
    questions: dict[str, AmbiguityError] = {}
    problem = None
    while True:
        try:
            assemble(Contents("", (block,)), choices)
        except AmbiguityError as question:
            if questions.setdefault(question.option, question) is question:
                choices = _answered(choices, question)
                continue
        except ReadError as error:
            # After a trial answer, the fault may be that answer's.
            problem = None if questions else str(error)
        used = frozenset(pick.number for pick in picks)
        return Advice(meanings, used, tuple(questions.values()), problem)


def _answered(choices: Choices, question: AmbiguityError) -> Choices:
    answer: Any = next(iter(question.choices), _TRIAL_RATE_HZ)
    answer = (answer,) if question.option == "channels" else answer
    return replace(choices, **{question.option: answer})
