"""The columns of the cohort's exports, as their codebooks describe them."""

from collections.abc import Iterator

from pulsewave.markers.columns import MARKER_COLUMNS
from tools.reference.tables import listed, table
from tools.surface.exports import export_tables


def blocks() -> Iterator[str]:
    yield (
        "[Exports](../api.md#exports) explains the files. Both also have a column for each\n"
        "[marker](markers.md). In the cohort, a numeric marker has its 95% interval in `NAME_low`\n"
        "and `NAME_high`, and its 95% range in `NAME_range_low` and `NAME_range_high`."
    )
    described = {column.name for column in MARKER_COLUMNS}
    markers = frozenset(described)
    deidentified = export_tables(deidentified=True)
    for name, columns in export_tables(deidentified=False).items():
        kept = {column.name for column in deidentified[name]}
        yield f"## The {name} file"
        if repeated := [each.name for each in columns if each.name in described - markers]:
            yield f"It repeats these columns of the cohort: {listed(repeated)}."
        own = [each for each in columns if each.name not in described]
        yield table(
            ["Column", "Unit", "When de-identified", "Meaning"],
            (
                [f"`{c.name}`", c.unit, "present" if c.name in kept else "left out", c.definition]
                for c in own
            ),
        )
        described |= {each.name for each in own}
