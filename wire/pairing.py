"""How an agent gets its token.

The agent posts a `PairingRequest` to `PAIRING_PATH`, and gets a `PairingOffer`. It shows the code,
and polls the same path with GET and the token as its bearer, for a `PairingState`. The token opens
nothing else until an admin has entered the code. An unknown, expired or revoked token gets 401.
"""

from typing import Literal

from pydantic import Field

from wire.protocol import PROTOCOL_VERSION, Message, Name, ScannerKind, Source

PAIRING_PATH = "/api/v1/agent/pairing"


class PairingRequest(Message):
    protocol: int = Field(default=PROTOCOL_VERSION, ge=0, le=1_000_000)
    name: Name
    source: Source
    scanner: ScannerKind | None = None


class PairingOffer(Message):
    code: Name
    token: str = Field(min_length=1, max_length=200, repr=False)
    expires_in_s: float = Field(gt=0)


class PairingState(Message):
    status: Literal["pending", "approved"]
