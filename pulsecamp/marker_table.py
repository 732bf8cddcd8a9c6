"""An analysis as the terminal shows it."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from pulsecamp.terminal import plain_table
from pulsewave import Analysis
from pulsewave.markers.result import headline, marker_lines, remarks


def one_line(title: str, analysis: Analysis) -> Text:
    outcome = (headline(analysis), "" if analysis.status == "ok" else "bold red")
    return Text.assemble((title, "bold"), ": ", outcome)


def describe(title: str, analysis: Analysis) -> RenderableType:
    """The markers, then why any are absent, why beats were rejected, and the notes."""
    parts: list[RenderableType] = [one_line(title, analysis)]
    if marker_lines(analysis):
        parts.append(_markers(analysis))
    for heading, lines in remarks(analysis).items():
        bullets = Table.grid(padding=(0, 1))
        for line in lines:
            bullets.add_row(" -", Text(line))
        parts += [Text(heading, style="bold"), bullets]
    return Group(*parts)


def _markers(analysis: Analysis) -> Table:
    table = plain_table("Marker", "Value", "Unit", "95% range", "95% interval", "CV", left=(0, 2))
    for column in table.columns[1:]:
        column.no_wrap = True
    for family, lines in marker_lines(analysis).items():
        table.add_row(family.upper(), style="cyan")
        for line in lines:
            cells = line.label, line.value, line.unit, line.range, line.interval, line.variation
            table.add_row(*cells, style="bold" if line.for_operators else None)
        table.add_section()
    return table
