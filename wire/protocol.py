"""What all messages share: the version, the limits and the base class."""

from enum import StrEnum
from typing import Annotated

from pydantic import BaseModel, ConfigDict, StringConstraints, ValidationError

# Raised when an older peer would misread or refuse a message: for a new type, a new choice in a
# field, or a new version of the beat. A new optional field needs no new version, and nor
# does a new type that is sent only to a peer that has asked for it.
PROTOCOL_VERSION = 1

# Several times the largest beat: a slow pulse on every channel of a full probe.
MAX_MESSAGE_BYTES = 512 * 1024

MAX_REASON_CHARS = 500

# Postgres cannot store NUL, and no label needs a control character.
Name = Annotated[str, StringConstraints(min_length=1, max_length=80, pattern=r"^[^\x00-\x1f]*$")]
Reason = Annotated[
    str, StringConstraints(min_length=1, max_length=MAX_REASON_CHARS, pattern=r"^[^\x00]*$")
]


class Source(StrEnum):
    """Where a recording's samples came from. Only `PROBE` may enter a camp of real people."""

    PROBE = "probe"
    SIMULATOR = "simulator"
    REPLAY = "replay"


class ProbeState(StrEnum):
    """Whether an agent's probe could scan. `FAULTY` is plugged in, but denied, busy or wrong."""

    READY = "ready"
    UNPLUGGED = "unplugged"
    FAULTY = "faulty"


class ScannerKind(StrEnum):
    """How a station that is a B-mode scanner gets its clips."""

    DICOM = "dicom"
    FOLDER = "folder"
    SIMULATOR = "simulator"


class Message(BaseModel):
    """Unknown fields are ignored, so that a newer peer of the same version may add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="ignore")


class WireError(ValueError):
    """A message cannot be used. The text names the cause, and never quotes the message."""

    @classmethod
    def from_validation(cls, error: ValidationError) -> "WireError":
        first = error.errors(include_input=False)[0]
        place = ".".join(str(part) for part in first["loc"]) or "message"
        return cls(as_reason(f"The message is not valid: {first['type']} at {place}."))


class VersionError(WireError):
    """The agent and the server speak different versions of the protocol."""

    def __init__(self, *, agent: int, server: int) -> None:
        older = "agent" if agent < server else "server"
        super().__init__(
            f"The agent speaks protocol {agent} and the server protocol {server}. "
            f"Update PulseCamp on the {older}."
        )


def as_reason(text: str) -> str:
    """Any text, cut to what a `Reason` may hold."""
    return text.replace("\x00", "").strip()[:MAX_REASON_CHARS] or "No reason was given."
