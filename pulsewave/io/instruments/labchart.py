"""LabChart's text export with its block headers. One without them is a plain table.

The rate comes from `Interval=`, and the unit from `UnitName=` or else `Range=`. Time, date and
comment columns are optional. `NaN` and out-of-range marks are gaps. A channel with a value in only
every so many rows has that lower rate. One that was upsampled for the export keeps the export's
rate.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby, islice, pairwise
from pathlib import Path

import numpy as np

from pulsewave.errors import ReadError
from pulsewave.io import names
from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.instruments.guards import Budget
from pulsewave.io.instruments.rates import rate_of, stamped
from pulsewave.io.instruments.text import Columns, cell_at, head_text, lines_of, setting
from pulsewave.recording import FloatArray

Header = dict[str, list[str]]

_SIGN = re.compile(r'^[ \t"]*(?:Interval|ChannelTitle)=[ "]*([\t,;|])', re.I | re.M)
_KEY = re.compile(r"\s*([A-Za-z]+)=")
_COMMENT = re.compile(r"[\t ]#(?=[*\d])")
_DATE = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}")
_QUANTITY = re.compile(r"([-+\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)")
_ROWS_JUDGED = 500
_DAY_S = 86400.0
# A slower channel shows its step in this many values, which chance gaps would not.
_FEWEST_SPACED = 3


def recognises(path: Path, head: bytes) -> bool:
    text = head_text(head)
    return bool(_SIGN.search(text)) and "channeltitle=" in text.lower()


def describe(path: Path, choices: Choices) -> Contents:
    blocks: list[Block] = []
    header: Header = {}
    budget = Budget()
    lines = lines_of(path, choices.encoding, _SIGN)
    for is_header, group in groupby(lines, lambda line: bool(_KEY.match(line[1]))):
        if is_header:
            header = _header(group)
        elif header:
            blocks += _blocks(header, group, budget)
    if not blocks:
        raise ReadError("it has a LabChart header, but no samples")
    return Contents("LabChart text", tuple(blocks))


def _header(lines: Iterator[tuple[int, str]]) -> Header:
    header: Header = {}
    for _, line in lines:
        key, _, rest = line.partition("=")
        key = key.strip().lower()
        # The block before this one was empty.
        if key in header:
            header = {}
        header[key] = [cell.strip() for cell in rest.lstrip(" ").removeprefix("\t").split("\t")]
    return header


def _quantity(cell: str) -> tuple[float, str]:
    match = _QUANTITY.match(cell)
    return (setting(match[1]), match[2]) if match else (math.nan, "")


def _unit(header: Header, at: int) -> str:
    """A converted channel keeps the amplifier's range, in volts, which is then not its unit."""
    named = cell_at(header["unitname"], at) if "unitname" in header else "*"
    return _quantity(cell_at(header.get("range", []), at))[1] if named == "*" else named


def _blocks(header: Header, lines: Iterator[tuple[int, str]], budget: Budget) -> list[Block]:
    interval, unit = _quantity(cell_at(header.get("interval", []), 0))
    interval_s = interval * (names.factor(names.TIME, unit) or math.nan)
    first = list(islice(lines, _ROWS_JUDGED))
    titles, time, places = _layout(header, first, interval_s)
    columns = Columns([*time, *places], budget, clock=bool(time))
    remarks = []
    for number, line in chain(first, lines):
        if "#" in line and (mark := _COMMENT.search(line)):
            remarks.append((columns.rows, line[mark.start() :].strip()))
            line = line[: mark.start()]
        if line.strip():
            columns.add(number, line)
    values = columns.finish()
    stamps_s = _seconds(values[time[0]], interval_s) if time else None
    restarts = [] if stamps_s is None else (np.flatnonzero(np.diff(stamps_s) < 0) + 1).tolist()
    blocks = []
    for start, end in pairwise([0, *restarts, columns.rows]):
        budget.spend(0, len(places))
        part_s = None if stamps_s is None else stamps_s[start:end]
        channels = []
        for at, (title, place) in enumerate(zip(titles, places, strict=True)):
            problem = next(filter(None, map(columns.problems.get, [place, *time])), None)
            channel = Channel(title, _unit(header, at), values[place][start:end], problem=problem)
            channels.append(_timed(channel, part_s, interval_s))
        comments = [
            f"{(row - start) * interval_s if stamps_s is None else stamps_s[row]:.7g} s: {text}"
            for row, text in remarks
            if start <= row < end
        ]
        began = cell_at(header.get("exceldatetime", []), 1)
        blocks.append(Block(tuple(channels), began, tuple(comments)))
    return blocks


def _layout(
    header: Header, first: list[tuple[int, str]], interval_s: float
) -> tuple[list[str], list[int], list[int]]:
    """The titles, the place of the time if there is one, and each channel's place."""
    rows = [_COMMENT.split(line)[0].rstrip().split("\t") for _, line in first]
    width = max(map(len, rows))
    dates = [at for at in (0, 1) if _DATE.fullmatch(cell_at(rows[0], at))]
    free = [at for at in range(width) if at not in dates]
    titles = "\t".join(header.get("channeltitle", [])).rstrip().split("\t")
    if "channeltitle" not in header or not free:
        raise ReadError(f"the block at line {first[0][0]} lacks its ChannelTitle= or its samples")
    ranges = "\t".join(header.get("range", [])).rstrip().split("\t")
    titles += [""] * (len(ranges) - len(titles))
    if len(free) > len(titles) + 1:
        raise ReadError(f"the block at line {first[0][0]} has more columns than channel titles")
    # The width alone would hide a time column where the last channel is empty.
    steps = np.diff([setting(cell_at(row, free[0])) for row in rows])
    is_clock = ":" in cell_at(rows[0], free[0])
    is_steady = len(steps) > 0 and np.isclose(steps, interval_s, rtol=0.01, atol=0).mean() > 0.5
    time = free[:1] if len(free) > len(titles) or is_clock or is_steady else []
    places = [at for at in range(len(titles) + 3) if at not in dates + time]
    return titles, time, places[: len(titles)]


def _seconds(stamps: FloatArray, interval_s: float) -> FloatArray:
    """Time is in seconds unless its step shows another unit. A time of day may pass midnight."""
    steps = np.diff(stamps)
    step = float(np.median(steps)) if len(steps) else math.nan
    for by in names.UNITS[names.TIME].values():
        if by != 1 and math.isclose(step * by, interval_s, rel_tol=0.05):
            return stamps * by
    stamps[1:] += _DAY_S * np.cumsum(np.abs(steps + _DAY_S) < 1)
    return stamps


def _timed(channel: Channel, stamps_s: FloatArray | None, interval_s: float) -> Channel:
    """A slower channel has a value in only every so many rows."""
    known = np.flatnonzero(np.isfinite(channel.samples))
    step = int(np.gcd.reduce(np.diff(known))) if len(known) >= _FEWEST_SPACED else 1
    rows = slice(int(known[0]) % step if step > 1 else 0, None, step)
    channel = replace(channel, samples=channel.samples[rows])
    if stamps_s is not None:
        return stamped(channel, stamps_s[rows], interval_s * step)
    start_s = rows.start * interval_s if rate_of(interval_s) else 0.0
    return replace(channel, rate_hz=rate_of(interval_s * step), start_s=start_s)
