"""Where the signal stage put an artery's walls, and how sure it is of that."""

from dataclasses import dataclass
from typing import Protocol

from pulsewave.picture import DepthPicture
from pulsewave.provenance import SignalKind

Bounds = tuple[float, float]

# An upstroke lasts a tenth of a second, and needs two or three frames.
CONTOUR_FRAME_RATE_HZ = 24


@dataclass(frozen=True)
class Placement:
    """What a beat's diameter rests on. Each pair of bounds holds the truth 95 times in 100.

    `walls_mm` is both walls' thickness together at the end of diastole: the outer diameter, from
    adventitia to adventitia, less the lumen. The outer diameter widens by `outer_share` of what the
    lumen does. `lumen_error_mm` and `outer_error_mm` bound the true diameter less the measured one.
    `distension_factor` and `outer_distension_factor` bound the true widening over the measured one.

    A clip also gives its `frame_rate_hz`, without repeated frames. If it shows the far wall's
    intima, `imt_mm` is that wall's thickness, give or take `imt_error_mm`.
    """

    walls_mm: float
    outer_share: float
    lumen_error_mm: Bounds
    outer_error_mm: Bounds
    distension_factor: Bounds
    outer_distension_factor: Bounds
    frame_rate_hz: float | None = None
    imt_mm: float | None = None
    imt_error_mm: float | None = None

    @property
    def has_few_frames(self) -> bool:
        """Whether the frames are too far apart to catch a pulse's peak and contour."""
        return self.frame_rate_hz is not None and round(self.frame_rate_hz) < CONTOUR_FRAME_RATE_HZ


class WallSource(Protocol):
    """Whatever measured a diameter from an artery's walls: an echo's tracker, or a clip's."""

    @property
    def kind(self) -> SignalKind: ...

    def placement_at(self, time_s: float) -> Placement | None:
        """What the diameter at that time rests on."""

    def picture(self, start_s: float, end_s: float) -> DepthPicture | None:
        """The tissue in that time, with the walls on it."""
