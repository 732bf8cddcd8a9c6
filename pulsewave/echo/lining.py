"""From the two tracked echoes to the lumen, with how sure that step is."""

import math
from dataclasses import dataclass

from pulsewave.echo.edges import Z_95, Border, place_borders
from pulsewave.echo.thinning import measure_stretch
from pulsewave.echo.vessel import Vessel
from pulsewave.walls import Bounds, Placement

# What the scores cannot know: the marks that they were fitted to are themselves this far off.
_MARKING_MM = 0.1
# A tracked distension is within this share 95 times in 100, and within more as the walls differ
# from their templates.
_TRACKING_SHARE = 0.03
_SHARE_PER_MISMATCH = 0.6
# A lumen that may be further out than this is not measured.
_WIDEST_REACH_MM = 1.2


@dataclass(frozen=True)
class Lining:
    """The lumen's two edges, each in mm inwards of its wall's tracked echo.

    `stretch` is the change in the lumen for a unit change in the distance between those echoes.
    """

    near_mm: float
    far_mm: float
    stretch: float
    placement: Placement

    @property
    def is_sure(self) -> bool:
        return self.placement.lumen_error_mm[1] <= _WIDEST_REACH_MM


def find_lining(vessel: Vessel) -> Lining:
    near, far = place_borders(vessel.near, vessel.far)
    stretch = measure_stretch((vessel.near, near), (vessel.far, far))
    walls_mm = sum(wall.lumen.inward_mm - wall.outer.inward_mm for wall in (near, far))
    # The borders are those of the mean width, and walls that thin are thicker in diastole.
    walls_mm -= (stretch.lumen - stretch.outer) * float(vessel.near.widening_mm.min())
    least, most = (bound / stretch.lumen for bound in stretch.bounds)
    tracking = _TRACKING_SHARE + _SHARE_PER_MISMATCH * (1 - vessel.similarity)
    placement = Placement(
        walls_mm=walls_mm,
        outer_share=stretch.outer / stretch.lumen,
        lumen_error_mm=_error_mm(near.lumen, far.lumen),
        outer_error_mm=_error_mm(near.outer, far.outer),
        distension_factor=(least - tracking, most + tracking),
        outer_distension_factor=(1 - tracking, 1 + tracking),
    )
    return Lining(near.lumen.inward_mm, far.lumen.inward_mm, stretch.lumen, placement)


def _error_mm(near: Border, far: Border) -> Bounds:
    reach_mm = Z_95 * math.hypot(near.deviation_mm, far.deviation_mm, _MARKING_MM)
    return -reach_mm, reach_mm
