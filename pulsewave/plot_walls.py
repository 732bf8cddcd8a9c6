"""The depth-by-time picture of an echo, with the tracked walls drawn on it."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from pulsewave.beat import Beat
from pulsewave.bmode.measuring import measure_clip
from pulsewave.clip import Clip
from pulsewave.picture import DepthPicture, echo_picture, joined
from pulsewave.plot_style import WALL, style
from pulsewave.recording import Recording

# About one to a pixel.
_COLUMNS = 1200
# A line stands for the time around it, but not for a gap longer than this either way.
_REACH_S = 0.25
# How much of a clip's frame is shown around the measured box.
_AROUND_MM = 4.0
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


def draw_clip(figure: SubFigure, clip: Clip, beats: Sequence[Beat]) -> None:
    """The first frame in which the walls were held, and beside it the walls through the beats.

    Only the rows around the vessel are shown, since a scanner writes names along its picture's top.
    """
    measured = measure_clip(clip)
    walls = measured.walls[0] if measured.walls else None
    frame = next((f for f in clip.frames() if walls is None or f.time_s >= walls.time_s), None)
    picture = joined(beat.picture for beat in beats)
    axes, *beside = figure.subplots(1, 2 if picture else 1, squeeze=False)[0]
    if picture:
        draw_walls(beside[0], picture, beats[-1].end_s)
        beside[0].set_xlabel("Time (s)")
    axes.set_axis_off()
    if frame is None or walls is None or measured.box is None or clip.mm_per_px is None:
        axes.text(0.5, 0.5, "No walls were tracked", ha="center")
        return
    row_mm, column_mm = clip.mm_per_px
    box, margin = measured.box, round(_AROUND_MM / row_mm)
    axes.imshow(frame.grey, cmap="gray", vmin=0, vmax=255, aspect=row_mm / column_mm)
    axes.set_xlim(max(box.left - margin, 0), min(box.right + margin, clip.columns - 1))
    axes.set_ylim(min(box.bottom + margin, clip.rows - 1), max(box.top - margin, 0))
    axes.set_title(f"The lumen's edges at {frame.time_s:.2f} s", loc="left")
    for wall in (walls.near, walls.far):
        axes.plot(*wall.T, color=WALL, linewidth=1.3)
