"""Writes docs/markers.md from the registry: `python -m tools.marker_page`."""

from pathlib import Path

from pulsewave.markers.definitions.papers import TITLES
from pulsewave.markers.marker import Marker
from pulsewave.markers.registry import FAMILIES

PAGE = Path(__file__).resolve().parents[1] / "docs" / "markers.md"

_OPENING = """# Markers

Each name is the marker's key in JSON and Python, and its column in the results table and the
cohort export. A value outside the plausible range is absent, with a reason.
[Beats and stiffness](methods.md) says how they are measured, and [validation](validation.md)
how well.

`python -m tools.marker_page` makes this page from the registry.
"""
_HEADER = """| Name | Marker | Unit | Plausible | Definition | Source |
| --- | --- | --- | --- | --- | --- |"""
_SOURCES = """## Sources

The markers follow these five papers. A name that follows "after" is the method's origin, and that
work was not itself consulted.

| Source | Title |
| --- | --- |"""


def marker_page() -> str:
    sections = (
        "\n".join([f"## {family}\n", _HEADER, *map(_line, markers), ""])
        for family, markers in FAMILIES.items()
    )
    papers = (f"| {name} | {title} |" for name, title in TITLES.items())
    return "\n".join([_OPENING, *sections, _SOURCES, *papers, ""])


def _line(marker: Marker) -> str:
    plausible = "" if marker.classify else "{:g} to {:g}".format(*marker.plausible)
    words = marker.label, marker.unit, plausible, marker.definition, marker.citation
    cells = [f"`{marker.name}`", *(cell.replace("|", r"\|") for cell in words)]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    PAGE.write_text(marker_page(), encoding="utf-8", newline="\n")
