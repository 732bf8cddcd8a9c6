"""A table of numbers as arrays. Text is read in pieces, so that memory holds little else."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from pulsewave.errors import ReadError
from pulsewave.io.contents import Block, Choices
from pulsewave.io.tables import sideways
from pulsewave.io.tables.cells import Line
from pulsewave.io.tables.decoding import find_encoding
from pulsewave.io.tables.delimited import SPACES, find_separator, split
from pulsewave.io.tables.gathering import Columns
from pulsewave.io.tables.layout import HEAD_ROWS, find_layout
from pulsewave.io.tables.listed import whole_line
from pulsewave.io.tables.rows import MAX_BYTES
from pulsewave.io.tables.workbook import is_workbook, read_workbook

MAX_TEXT_BYTES = 2_000_000_000
_PIECE = 1 << 20
# Text on its side is held in memory whole.
_MAX_SIDEWAYS_BYTES = 20_000_000


def read_columns(path: Path, choices: Choices) -> list[Block]:
    """A block for a text file, or for each sheet, with a channel for every column."""
    with path.open("rb") as file:
        head = file.read(_PIECE)
        limit = MAX_BYTES if is_workbook(head) else MAX_TEXT_BYTES
        if path.stat().st_size > limit:
            raise ReadError(f"it is larger than the limit of {limit // 10**6} MB")
        file.seek(0)
        if is_workbook(head):
            return [_sheet(name, rows, choices) for name, rows in read_workbook(file.read())]
        codec = find_encoding(head, choices.encoding, ask=False)
        with io.TextIOWrapper(file, codec, errors="replace") as text:
            try:
                if path.stat().st_size <= _MAX_SIDEWAYS_BYTES:
                    lines = list(islice(text, sideways.MOST_ROWS + 1))
                    if len(lines) <= sideways.MOST_ROWS and (
                        block := _turned("", *sideways.split_wide(lines), choices)
                    ):
                        return [block]
                    text.seek(0)
                return [_text(text, choices)]
            except UnicodeError as error:
                raise ReadError(f"it is not {codec} text") from error


def _sheet(name: str, rows: list[Line], choices: Choices) -> Block:
    turned = _turned(name, rows, "", choices) if len(rows) <= sideways.MOST_ROWS else None
    return turned or _gathered(name, rows, "", choices)


def _turned(name: str, rows: list[Line], separator: str, choices: Choices) -> Block | None:
    if not (found := sideways.upright(rows)):
        return None
    block = _gathered(name, found[0], separator, choices)
    comments = (*map(whole_line, found[1]), *block.comments)
    return replace(block, comments=comments, notes=(sideways.NOTE, *block.notes))


def _gathered(name: str, rows: list[Line], separator: str, choices: Choices) -> Block:
    columns = Columns(find_layout(rows[:HEAD_ROWS]), separator, choices.decimal)
    columns.add_rows(rows[columns.layout.first_line - 1 :])
    return columns.block(name)


def _text(text: TextIO, choices: Choices) -> Block:
    pieces = _pieces(text)
    lines = next(pieces, [""])
    lines[0] = lines[0].lstrip("\ufeff")
    separator, skipped = find_separator(lines, choices.decimal)
    head = list(islice(split(lines[skipped:], separator, 1 + skipped), HEAD_ROWS))
    layout = find_layout(head)
    if separator == SPACES and len(layout.names) > max(layout.numeric, default=0) + 1:
        # Names of several words, in columns that are lined up with more spaces.
        spaced = [
            (at, re.split(r"\s{2,}|\t", lines[at - 1].strip()) if at < layout.first_line else row)
            for at, row in head
        ]
        other = find_layout(spaced)
        layout = other if any(other.names) and len(other.names) == len(other.numeric) else layout
    columns = Columns(layout, separator, choices.decimal)
    line = layout.first_line
    for piece in chain([lines[line - 1 :]], pieces):
        columns.add_text(piece, line)
        line += len(piece)
    return columns.block("")


def _pieces(text: TextIO) -> Iterator[list[str]]:
    while piece := text.read(_PIECE):
        rest = text.readline(_PIECE)
        if len(rest) == _PIECE:
            raise ReadError(f"it has a line of more than {_PIECE:,} characters")
        yield io.StringIO((piece + rest).rstrip("\x1a\0")).readlines() or [""]
