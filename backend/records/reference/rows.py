"""Read and check the rows of a centile table."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from backend.ground.errors import InvalidError
from backend.records.models.reference import CentileBasis, ReferenceRow
from backend.records.models.subjects import Sex
from backend.records.reference.quantities import PLAUSIBLE, SCAN_MARKERS
from frontend.language import gettext
from pulsewave.errors import AmbiguityError, ReadError
from pulsewave.io.spreadsheet import spreadsheet_csv
from pulsewave.io.tables import Cell, number, read_table, text_of

COLUMNS = ("marker", "sex", "posture", "age_from_years", "age_to_years")
POSTURES = [basis for basis in CentileBasis if basis is not CentileBasis.CUFF]
OLDEST_YEARS = 130
FEWEST_CENTILES = 2
MOST_FAULTS_SHOWN = 20
# Several times a table of every marker, sex and posture by single years of age.
MAX_BYTES = 5_000_000

_CENTILE_COLUMN = re.compile(r"p([1-9][0-9]?(\.[0-9]?[1-9])?|0\.[0-9]?[1-9])")


def template_csv() -> bytes:
    """Only the headings: PulseCamp ships no reference values."""
    return spreadsheet_csv([(*COLUMNS, "p2.5", "p10", "p25", "p50", "p75", "p90", "p97.5")])


def read_cells(content: bytes) -> list[list[str]]:
    """A file's rows, headings first, each at its line's place. Numbers have a decimal point."""
    try:
        table = read_table(content, is_heading=_is_heading, ask=False)
        decimal = table.decimal()
    except AmbiguityError as error:
        message = gettext("The file is unclear: {cause}. Save the table alone, as XLSX.")
        raise InvalidError(message.format(cause=error.cause), field="file") from None
    except ReadError as error:
        message = gettext("The file cannot be read: {cause}.")
        raise InvalidError(message.format(cause=error), field="file") from None
    lines = {table.header_line: list(table.columns)}
    for row in table.rows:
        lines[row.line] = [_plain(cell, decimal) for cell in row.cells] + ["…"] * row.overflows
    return [lines.get(line, []) for line in range(1, max(lines) + 1)]


def _plain(cell: Cell, decimal: str) -> str:
    value = number(cell, decimal)
    return text_of(cell if value is None else value)


def _heading(text: str) -> str:
    return "_".join(text.lower().replace(",", ".").split())


def _is_heading(text: str) -> bool:
    return _heading(text) in COLUMNS


def checked_rows(cells: Sequence[Sequence[str]]) -> list[ReferenceRow]:
    """Every row, or an error with a line for each faulty one, numbered as in a spreadsheet."""
    filled = [(n, row) for n, row in enumerate(cells, start=1) if any(c.strip() for c in row)]
    if len(filled) <= 1:
        raise InvalidError(gettext("The table has no rows under its headings."), field="file")
    headings = _headings(filled[0][1])
    groups: dict[tuple[str, Sex, CentileBasis], dict[int, ReferenceRow]] = defaultdict(dict)
    faults = []
    for line, texts in filled[1:]:
        try:
            if any(text.strip() for text in texts[len(headings) :]):
                raise InvalidError(gettext("There are more values than headings."))
            row = _row(dict(zip(headings, map(str.strip, texts), strict=False)))
            _refuse_overlap(row, group := groups[row.marker, row.sex, row.basis])
            group[line] = row
        except InvalidError as fault:
            faults.append(gettext("Row {number}: {fault}").format(number=line, fault=fault))
    if more := faults[MOST_FAULTS_SHOWN:]:
        faults[MOST_FAULTS_SHOWN:] = [gettext("More faulty rows: {count}").format(count=len(more))]
    if faults:
        raise InvalidError("\n".join(faults), field="file")
    return [row for group in groups.values() for row in group.values()]


def _headings(texts: Sequence[str]) -> list[str]:
    headings = [_heading(text) for text in texts]
    while not headings[-1]:
        headings.pop()
    faults = [
        gettext("The column “{name}” is missing.").format(name=name)
        for name in COLUMNS
        if name not in headings
    ]
    for name in dict.fromkeys(headings):
        if name not in COLUMNS and not _CENTILE_COLUMN.fullmatch(name):
            fault = gettext("The column “{name}” is unknown. Centiles are headed like p50.")
            faults.append(fault.format(name=name))
        elif headings.count(name) > 1:
            faults.append(gettext("The column “{name}” is there twice.").format(name=name))
    if faults:
        raise InvalidError("\n".join(faults[:MOST_FAULTS_SHOWN]), field="file")
    return headings


def _row(cells: Mapping[str, str]) -> ReferenceRow:
    marker = cells.get("marker", "").lower()
    if marker not in PLAUSIBLE:
        raise InvalidError(gettext("“{name}” is not a marker's name.").format(name=marker))
    sex = Sex(_choice(cells, "sex", list(Sex)))
    if marker not in SCAN_MARKERS and cells.get("posture"):
        raise InvalidError(gettext("Leave posture empty for a cuff pressure."))
    basis = (
        CentileBasis(_choice(cells, "posture", POSTURES))
        if marker in SCAN_MARKERS
        else CentileBasis.CUFF
    )
    youngest = _age(cells, "age_from_years", 0)
    return ReferenceRow(
        marker=marker,
        sex=sex,
        basis=basis,
        age_from_years=youngest,
        age_to_years=_age(cells, "age_to_years", youngest),
        centiles=_centiles(cells, *PLAUSIBLE[marker]),
    )


def _choice(cells: Mapping[str, str], column: str, allowed: Sequence[str]) -> str:
    text = cells.get(column, "")
    if text.lower() not in allowed:
        fault = gettext("{column} is “{text}”, but must be one of: {allowed}.")
        raise InvalidError(fault.format(column=column, text=text, allowed=", ".join(allowed)))
    return text.lower()


def _number(cells: Mapping[str, str], column: str, low: float, high: float) -> float:
    text = cells.get(column, "")
    try:
        if low <= (value := float(text.replace("\N{MINUS SIGN}", "-"))) <= high:
            return value
    except ValueError:
        pass
    fault = gettext("{column} is “{text}”, but must be a number from {low} to {high}.")
    raise InvalidError(fault.format(column=column, text=text, low=f"{low:g}", high=f"{high:g}"))


def _age(cells: Mapping[str, str], column: str, least: int) -> int:
    years = _number(cells, column, least, OLDEST_YEARS)
    if not years.is_integer():
        raise InvalidError(gettext("{column} must be in whole years.").format(column=column))
    return int(years)


def _centiles(cells: Mapping[str, str], low: float, high: float) -> dict[str, float]:
    """A value outside the marker's plausible range is most likely in another unit."""
    given = [column for column, text in cells.items() if column not in COLUMNS and text]
    values = {c[1:]: _number(cells, c, low, high) for c in given}
    if len(values) < FEWEST_CENTILES:
        raise InvalidError(gettext("Give at least two centiles."))
    for lower, higher in pairwise(sorted(values, key=float)):
        if values[higher] < values[lower]:
            fault = gettext("p{higher} is below p{lower}.")
            raise InvalidError(fault.format(higher=higher, lower=lower))
    return values


def _refuse_overlap(row: ReferenceRow, earlier: Mapping[int, ReferenceRow]) -> None:
    for line, other in earlier.items():
        if other.age_from_years <= row.age_to_years and row.age_from_years <= other.age_to_years:
            fault = gettext("Its ages overlap those of row {number}. Both ends are included.")
            raise InvalidError(fault.format(number=line))
