"""Numbers and clock times in cells, as people and programs write them."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import islice, pairwise

import numpy as np

from pulsewave.errors import AmbiguityError
from pulsewave.recording import FloatArray

# A text file has only `str`. An empty cell is "".
Cell = str | float | int | bool | datetime | date | time | timedelta
Line = tuple[int, Sequence[Cell]]

DECIMALS = {".": "point: 1.5", ",": "comma: 1,5"}
_NO_VALUE = {"", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", ".", "-", "--", "–", "—"}
_FAULTS = {"inf", "infinity", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", **dict.fromkeys("\xa0\u202f\u2009", " ")}
    | {chr(ord(sign) + 0xFEE0): sign for sign in "+,-."}  # their full-width forms
)
# Thousands come in threes, or in twos before the last three as in India.
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ '{other}]\d{{2,3}})*[ '{other}]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", " ',"), ",": str.maketrans(",", ".", " '.")}
_CLOCK = re.compile(
    r"'?\[?(?:\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4},?[ T_]+|\d+ days?,? )?"
    r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]?\d)(?:[.,](\d{1,30})|:(\d{1,3}))?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|[+-]\d\d:?\d\d)?(?: \d\d/\d\d/\d{4})?\]?'?",
    re.IGNORECASE,
)
_LONGEST_NUMBER = 64
_CELLS_JUDGED = 5000


def is_missing(cell: Cell) -> bool:
    """Whether it is empty, or a word for no value such as `NA`."""
    return isinstance(cell, str) and cell.strip().lower() in _NO_VALUE


def is_gap(cell: Cell) -> bool:
    """Whether a sample is missing, infinite, or a spreadsheet's failed formula."""
    return is_missing(cell) or str(cell).lower().lstrip("+-") in _FAULTS


def text_of(cell: Cell) -> str:
    """The cell as text. A spreadsheet's whole number has no `.0`."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return str(cell).strip()


def number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's number, under that decimal mark; None if it holds anything else."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None
    text = cell.translate(_SIGNS).strip().removeprefix("'")
    if text.startswith('="'):
        text = text[2:].removesuffix('"')
    if len(text) > _LONGEST_NUMBER or not _NUMBERS[decimal].fullmatch(text):
        return None
    return float(text.translate(_TO_PLAIN[decimal]))


def clock_s(cell: Cell, parts: int = 1000) -> float | None:
    """Seconds since midnight, of `10:15:02.004`, `15:02.004` or a time cell. A date is ignored.

    A field after the seconds, as in `10:15:02:04`, counts so many `parts` of a second.
    """
    if isinstance(cell, str):
        if not (match := _CLOCK.fullmatch(cell.strip())):
            return None
        hours, minutes, seconds, fraction, counted, half = match.groups()
        hour = int(hours or 0) % 12 + 12 * (half in "pP") if half else int(hours or 0)
        part_s = int(counted) / parts if counted else float(f"0.{fraction or 0}")
        return hour * 3600 + int(minutes) * 60 + int(seconds) + part_s
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, datetime | time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    # A spreadsheet gives the stamp at midnight as a bare date.
    return 0.0 if isinstance(cell, date) else None


def parts_of_second(cells: Iterable[Cell]) -> int:
    """Whether a clock's field after the seconds counts thousandths, hundredths or video frames."""
    fields = [m[5] for cell in cells if (m := _CLOCK.fullmatch(str(cell).strip())) and m[5]]
    if not fields or max(map(len, fields)) == 3:
        return 1000
    counts = list(map(int, fields))
    # Frames are counted one by one, up to the frame rate.
    turns = (max(counts), 0) in pairwise(counts)
    return max(counts) + 1 if turns and len(set(counts)) == max(counts) + 1 else 100


def aligned_clocks_s(texts: list[str]) -> FloatArray | None:
    """`clock_s` of many cells at once, if they differ from the first only in their digits."""
    match = _CLOCK.fullmatch(texts[0]) if texts else None
    joined = "".join(texts)
    if not match or match[5] or match[6] or len(set(map(len, texts))) > 1 or not joined.isascii():
        return None
    signs = np.frombuffer(joined.encode(), np.uint8).reshape(len(texts), -1)
    digits = signs - np.uint8(ord("0"))
    if not np.where(digits[0] < 10, digits < 10, signs == signs[0]).all():
        return None
    hours, minutes, seconds, fraction = (
        digits[:, slice(*match.span(group))] @ 10.0 ** np.arange(len(match[group] or ""))[::-1]
        for group in (1, 2, 3, 4)
    )
    total_s: FloatArray = hours * 3600 + minutes * 60 + seconds
    return total_s + fraction / 10.0 ** len(match[4] or "")


def is_value(cell: Cell) -> bool:
    """Whether it is a number under either decimal mark, or a clock time."""
    return number(cell) is not None or number(cell, ",") is not None or clock_s(cell) is not None


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    fitting = ([mark for mark in DECIMALS if number(cell, mark) is not None] for cell in cells)
    return {marks[0] for marks in fitting if len(marks) == 1}


def decimal_mark(cells: Iterable[Cell], separator: str = "") -> str | None:
    """The decimal mark that the cells show; None if none has a point or a comma.

    Where all are like `1,234`, it raises `AmbiguityError`. `1.234` is in doubt only between
    semicolons, which go with a decimal comma, or beside whole numbers just short of a thousand.
    """
    votes = dict.fromkeys(DECIMALS, 0)
    doubtful, has_hundreds, has_thousand = "", False, False
    for cell in cells:
        if not isinstance(cell, str):
            continue
        if "." not in cell and "," not in cell:
            has_hundreds |= len(cell) == 3 and cell.isdigit() and cell[0] == "9"
            continue
        fitting = [mark for mark in DECIMALS if number(cell, mark) is not None]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
            if votes[fitting[0]] > _CELLS_JUDGED:
                break
        elif fitting and "," not in doubtful:
            doubtful = cell.strip()
            has_thousand |= doubtful.startswith("1.0")
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if not doubtful:
        return None
    if "." in doubtful and (
        separator == "," or not (separator == ";" or (has_hundreds and has_thousand))
    ):
        return "."
    raise AmbiguityError(f"{doubtful} may have decimals or thousands", "decimal", DECIMALS)


def filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def words_of(cells: Sequence[Cell]) -> str:
    """A title, comment or footer as one line."""
    return " ".join(" ".join(map(text_of, islice(filled(cells), 50))).split())[:500]


def is_comment(cells: Sequence[Cell]) -> bool:
    first = cells[0] if cells else ""
    return isinstance(first, str) and first.startswith(("#", "//", "%")) and not is_gap(first)
