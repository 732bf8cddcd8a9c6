"""The columns of the exports, with their types and units."""

from collections.abc import Iterator

from backend.records.cohort_filters import Export
from backend.ways.cohort.column import Column
from backend.ways.cohort.columns import beat_columns, cohort_columns


def export_tables(*, deidentified: bool) -> dict[str, list[Column]]:
    export = Export(deidentified=deidentified)
    whose, own = beat_columns(export)
    return {"cohort": cohort_columns(export), "beats": whose + own}


def columns() -> Iterator[str]:
    for form, deidentified in {"": False, "de-identified ": True}.items():
        for table, found in export_tables(deidentified=deidentified).items():
            for column in found:
                kind = column.kind.replace("typed", "text")
                yield f"{form}{table} {column.name}: {kind} {column.unit}".rstrip()
