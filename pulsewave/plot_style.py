"""The look that every plot shares."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, MUTED, RULE, FAINT = "#1b2733", "#5b6b7a", "#dde3e8", "#a9b4be"
TEAL, RUST, AMBER, PURPLE, BLUE = "#0b6e79", "#b3401f", "#c77700", "#7a3e9d", "#1f66c1"
# Shows on both the black and the white of an echo.
WALL = "#ffb000"


def page(heading: str, width_in: float, height_in: float) -> Figure:
    figure = Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")
    figure.suptitle(heading, x=0.01, ha="left", color=INK, fontsize=13, parse_math=False)
    return figure


def style(axes: Axes, x_label: str, y_label: str, title: str = "") -> None:
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel(y_label, parse_math=False)
    axes.set_title(title, loc="left", color=INK, fontsize=10.5, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.grid(color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
