"""Where the signal stage put an artery's walls, and how sure it is of that."""

from dataclasses import dataclass

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Placement:
    """What a beat's diameter rests on. Each pair of bounds holds the truth 95 times in 100.

    `walls_mm` is both walls' thickness together at the end of diastole: the outer diameter, from
    adventitia to adventitia, less the lumen. The outer diameter widens by `outer_share` of what the
    lumen does. `lumen_error_mm` and `outer_error_mm` bound the true diameter less the measured one.
    `distension_factor` and `outer_distension_factor` bound the true widening over the measured one.
    """

    walls_mm: float
    outer_share: float
    lumen_error_mm: Bounds
    outer_error_mm: Bounds
    distension_factor: Bounds
    outer_distension_factor: Bounds
