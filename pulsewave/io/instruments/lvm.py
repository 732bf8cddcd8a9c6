"""LabVIEW measurement files. Segments that follow on from each other are one block.

The rate comes from `Delta_X`, or from the time column where they differ, and the unit from
`Y_Unit_Label`. An interval of exactly 1 is LabVIEW's default for an array without timing, so it
counts as no rate. `Delta_X` is rounded to six decimals, and a note gives the error that this may
cause.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pulsewave.errors import ReadError
from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.instruments.lvm_segments import Segment, Stretch, segments
from pulsewave.io.instruments.rates import rate_of, stamped
from pulsewave.io.instruments.text import head_text, lines_of

_SIGN = re.compile(
    r'^[ \t"]*LabVIEW Measurement(?:.*\n\s*"?Writer_Version[ "]*([\t,;|]))?', re.I | re.M
)
# LabVIEW writes Delta_X with six decimals.
_ROUNDING_S = 5e-7
# Stamps that go on after a shorter pause are the same recording, with a gap.
_LONGEST_PAUSE_S = 1.0


def recognises(path: Path, head: bytes) -> bool:
    text = head_text(head)
    return bool(_SIGN.search(text)) and "writer_version" in text.lower()


def describe(path: Path, choices: Choices) -> Contents:
    runs: list[list[Segment]] = []
    for segment in segments(lines_of(path, choices.encoding, _SIGN)):
        if runs and _follows(runs[-1][-1], segment):
            runs[-1].append(segment)
        else:
            runs.append([segment])
    if not runs:
        raise ReadError("it has a LabVIEW header, but no samples")
    return Contents("LabVIEW LVM", tuple(map(_block, runs)))


def _follows(before: Segment, after: Segment) -> bool:
    kinds = [
        [(s.name, s.unit, str(s.interval_s), s.stamps_s is None) for s in segment.stretches]
        for segment in (before, after)
    ]
    return kinds[0] == kinds[1] and all(map(_goes_on, before.stretches, after.stretches))


def _goes_on(before: Stretch, after: Stretch) -> bool:
    if before.stamps_s is not None and after.stamps_s is not None:
        if 0 < after.stamps_s[0] - before.stamps_s[-1] <= _LONGEST_PAUSE_S:
            return True
        if after.stamps_s[0] != before.stamps_s[0]:
            return False
    count = len(before.values)
    moved_s = (after.x0_s - before.x0_s, (after.began_s - before.began_s) % 86400)
    slack_s = before.interval_s / 2 + count * _ROUNDING_S * _is_rounded(before.interval_s)
    # A channel without timing of its own goes along with the others.
    is_untimed = not count or (before.interval_s == 1 and before.stamps_s is None and count == 1)
    return is_untimed or any(abs(by - count * before.interval_s) <= slack_s for by in moved_s)


def _is_rounded(interval_s: float) -> bool:
    rate_hz = rate_of(interval_s)
    return bool(rate_hz and round(interval_s, 6) == interval_s and round(rate_hz, 2) != rate_hz)


def _block(run: list[Segment]) -> Block:
    channels, notes = [], []
    for parts in zip(*(segment.stretches for segment in run), strict=True):
        channel, interval_s = _channel(parts), parts[0].interval_s
        channels.append(channel)
        if channel.rate_hz and _is_rounded(interval_s):
            notes.append(
                f"The file rounds its interval to {interval_s:g} s, so its rate may be off by "
                f"{100 * _ROUNDING_S / interval_s:.2g}%."
            )
    if len(run) > 1:
        notes.append(f"{len(run)} consecutive segments were joined.")
    comments = dict.fromkeys(comment for segment in run for comment in segment.comments)
    return Block(tuple(channels), comments=tuple(comments), notes=tuple(dict.fromkeys(notes)))


def _channel(parts: tuple[Stretch, ...]) -> Channel:
    first = parts[0]
    values = np.concatenate([part.values for part in parts]) if parts[1:] else first.values
    problem = next((part.problem for part in parts if part.problem), None)
    channel = Channel(first.name, first.unit, values, problem=problem)
    stamps = [part.stamps_s for part in parts if part.stamps_s is not None]
    # Stamps that start again with each segment say no more than the interval does.
    if stamps and not (stamps[1:] and stamps[1][0] == stamps[0][0]):
        channel = stamped(channel, np.concatenate(stamps), first.interval_s)
    else:
        start_s = first.x0_s if math.isfinite(first.x0_s) else 0.0
        channel = replace(channel, rate_hz=rate_of(first.interval_s), start_s=start_s)
    # An interval of 1 is what LabVIEW writes for an array that has no timing.
    return replace(channel, rate_hz=None) if channel.rate_hz == 1 else channel
