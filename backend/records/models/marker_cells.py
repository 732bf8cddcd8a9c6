"""A result's markers as the cells of a CSV row, kept ready so that an export only copies them."""

import csv
import hashlib
import io
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pulsewave.markers.columns import MARKER_COLUMNS

_VERSION = 1
_SHAPE = [_VERSION, *(column.name for column in MARKER_COLUMNS)]
# The first cell. It changes with the registry, and cells of another layout are never read.
LAYOUT = hashlib.sha256(repr(_SHAPE).encode()).hexdigest()[:12]


def marker_cells(
    markers: Mapping[str, Any], intervals: Mapping[str, Any], ranges: Mapping[str, Any]
) -> str:
    """`LAYOUT`, then a cell for each of `MARKER_COLUMNS`."""
    result = {"markers": markers, "intervals": intervals, "ranges": ranges}
    values = [LAYOUT, *(column.cell(result) for column in MARKER_COLUMNS)]
    row = io.StringIO()
    csv.writer(row).writerow(map(_as_postgres_writes, values))
    return row.getvalue().removesuffix("\r\n")


def _as_postgres_writes(value: object) -> object:
    """With no exponent, and no sign on zero."""
    return f"{Decimal(str(value + 0.0)):f}" if isinstance(value, float) else value
