"""XLSX, XLS and ODS workbooks, as typed cells."""

import io
import zipfile

from pulsewave.errors import ReadError
from pulsewave.io.isolation import CrashError, run_isolated
from pulsewave.io.tables.cells import Line
from pulsewave.io.tables.workbook_process import visible_sheets

MAX_CELLS = 20_000_000
# A full sheet of a million rows and eight columns unpacks to about 350 MB.
MAX_UNPACKED_BYTES = 500_000_000
_MEMORY_BYTES = 3_000_000_000
_PATIENCE_S = 300
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "it is damaged, has a password, or is not a workbook"


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(data: bytes, merged_as: str = "") -> list[tuple[str, list[Line]]]:
    """The name and the numbered rows of each visible sheet that is not empty."""
    if data.startswith(_ZIP) and _unpacked_bytes(data) > MAX_UNPACKED_BYTES:
        raise ReadError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
    try:
        sheets = run_isolated(
            visible_sheets,
            data,
            MAX_CELLS,
            merged_as,
            memory_bytes=_MEMORY_BYTES,
            patience_s=_PATIENCE_S,
        )
    except TimeoutError:
        raise ReadError(f"it could not be opened in {_PATIENCE_S} s") from None
    except MemoryError:
        raise ReadError(f"its sheets span more than the limit of {MAX_CELLS:,} cells") from None
    except CrashError:
        sheets = None
    if sheets is None:
        raise ReadError(_DAMAGED)
    for _, rows in sheets:
        for row in rows:
            row[:] = [cell.strip() if isinstance(cell, str) else cell for cell in row]
    return [(name, list(enumerate(rows, 1))) for name, rows in sheets if rows]


def _unpacked_bytes(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError) as error:
        raise ReadError(_DAMAGED) from error
