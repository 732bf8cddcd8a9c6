"""The depth-by-time picture of an echo, with the tracked walls drawn on it."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pulsewave.beat import Beat
from pulsewave.picture import DepthPicture, echo_picture, joined
from pulsewave.plot_style import WALL, style
from pulsewave.recording import Recording

# About one to a pixel.
_COLUMNS = 1200
# A line stands for the time around it, but not for a gap longer than this either way.
_REACH_S = 0.25
_CORRECT_WALLS = "Correct walls follow the two edges of one dark band, and part with each beat"


def picture_of(recording: Recording, beats: Sequence[Beat]) -> DepthPicture | None:
    """The beats' pictures. With no beat, the bare echo may show why none was found."""
    if recording.echo is None:
        return None
    stride = max(math.ceil(len(recording.echo.time_s) / _COLUMNS), 1)
    return joined(beat.picture for beat in beats) or echo_picture(recording.echo[::stride])


def draw_walls(axes: Axes, picture: DepthPicture, end_s: float) -> None:
    has_walls = np.isfinite(picture.near_mm).any()
    style(axes, "", "Depth (mm)", _CORRECT_WALLS if has_walls else "No walls were tracked")
    axes.grid(visible=False)
    time_s = np.linspace(0, end_s, _COLUMNS)
    nearest = np.searchsorted((picture.time_s[:-1] + picture.time_s[1:]) / 2, time_s)
    blank = np.abs(picture.time_s[nearest] - time_s) > max(_REACH_S, end_s / _COLUMNS)
    image = np.where(blank, np.nan, picture.brightness[nearest].T)
    extent = (0, end_s, picture.end_mm, picture.start_mm)
    axes.imshow(image, cmap="gray", vmin=0, vmax=255, extent=extent, aspect="auto")
    breaks = np.flatnonzero(np.diff(picture.time_s) > 2 * _REACH_S) + 1
    for depth_mm in (picture.near_mm, picture.far_mm):
        line = (np.insert(values, breaks, np.nan) for values in (picture.time_s, depth_mm))
        axes.plot(*line, color=WALL, linewidth=1.3)
