"""The board's bytes to its frames and replies."""

import re
import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SAMPLES = 4096
SAMPLE_RATE_HZ = 60_000_000

_MAGIC_AND_VERSION = b"P0RK\x01"
_HEADER = struct.Struct("<5xBHIIIIQ16xI4xII")
_RAW_KIND = 1
_PAYLOAD_BYTES = 2 * SAMPLES
FRAME_BYTES = _HEADER.size + _PAYLOAD_BYTES
_HIGHEST_SAMPLE = 1023
_SELF_TEST = 1 << 3
_ARMED = 1 << 4

_REPLY = re.compile(rb"(?:OK|ERR)(?: [ -~]{0,2000})?\r\n")
_LONGEST_REPLY_BYTES = len(b"ERR \r\n") + 2000


@dataclass(frozen=True, eq=False)
class Frame:
    """`rf` has passed the CRC and lost its offset. The CRC covers none of the other fields."""

    rf: NDArray[np.int16]
    sequence: int
    capture_us: int
    drops: int
    self_test: bool
    armed: bool
    damping_ns: int


class StreamParser:
    """Gives the same frames and reply lines however the bytes are cut, and skips all else.

    Every second byte of a sound payload is below 4, so it holds neither a magic nor a reply. One
    found there means that the frame was cut short. No length is taken from a header.
    """

    def __init__(self) -> None:
        self._unread = bytearray()

    def feed(self, data: bytes) -> list[Frame | str]:
        unread = self._unread
        unread += data
        found: list[Frame | str] = []
        while True:
            start = unread.find(_MAGIC_AND_VERSION)
            end = len(unread) if start < 0 else start + FRAME_BYTES
            # The pattern is slow over a whole frame, and a sound payload has no line end.
            if unread.find(b"\r\n", 0, end) >= 0 and (reply := _REPLY.search(unread, 0, end)):
                found.append(reply[0].decode("ascii").rstrip())
                del unread[: reply.end()]
            elif start < 0:
                del unread[:-_LONGEST_REPLY_BYTES]
                return found
            elif end > len(unread):
                del unread[:start]
                return found
            elif frame := _decode(bytes(unread[start:end])):
                found.append(frame)
                del unread[:end]
            else:
                del unread[: start + len(_MAGIC_AND_VERSION)]


def _decode(data: bytes) -> Frame | None:
    header = _HEADER.unpack_from(data)
    kind, flags, sequence, samples, rate_hz, size, capture_us, damping_ns, drops, crc = header
    if (kind, samples, rate_hz, size) != (_RAW_KIND, SAMPLES, SAMPLE_RATE_HZ, _PAYLOAD_BYTES):
        return None
    payload = data[_HEADER.size :]
    counts = np.frombuffer(payload, "<u2")
    if zlib.crc32(payload) != crc or counts.max() > _HIGHEST_SAMPLE:
        return None
    # The header has the mean too, but unprotected.
    rf = counts.astype(np.int16) - np.int16(round(counts.mean()))
    self_test, armed = bool(flags & _SELF_TEST), bool(flags & _ARMED)
    return Frame(rf, sequence, capture_us, drops, self_test, armed, damping_ns)
