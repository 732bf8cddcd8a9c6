"""An export as XLSX. Rows go to disk as they come, and run on over as many sheets as they need."""

from collections.abc import Generator, Iterable, Sequence
from datetime import date
from itertools import chain, count, islice
from typing import Any

from xlsxwriter import Workbook

from backend.ground.errors import ConflictError
from backend.ground.scratch import scratch_folder
from backend.ways.cohort.column import Column, Kind, codebook
from backend.ways.cohort.export import Row
from frontend.language import gettext
from pulsewave.io.spreadsheet import FORMULA_STARTS

EXPORT_VERSION = 1
# Excel's limit, less the heading.
SHEET_ROWS = 1_048_575
# Excel has no day before 1900, and counts a 29 February in that year.
_FIRST_EXCEL_DAY = "1900-03-01"
_CHUNK_BYTES = 256 * 1024
_WIDTHS: dict[Kind, int] = {"text": 18, "typed": 28, "number": 10, "date": 12, "boolean": 8}


def workbook(
    title: str, columns: Sequence[Column], rows: Iterable[Row], filters: Iterable[Row]
) -> Generator[bytes]:
    """The sheets `title`, `title 2`, …, then `codebook` and `filters`."""
    with scratch_folder() as folder:
        path = folder / "export.xlsx"
        with Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as book:
            sheets = _Sheets(book)
            total, parts = sheets.add_data(title, columns, rows)
            sheets.add_notes("codebook", codebook(columns), (9, 32, 40, 10, 90, 40, 9))
            facts = [("rows", total), ("data_sheets", parts), ("export_version", EXPORT_VERSION)]
            sheets.add_notes("filters", [("name", "value"), *filters, *facts], (18, 60))
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk


class _Sheets:
    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._bold = book.add_format({"bold": True})
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})
        # Excel's own apostrophe: unseen, and it keeps the cell text even after an edit.
        self._quoted = book.add_format({"quote_prefix": True})

    def add_data(
        self, title: str, columns: Sequence[Column], rows: Iterable[Row]
    ) -> tuple[int, int]:
        """Gives how many rows and sheets there were."""
        names, kinds = [c.name for c in columns], [c.kind for c in columns]
        widths = [max(_WIDTHS[c.kind], len(c.name) + 2) for c in columns]
        left, total = iter(rows), 0
        for part in count(1):
            sheet = self._start(title if part == 1 else f"{title} {part}", names, widths)
            for line, row in enumerate(islice(left, SHEET_ROWS), start=1):
                total += 1
                for place, value in enumerate(row):
                    if value is not None:
                        self._write(sheet, line, place, value, kinds[place])
            if (following := next(left, None)) is None:
                break
            left = chain([following], left)
        return total, part

    def add_notes(self, title: str, rows: Sequence[Row], widths: Sequence[int]) -> None:
        sheet = self._start(title, rows[0], widths)
        kinds: dict[type, Kind] = {bool: "boolean", int: "number"}
        for line, row in enumerate(rows[1:], start=1):
            for place, value in enumerate(row):
                if value != "":
                    self._write(sheet, line, place, value, kinds.get(type(value), "text"))

    def _start(self, title: str, names: Row, widths: Sequence[int]) -> Any:
        sheet = self._book.add_worksheet(title)
        for place, width in enumerate(widths):
            sheet.set_column(place, place, width)
        sheet.freeze_panes(1, 1)
        sheet.write_row(0, 0, names, self._bold)
        return sheet

    def _write(self, sheet: Any, line: int, place: int, value: Any, kind: Kind) -> None:
        if kind == "number":
            failed = sheet.write_number(line, place, float(value))
        elif kind == "boolean":
            failed = sheet.write_boolean(line, place, value in (True, "true"))
        elif kind == "date" and value >= _FIRST_EXCEL_DAY:
            failed = sheet.write_datetime(line, place, date.fromisoformat(value), self._day)
        elif value.startswith("<r>"):
            # XlsxWriter would take such text for its own markup, and write it unescaped.
            failed = sheet.write_rich_string(line, place, *value[:2], value[2:])
        else:
            style = self._quoted if value.startswith(FORMULA_STARTS) else None
            failed = sheet.write_string(line, place, value, style)
        if failed:
            raise ConflictError(gettext("A value is too long for Excel. Download the CSV instead."))
