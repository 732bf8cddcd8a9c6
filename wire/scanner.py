"""What a scanner's agent says over HTTP, with its token. No clip travels on the socket of beats.

The agent posts `ScannerNews` to `SCANNER_PATH` every second, and gets `ScannerOrders`. It
posts each clip to `CLIPS_PATH` as the whole body, with a `ClipNote` in `CLIP_NOTE_HEADER`. A
`ClipReceipt` means that the clip is committed. Posting one again is harmless.
"""

from ipaddress import IPv6Address, ip_address
from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from wire.protocol import Message, Name, Source

SCANNER_PATH = "/api/v1/agent/news"
CLIPS_PATH = "/api/v1/agent/clips"
# A header, since a file's name may be a person's, and proxies log addresses.
CLIP_NOTE_HEADER = "PulseCamp-Clip"

# Ten seconds of 800 by 600 in colour at 60 frames/s, uncompressed, are 864 MB.
MAX_CLIP_BYTES = 1_000_000_000
MAX_REFUSED_SENDERS = 10

AE_TITLE_PATTERN = r"^[ -\[\]-~]{1,16}$"


def plain_address(text: str) -> str:
    """One spelling for each IP address. Raises `ValueError` for anything else."""
    address = ip_address(text.partition("%")[0])
    return str((isinstance(address, IPv6Address) and address.ipv4_mapped) or address)


Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]


class Sender(Message):
    """A scanner, by its DICOM AE title. With no `address`, it may call from any."""

    ae_title: Annotated[str, StringConstraints(pattern=AE_TITLE_PATTERN)]
    address: Annotated[str, AfterValidator(plain_address)] | None = None

    def covers(self, caller: "Sender") -> bool:
        return self.ae_title == caller.ae_title and self.address in (None, caller.address)


class ScannerNews(Message):
    """`listens_at` is HOST:PORT. `refused` are the callers turned away since the last news."""

    listens_at: Name | None = None
    refused: list[Sender] = Field(default=[], max_length=MAX_REFUSED_SENDERS)


class ScannerOrders(Message):
    """Who may send, and how many of this device's clips await an operator."""

    senders: list[Sender]
    clips_waiting: int | None = None


class ClipNote(Message):
    """`sender` is an AE title. `waited_s` is how long the agent has held the clip."""

    sha256: Sha256
    source: Source
    filename: str = Field(min_length=1, max_length=255, repr=False)
    sender: Name | None = None
    waited_s: float = Field(default=0, ge=0, le=1e9)


class ClipReceipt(Message):
    sha256: Sha256
