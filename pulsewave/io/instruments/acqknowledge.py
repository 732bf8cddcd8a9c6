"""BIOPAC's AcqKnowledge files, through bioread. Its text export is read as a table.

The file is one block, and its header gives rates and units. Markers are listed as comments, and
appended segments follow each other without a gap. The text files of OpenSignals and BioSPPy are
read as tables too. The `.acq` file needs the extra `readers`.
"""

import logging
import math
import struct
from pathlib import Path

import numpy as np

from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.instruments.guards import Budget, check_bytes, damaged, guarded, library

_KIND = "AcqKnowledge"
# The file's revision, its header's length, its channels, and the milliseconds between samples.
_OPENING = "2xiih4xd"
_REVISIONS = range(30, 300)
# bioread lays out one whole cycle of the channels' turns in memory.
_LONGEST_CYCLE = 2**16


def recognises(path: Path, head: bytes) -> bool:
    """The format has no mark, and either byte order."""
    openings = (struct.unpack_from(order + _OPENING, head.ljust(24, b"\0")) for order in "<>")
    return any(
        revision in _REVISIONS
        and 100 < length < 2**20
        and 0 < count < 1000
        and 1e-4 < step_ms < 1e7
        for revision, length, count, step_ms in openings
    )


def describe(path: Path, choices: Choices) -> Contents:
    bioread = library("bioread")
    # It prints its errors, which become ours.
    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    check_bytes(path.stat().st_size)
    with path.open("rb") as file, guarded(_KIND):
        listed = bioread.read_headers(file)
        if listed is None:
            raise damaged(_KIND, "its header cannot be read")
        Budget().spend(sum(abs(c.point_count) for c in listed.channels), len(listed.channels))
        dividers = [channel.frequency_divider for channel in listed.channels]
        if min(dividers) < 1 or math.lcm(*dividers) > _LONGEST_CYCLE:
            raise damaged(_KIND, "its channels' rates do not fit together")
        size = sum(channel.data_length for channel in listed.channels)
        if not listed.is_compressed and size > path.stat().st_size:
            raise damaged(_KIND, "it is cut short")
        file.seek(0)
        data = bioread.read(file)
        channels = tuple(
            Channel(c.name, c.units, np.asarray(c.data, dtype=np.float64), c.samples_per_second)
            for c in data.channels
        )
        comments = tuple(
            f"{marker.sample_index / data.samples_per_second:.7g} s: {marker.text}"
            for marker in data.event_markers or ()
        )
    return Contents(_KIND, (Block(channels, comments=comments),))
