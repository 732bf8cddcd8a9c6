"""A column of an export: its meaning, and the SQL that fills it in one of `queries`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# `typed` is text that someone typed, which could start like a formula.
Kind = Literal["text", "typed", "number", "date", "boolean"]


@dataclass(frozen=True)
class Column:
    """`deidentified` is the column's SQL in the de-identified form, which lacks it if None."""

    name: str
    label: str
    definition: str
    identified: str
    deidentified: str | None = None
    unit: str = ""
    citation: str = ""
    kind: Kind = "text"

    def sql(self, *, deidentified: bool) -> str:
        value = self.deidentified if deidentified else self.identified
        cast = "::text" if self.kind == "boolean" else ""
        return f'({value}){cast} AS "{self.name}"'


def shared(
    name: str, label: str, definition: str, sql: str, unit: str = "", kind: Kind = "text"
) -> Column:
    """A column that identifies no one. With a unit, it is a number."""
    return Column(name, label, definition, sql, sql, unit, kind="number" if unit else kind)


def flag(name: str, label: str, definition: str, sql: str) -> Column:
    return shared(name, label, definition, sql, kind="boolean")


def typed(name: str, label: str, definition: str, sql: str) -> Column:
    """Free text, which the de-identified form lacks."""
    return Column(name, label, definition, sql, kind="typed")


def in_form(columns: Iterable[Column], *, deidentified: bool) -> list[Column]:
    return [column for column in columns if column.deidentified or not deidentified]


def codebook(columns: Iterable[Column]) -> list[tuple[object, ...]]:
    """A heading, and a row for each column, in order."""
    rows = [
        (place, c.name, c.label, c.unit, c.definition, c.citation, c.kind.replace("typed", "text"))
        for place, c in enumerate(columns, start=1)
    ]
    return [("position", "name", "label", "unit", "definition", "citation", "type"), *rows]
