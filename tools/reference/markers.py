"""Every marker of the registry, and the papers that they follow."""

from collections.abc import Iterator

from pulsewave.markers.definitions.papers import TITLES
from pulsewave.markers.marker import Marker
from pulsewave.markers.registry import FAMILIES
from tools.reference.tables import table


def blocks() -> Iterator[str]:
    yield (
        "Each name is the marker's key in JSON and Python, and its column in the exports. A value\n"
        "outside the plausible range is absent, with a reason. [Markers](../markers.md) explains\n"
        "the methods and the symbols."
    )
    for family, markers in FAMILIES.items():
        yield f"## {family}"
        headings = ["Name", "Marker", "Unit", "Plausible", "Definition", "Source"]
        yield table(headings, map(_row, markers))
    yield "## Sources"
    yield (
        'The markers follow these papers. A name that follows "after" is the origin of a method,\n'
        "and that work was not itself consulted."
    )
    yield table(["Source", "Title"], TITLES.items())


def _row(marker: Marker) -> list[str]:
    plausible = "" if marker.classify else "{:g} to {:g}".format(*marker.plausible)
    words = marker.label, marker.unit, plausible, marker.definition, marker.citation
    return [f"`{marker.name}`", *words]
