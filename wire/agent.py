"""The agent's socket. The agent says `Hello`; the server answers `Welcome` or `Refusal`."""

from typing import Annotated, Literal, TypeVar
from uuid import UUID

from pydantic import Field, JsonValue, TypeAdapter, ValidationError

from pulsewave.reasons.arrival import code_of_old
from pulsewave.reasons.text import from_code
from wire.preview import ScanPreview
from wire.protocol import (
    MAX_MESSAGE_BYTES,
    PROTOCOL_VERSION,
    Message,
    Name,
    ProbeState,
    Reason,
    ScannerKind,
    Source,
    VersionError,
    WireError,
)

AGENT_SOCKET_PATH = "/api/v1/agent/socket"

# A scan gives up after a minute, so this is far more than any heart beats in one.
MAX_BEATS_PER_SCAN = 1000

SequenceNumber = Annotated[int, Field(ge=0, le=MAX_BEATS_PER_SCAN)]


class Hello(Message):
    """`type` and `protocol` keep their form in every version, so that a mismatch can be named.

    `run_id` is new each time an agent starts. It tells a reconnection from a copied token.
    An agent that gives no `probe_state` does not watch its probe. One that names a `scanner`
    sends clips, and runs no scan.
    """

    type: Literal["hello"] = "hello"
    protocol: int = PROTOCOL_VERSION
    run_id: UUID
    source: Source
    probe: Name
    agent_version: Name
    probe_state: ProbeState | None = None
    scanner: ScannerKind | None = None


class ProbeNews(Message):
    """The probe's state has changed. Sent only to a server whose `Welcome` asks for it."""

    type: Literal["probe"] = "probe"
    state: ProbeState


class BeatReport(Message):
    """A beat, as `Beat.to_dict()`. `sequence` counts from 0 in each recording."""

    type: Literal["beat"] = "beat"
    recording_id: UUID
    sequence: int = Field(ge=0, lt=MAX_BEATS_PER_SCAN)
    source: Source
    beat: dict[str, JsonValue]


class Outcome(Message):
    """How a scan ended. A scan that is not `complete` says why.

    `reason_code` is that reason as `to_code` gives it. The first release sends none, and its
    sentence is given one here.
    """

    complete: bool
    reason: Reason | None = None
    reason_code: JsonValue = Field(default_factory=lambda sent: code_of_old(sent.get("reason")))

    @property
    def coded_reason(self) -> str | None:
        return from_code(self.reason_code) or self.reason


class EndReport(Message):
    """A recording's last report. Its `sequence` is the number of beats that went before."""

    type: Literal["end"] = "end"
    recording_id: UUID
    sequence: SequenceNumber
    outcome: Outcome


class Welcome(Message):
    type: Literal["welcome"] = "welcome"
    protocol: int = PROTOCOL_VERSION
    device_name: str
    wants_probe_news: bool = False


class Refusal(Message):
    """The server's last word on a socket. It keeps its form in every version."""

    type: Literal["refusal"] = "refusal"
    code: Literal["credential", "protocol", "message", "replaced"]
    reason: Reason


class StartScan(Message):
    """Run this recording, which the server expects from `source`. It may be repeated.

    With `begun`, the server holds beats of it, or ordered it long ago. An agent that is not running
    it must then end it: starting afresh could mix two scans, or two people, in one result.
    """

    type: Literal["start"] = "start"
    recording_id: UUID
    source: Source
    begun: bool = False


class StopScan(Message):
    """End this recording and report its end, even if it never began. It may be repeated."""

    type: Literal["stop"] = "stop"
    recording_id: UUID


class Ack(Message):
    """The report is committed, and the agent may forget it."""

    type: Literal["ack"] = "ack"
    recording_id: UUID
    sequence: SequenceNumber


class Rejection(Message):
    """The server will not store the report. It is sent again only if its scan is ordered anew."""

    type: Literal["rejection"] = "rejection"
    recording_id: UUID
    sequence: SequenceNumber
    reason: Reason


Report = BeatReport | EndReport
FromAgent = BeatReport | EndReport | ScanPreview | ProbeNews
FromServer = Welcome | Refusal | StartScan | StopScan | Ack | Rejection


class _AnyHello(Message):
    type: Literal["hello"]
    protocol: int = Field(ge=0, le=1_000_000)


_T = TypeVar("_T")
_BY_TYPE = Field(discriminator="type")
_ANY_HELLO = TypeAdapter(_AnyHello)
_HELLO = TypeAdapter(Hello)
_FROM_AGENT: TypeAdapter[FromAgent] = TypeAdapter(Annotated[FromAgent, _BY_TYPE])
_FROM_SERVER: TypeAdapter[FromServer] = TypeAdapter(Annotated[FromServer, _BY_TYPE])


def parse_hello(text: str | bytes) -> Hello:
    """The agent's first message. The version is checked first: the rest may differ with it."""
    protocol = _parse(_ANY_HELLO, text).protocol
    if protocol != PROTOCOL_VERSION:
        raise VersionError(agent=protocol, server=PROTOCOL_VERSION)
    return _parse(_HELLO, text)


def parse_from_agent(text: str | bytes) -> FromAgent:
    return _parse(_FROM_AGENT, text)


def parse_from_server(text: str | bytes) -> FromServer:
    return _parse(_FROM_SERVER, text)


def _parse(adapter: TypeAdapter[_T], text: str | bytes) -> _T:
    data = text.encode() if isinstance(text, str) else text
    if len(data) > MAX_MESSAGE_BYTES:
        raise WireError(f"The message has {len(data)} bytes; the limit is {MAX_MESSAGE_BYTES}.")
    try:
        return adapter.validate_json(data)
    except ValidationError as error:
        raise WireError.from_validation(error) from None
