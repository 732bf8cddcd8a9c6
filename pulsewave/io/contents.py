"""What a file holds, as it is written there. Every reader describes its file in these terms.

A reader neither recognises channels nor converts units: `assembly.assemble` does that for all.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pulsewave.errors import InputError
from pulsewave.io.names import TIME, factor
from pulsewave.recording import FloatArray

# 1.6 GB of samples: thirteen hours of time and three channels at 1 kHz.
MAX_VALUES = 200_000_000


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal or column, with its name and unit as written; either may be empty.

    `samples` are in `unit`, with NaN for a gap. They are timed by `time_s`, a stamp for each, or
    else by `rate_hz` and `start_s`. With neither, they are timed by a time channel of their block
    or by the user. `problem` says why they cannot be used, and is raised only if they are wanted.
    `is_time` marks a time column that its name does not give away.
    """

    name: str
    unit: str
    samples: FloatArray
    rate_hz: float | None = None
    start_s: float = 0.0
    time_s: FloatArray | None = None
    problem: str | None = None
    is_time: bool = False

    @property
    def length(self) -> int:
        return len(self.samples)


@dataclass(frozen=True, eq=False)
class Block:
    """Channels recorded together: a sheet, a segment or a group. They are numbered from 1.

    `comments` are the file's own words. `notes` are ours on how it was read, and reach the result.
    """

    channels: tuple[Channel, ...]
    name: str = ""
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ClipFacts:
    """An ultrasound clip in figures, and nothing of its patient. `Clip` explains the fields."""

    frames: int
    rows: int
    columns: int
    rate_hz: float | None
    mm_per_px: tuple[float, float] | None
    no_scale: str
    scanner: str
    of_heart: bool


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's format, by a name for people, and its blocks, numbered from 1, or else its clip."""

    format: str
    blocks: tuple[Block, ...]
    comments: tuple[str, ...] = ()
    clip: ClipFacts | None = None

    def to_dict(self) -> dict[str, Any]:
        """Everything but the samples, ready for JSON."""
        shown = ("name", "unit", "rate_hz", "length", "is_time", "problem")
        blocks = [
            {
                "number": number,
                "name": block.name,
                "comments": list(block.comments),
                "notes": list(block.notes),
                "channels": [
                    {"number": at, **{key: getattr(channel, key) for key in shown}}
                    for at, channel in enumerate(block.channels, 1)
                ],
            }
            for number, block in enumerate(self.blocks, 1)
        ]
        clip = {"clip": asdict(self.clip)} if self.clip else {}
        return {"format": self.format, "comments": list(self.comments), "blocks": blocks, **clip}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The user's options, as `pulsewave.read` explains them. A reader needs the last two."""

    rate_hz: float | None = None
    channels: tuple[str, ...] = ()
    block: int | str | None = None
    time_unit: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"rate_hz must be above 0, got {self.rate_hz:g}")
        if self.time_unit is not None and factor(TIME, self.time_unit) is None:
            raise InputError(f"time_unit must be s, ms, us, min, h or d, got {self.time_unit!r}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', got {self.decimal!r}")


@dataclass(frozen=True)
class Format:
    """A reader. `recognises` gets the path and the first 4096 bytes.

    `describe` raises only `ReadError` or `OSError`, without the file's name, and refuses a file
    of more than `MAX_VALUES` samples before it loads them.
    """

    recognises: Callable[[Path, bytes], bool]
    describe: Callable[[Path, Choices], Contents]
