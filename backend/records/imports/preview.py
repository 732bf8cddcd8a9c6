"""How a file is to be read, and what came of reading it."""

from typing import Annotated, Literal

from pydantic import Field

from backend.ground.database.reasons import ReasonField
from backend.ground.inputs import Input, Line
from backend.ground.outputs import Output

# About five minutes. Every cuff correction and every view of the evidence works through them all.
MOST_BEATS = 300


class FileChoices(Input):
    """The options of `pulsewave.read`, and where to start in a long file."""

    block: int | None = Field(default=None, ge=1)
    channels: Annotated[str, Field(max_length=2000, pattern=r"^[^\x00-\x1f]*$")] | None = Field(
        default=None, description="Such as `2=pressure_kPa,3=diameter_cm`."
    )
    rate_hz: float | None = Field(default=None, ge=1, le=1e6)
    time_unit: Line | None = None
    encoding: Line | None = None
    decimal: Literal[".", ","] | None = None
    distance_mm: float | None = Field(default=None, ge=1, le=3000)
    from_s: float | None = Field(default=None, ge=0, description="Earlier beats are left out.")


class FileAnswer(Output):
    value: str
    label: str


class FileQuestion(Output):
    """`option` is a field of `FileChoices`. Without `answers`, it takes a free number."""

    cause: str
    option: str
    answers: list[FileAnswer]


class ChannelPreview(Output):
    """`used_as` is such as `pressure_kPa`. `x` is in seconds, or counts samples with no rate."""

    number: int
    name: str
    unit: str
    rate_hz: float | None
    length: int
    is_time: bool
    problem: str | None
    used_as: str = ""
    x: list[float] = Field(default_factory=list)
    y: list[float | None] = Field(default_factory=list)


class FoundBeats(Output):
    """The beats that would be kept. `reason` says why they give no result, if they do not."""

    beats: int
    good_beats: int
    heart_rate_bpm: float | None
    reason: ReasonField | None
    note: ReasonField | None
    is_long: bool
    lacks_distance: bool


class FilePreview(Output):
    """It has a `question`, a `problem` or what was `found`. `channels` are those of `block`."""

    format: str | None = None
    blocks: list[str] = Field(default_factory=list)
    block: int = 1
    channels: list[ChannelPreview] = Field(default_factory=list)
    channels_not_shown: int = 0
    notes: list[str] = Field(default_factory=list)
    simulated: bool = False
    question: FileQuestion | None = None
    problem: str | None = None
    found: FoundBeats | None = None
