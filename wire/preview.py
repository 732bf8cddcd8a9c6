"""The live picture of a scan, which passes unchanged from the agent to the browser."""

from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field, StringConstraints

from pulsewave.preview import Guidance
from pulsewave.reasons.arrival import code_of_old
from wire.protocol import Message

# With these, the largest valid preview fits in the 8000 bytes of a Postgres notification.
MAX_ECHO_POINTS = 256
MAX_TRACE_POINTS = 240
MAX_REJECTION_CHARS = 100

FULL_BRIGHTNESS = 255
PREVIEWS_PER_S = 10

BeatCount = Annotated[int, Field(ge=0, le=100_000)]
# Printable ASCII, as any other character may take six bytes in JSON.
RejectionText = Annotated[
    str, StringConstraints(min_length=1, max_length=MAX_REJECTION_CHARS, pattern=r"^[ -~]*$")
]
RejectionCode = Annotated[str, StringConstraints(pattern=r"^[a-z0-9_.]{1,32}$")]


class EchoPicture(Message):
    """Brightness at even steps from `start_mm` to `end_mm`; `walls_mm` is (near, far)."""

    brightness: list[Annotated[int, Field(ge=0, le=FULL_BRIGHTNESS)]] = Field(
        max_length=MAX_ECHO_POINTS
    )
    start_mm: float
    end_mm: float
    walls_mm: tuple[float, float] | None


class TracePicture(Message):
    """The last seconds of a channel, such as `diameter_mm`. Null is a gap."""

    channel: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_]{1,40}$")]
    samples: list[float | None] = Field(max_length=MAX_TRACE_POINTS)
    rate_hz: float = Field(gt=0)
    start_s: float


class ScanPreview(Message):
    """Never stored, and dropped wherever it would have to wait.

    `rejection` says why the newest beat was rejected, and is null once a later beat is good.
    `rejection_code` is its code. The first release sends none, and is given one here.
    """

    type: Literal["preview"] = "preview"
    recording_id: UUID
    elapsed_s: float = Field(ge=0)
    guidance: Guidance
    quality: float = Field(ge=0, le=1)
    good_beats: BeatCount
    beats_needed: BeatCount
    heart_rate_bpm: float | None
    echo_line: EchoPicture | None
    trace: TracePicture | None
    rejected_beats: BeatCount = 0
    rejection: RejectionText | None = None
    rejection_code: RejectionCode | None = Field(
        default_factory=lambda sent: (code_of_old(sent.get("rejection")) or {}).get("code")
    )
