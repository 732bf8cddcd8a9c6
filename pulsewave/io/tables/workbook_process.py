"""The part of reading a workbook that runs in a process of its own. It imports nothing of ours.

calamine lays a sheet out as a full rectangle, and aborts the process if it cannot. Two cells in
opposite corners are enough for that.
"""

import io
from collections.abc import Iterator
from typing import Any

Sheet = tuple[str, list[list[Any]]]


def visible_sheets(data: bytes, most_cells: int, merged_as: str) -> list[Sheet] | None:
    """Each sheet's name and rows. None if the file is damaged; `MemoryError` if it is too large."""
    try:
        return list(_sheets(data, most_cells, merged_as))
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        if "Cell limit exceeded" in str(error):
            raise MemoryError from None
        return None


def _sheets(data: bytes, cells_left: int, merged_as: str) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            cells_left -= (last_row + 1) * (last_column + 1)
            if cells_left < 0:
                raise MemoryError
            rows = sheet.to_python(skip_empty_area=False)
            if merged_as:
                _mark_merged(rows, sheet.merged_cell_ranges or [], merged_as)
            yield about.name, rows


def _mark_merged(rows: list[list[Any]], ranges: list[Any], mark: str) -> None:
    """A cell merged down several rows has its value only in the first. Empty rows stay empty."""
    used = [any(cell != "" for cell in row) for row in rows]
    for (top, left), (bottom, _) in ranges:
        if top < len(rows) and left < len(rows[top]) and rows[top][left] != "":
            for at in range(top + 1, min(bottom + 1, len(rows))):
                if used[at] and rows[at][left] == "":
                    rows[at][left] = mark
