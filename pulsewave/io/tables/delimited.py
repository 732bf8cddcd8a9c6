"""Lines of text into cells: which separator parts them, and the parting."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io.tables.cells import DECIMALS, filled, is_missing, is_value

SPACES = " "
# For a table of one column. No text holds it.
NO_SEPARATOR = "\x1f"
MAX_COLUMNS = 5000
_DECLARED = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*\s*', re.IGNORECASE)
_WORD = re.compile(
    r'"([^"]*)"|((?:\d+[-/.]\d+[-/.]\d+ (?=\d+:))?[^ \t\r\n]+(?: [(\[][^()\[\]]{0,30}[)\]])?)'
)
_COMMA_NUMBER = re.compile(r"[+−-]?\d+(,\d+)?([eE][+-]?\d+)?")
_LINES_JUDGED = 300


def find_separator(lines: list[str], decimal: str | None = None) -> tuple[str, int]:
    """The separator that a file's first lines show, and 1 if a `sep=;` line must be skipped."""
    if lines and (declared := _DECLARED.fullmatch(lines[0])):
        return declared[1], 1
    judged = [line for line in lines[:_LINES_JUDGED] if line.strip()]
    if _is_one_column(judged, decimal):
        return NO_SEPARATOR, 0
    tables = {
        separator: [_loosely(line, separator) for line in judged if not line.startswith("# ")]
        for separator in ("\t", ";", "|", SPACES, ",")
    }
    # Commas come last, as they part "0,5;80,2" just as evenly as the semicolon does.
    for separator, rows in tables.items():
        if sum(map(_is_numeric, rows)) > len(rows) / 2:
            return separator, 0
    spaced = tables.pop(SPACES)
    best = max(tables, key=lambda separator: _evenness(tables[separator]))
    numbered = [row for row in spaced if any(map(is_value, row))]
    if _evenness(tables[best])[0] < _evenness(numbered)[0] / 2:
        return SPACES, 0
    return best, 0


def split(lines: Sequence[str], separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, trimmed, with the number of the line on which it starts."""
    if separator == SPACES:
        for at, line in enumerate(lines, first):
            yield at, [quoted or word for quoted, word in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if len(row) > MAX_COLUMNS:
                raise ReadError(
                    f"line {first + done} has more than {MAX_COLUMNS} columns; "
                    "each sample or person needs a row of its own"
                )
            # A quote that is never closed would silently swallow the rows after it.
            if reader.line_num > done + 1 or (row and row[-1].endswith("\n")):
                spanned = lines[done : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            yield first + done, [cell.strip() for cell in row]
            done = reader.line_num
    except csv.Error as error:
        raise ReadError(f"line {first + done}: it is not CSV ({error})") from error


def _loosely(line: str, separator: str) -> list[str]:
    try:
        return next(split([line], separator))[1]
    except ReadError:
        return line.split(separator)


def _is_numeric(row: list[str]) -> bool:
    values = [cell for cell in row[:20] if not is_missing(cell)]
    return len(row) > 1 and bool(values) and all(map(is_value, values))


def _evenness(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows have the commonest width above one, and how many values stand alone."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    values = sum(is_value(cell) for row in rows[:20] for cell in filled(row)[:20])
    return max(widths.values(), default=0), values


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as `80,5` are one number each, and not two."""
    texts = [line.strip() for line in lines]
    numbers = [text for text in texts if _COMMA_NUMBER.fullmatch(text)]
    if len(numbers) < len(texts) / 2 or not any("," in text for text in numbers):
        return False
    if decimal:
        return decimal == ","
    above = texts[: texts.index(numbers[0])]
    if above and "," not in above[-1]:
        return True
    padded = any(re.search(r",0\d", text) for text in numbers)
    if above:
        return ", " in above[-1] and padded
    if padded:
        return True
    raise AmbiguityError(f"{numbers[0]} may be one number or two", "decimal", DECIMALS)
