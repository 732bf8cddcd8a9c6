"""How a clip is to be measured, and what came of measuring it."""

import math
from typing import Self

from pydantic import Field, model_validator

from backend.ground.database.reasons import ReasonField
from backend.ground.inputs import Input
from backend.ground.outputs import Output
from frontend.language import gettext
from pulsewave.bmode.obstacles import Obstacle

_SMALLEST_BOX_PX = 16
# Of a sheet of frames. Its 8 million pixels are half of what an iPad will draw.
SHEET_COLUMNS, SHEET_ROWS = 4, 6

Line = list[tuple[float, float]]


class ClipBox(Input):
    """In pixels of the whole picture, from its top left corner."""

    left: int = Field(ge=0)
    top: int = Field(ge=0)
    right: int
    bottom: int

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if min(self.right - self.left, self.bottom - self.top) < _SMALLEST_BOX_PX:
            raise ValueError(gettext("Draw a larger box, with both walls inside it."))
        return self


class RulerTaps(Input):
    """Two marks of the picture's ruler, in pixels, and the distance that they stand for."""

    x1: float = Field(ge=0)
    y1: float = Field(ge=0)
    x2: float = Field(ge=0)
    y2: float = Field(ge=0)
    # The lower bound catches most centimetres typed for millimetres.
    distance_mm: float = Field(ge=5, le=200)
    depth_cm: float | None = Field(
        default=None, ge=1, le=30, description="The scanner's depth setting, to label the scale."
    )

    @property
    def length_px(self) -> float:
        return math.hypot(self.x2 - self.x1, self.y2 - self.y1)

    @property
    def mm_per_px(self) -> float:
        return self.distance_mm / self.length_px


class ClipChoices(Input):
    """What a person has settled. A clip that states its scale and its times needs none."""

    box: ClipBox | None = None
    taps: RulerTaps | None = None
    rate_hz: float | None = Field(default=None, ge=1, le=1000, description="Frames a second.")


class ShownFrame(Output):
    """`near` and `far` are points (x, y) on the walls, and empty where those were not held."""

    time_s: float
    near: Line
    far: Line


class Film(Output):
    """The moving picture. `frames` fill pictures 1 to `sheets` row by row, each as a tile."""

    rows: int
    columns: int
    tile_width: int
    tile_height: int
    sheet_columns: int = SHEET_COLUMNS
    sheet_rows: int = SHEET_ROWS
    sheets: int
    frames: list[ShownFrame]


class ClipFindings(Output):
    """A `problem` is with the file, and an `obstacle` with what it shows.

    `names` are what the file says of its patient. `box` is left, top, right and bottom.
    `mm_per_px` is a pixel's height.
    """

    problem: str | None = None
    needs_rate: bool = False
    obstacle: ReasonField | None = None
    names: list[str] = Field(default_factory=list)
    scanner: str = ""
    notes: list[str] = Field(default_factory=list)
    simulated: bool = False
    states_scale: bool = False
    mm_per_px: float | None = None
    box: tuple[int, int, int, int] | None = None
    beats: int = 0
    good_beats: int = 0
    diameter_mm: float | None = None
    film: Film | None = None

    @property
    def needs_scale(self) -> bool:
        return self.film is not None and self.mm_per_px is None and self.obstacle != Obstacle.STILL

    @property
    def gives_beats(self) -> bool:
        """Whether it can be part of a scan."""
        return self.good_beats > 0 and self.obstacle in (None, Obstacle.FEW_BEATS)
