"""Headers that list the channels, in place of a row of names over the columns."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from pulsewave.io.names import TIME, factor
from pulsewave.io.tables.cells import Cell, Line, filled, text_of

_LONGEST_LINE = 5000
_ACQKNOWLEDGE_OPENING = re.compile(r".*sec/sample\n(\d+) channels?", re.I)
_LABELS = re.compile(r"#\s*(labels|units)\s*:=(.*)", re.I)
_TITLE_LINES = 20


@dataclass(frozen=True)
class Listing:
    """The header ends on `last_line`. `lengths` are the samples that it states, by column."""

    names: list[str]
    units: list[str]
    last_line: int
    lengths: dict[int, int] = field(default_factory=dict)


def whole_line(cells: Sequence[Cell]) -> str:
    return " ".join(" ".join(map(text_of, filled(cells))).split())[:_LONGEST_LINE]


def find_listing(head: Sequence[Line]) -> Listing | None:
    return _acqknowledge(head) or _commented(head)


def _acqknowledge(head: Sequence[Line]) -> Listing | None:
    """The interval, a count, each channel's name and unit, `CH1 CH2`, and their lengths."""
    texts = [whole_line(cells) for _, cells in head[:_TITLE_LINES]]
    pairs = (_ACQKNOWLEDGE_OPENING.fullmatch("\n".join(texts[at : at + 2])) for at in range(19))
    at, opening = next(((at, match) for at, match in enumerate(pairs) if match), (0, None))
    end = at + 2 + 2 * int(opening[1][:6]) if opening else len(head)
    if end + 1 >= len(head):
        return None
    listed = [whole_line(cells) for _, cells in head[at + 2 : end]]
    names, units = listed[::2], listed[1::2]
    count, columns = len(names), whole_line(head[end][1]).split()
    if not any(re.fullmatch(r"CH\d+", word, re.I) for word in columns):
        return Listing(names, units, head[end - 1][0])
    if len(columns) > count:
        names, units = ["Time", *names], [columns[0] if factor(TIME, columns[0]) else "", *units]
    lengths = whole_line(head[end + 1][1]).replace("samples", "").split()
    if len(lengths) != count or not all(re.fullmatch(r"[0-9]{1,12}", n) for n in lengths):
        return Listing(names, units, head[end][0])
    stated = dict(enumerate(map(int, lengths), len(names) - count))
    return Listing(names, units, head[end + 1][0], stated)


def _commented(head: Sequence[Line]) -> Listing | None:
    """BioSPPy's `# Labels:=` and `# Units:=`, or OpenSignals' line of JSON."""
    lists: dict[str, list[str]] = {}
    last_line = 0
    for line, cells in head[:_TITLE_LINES]:
        if not (text := whole_line(cells)).startswith("#"):
            break
        last_line = line
        if match := _LABELS.fullmatch(text):
            lists[match[1].lower()] = match[2].split()
        elif text.startswith("# {"):
            lists["labels"] = _opensignals(text[1:])
    names = lists.get("labels")
    return Listing(names, lists.get("units", []), last_line) if names else None


def _opensignals(text: str) -> list[str]:
    """An input is named after the sensor on it."""
    names = []
    try:
        for device in json.loads(text).values():
            sensors = dict(zip(device.get("label", []), device.get("sensor", []), strict=False))
            sensors = {label: kind for label, kind in sensors.items() if kind != "RAW"}
            names += [str(sensors.get(column, column)) for column in device["column"]]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return []
    return names
