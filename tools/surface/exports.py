"""The columns of the exports, with their types and units."""

from collections.abc import Iterator

from backend.cohort.columns import beat_columns, cohort_columns
from backend.cohort.filters import Export


def columns() -> Iterator[str]:
    for form, export in {"": Export(), "de-identified ": Export(deidentified=True)}.items():
        whose, own = beat_columns(export)
        for table, found in {"cohort": cohort_columns(export), "beats": whose + own}.items():
            for column in found:
                kind = column.kind.replace("typed", "text")
                yield f"{form}{table} {column.name}: {kind} {column.unit}".rstrip()
