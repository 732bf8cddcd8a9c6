"""Dark gaps between two echoes: the places where a vessel could be."""

from dataclasses import dataclass, replace

import numpy as np

from pulsewave.echo.echoes import Echoes

# Between the brightest echoes of the two walls: a 3 to 12 mm lumen, and the walls themselves.
_SPAN_MM = (3.8, 13.5)

# An echo this near a wall's brightest one, and dimmer than this share of it, is that wall's intima.
WALL_MM = 0.9
_WALL_SHARE = 0.7

# The dimmer wall against the gap. A real neck at 2 MHz has 4 to 5, and speckle's peaks reach 3.5.
# So the lower bound serves only where the gap is also darker than the tissue behind the far wall.
_MIN_CONTRAST = 3.0
_SURE_CONTRAST = 4.0
_TISSUE_MM = 4.0
_GAPS_TRIED = 24

# A vein's wall or a sheet of fascia this near the artery can outshine its wall by this much.
_NEIGHBOUR_MM = 3.0
_NEIGHBOUR_SHARE = 0.3
_NEIGHBOUR_SIMILARITY = 0.85
NO_CLUTTER_CONTRAST = 7.0

# A steady, moving echo this bright, too far in to be an intima, is a wall.
_BEYOND_WALL_SHARE = 0.5
_THICKEST_WALL_MM = 1.3

# Beyond a neighbour's reach, it must also leave the near wall this much faster than the far edge.
_DRIVING_SHARE = 1.15

# Two echoes that part by less than this share of the width's change move as one. A wall's own
# layers may part by more, as it thins.
_RIGID_SHARE = 0.06
_THINNING_SHARE = 0.15
_RIGID_CYCLES = 0.08

# A wall may have one reverberation that copies its motion. Clutter has many echoes that agree.
_CLUTTER_ECHOES = 2
_CLUTTER_MOTION_SHARE = 0.4


@dataclass(frozen=True)
class Gap:
    """Two peaks, the brightness between them, and how much they stand out of it."""

    near: int
    far: int
    level: float
    clarity: float

    @property
    def centre(self) -> float:
        return (self.near + self.far) / 2

    def shares_middle(self, other: "Gap") -> bool:
        return self.near < other.centre < self.far or other.near < self.centre < other.far

    def touches(self, other: "Gap") -> bool:
        return self.near <= other.far and other.near <= self.far


def dark_gaps(echoes: Echoes) -> list[Gap]:
    """The gaps in the newest frame, clearest first."""
    peaks, brightness = echoes.peaks, echoes.brightness
    span_mm = (peaks - peaks[:, None]) * echoes.analytic.step_mm
    outshone = _WALL_SHARE * brightness[peaks] > brightness[peaks, None]
    outshone &= np.abs(span_mm) < WALL_MM
    as_near = np.count_nonzero(outshone & (span_mm < 0), axis=1) == 0
    as_far = np.count_nonzero(outshone & (span_mm > 0), axis=1) == 0
    pairs = (span_mm > _SPAN_MM[0]) & (span_mm < _SPAN_MM[1]) & as_near[:, None] & as_far
    near, far = (peaks[index] for index in np.nonzero(pairs))

    wall, tissue = echoes.analytic.steps(WALL_MM), echoes.analytic.steps(_TISSUE_MM)
    level = echoes.level(near + wall, far - wall)
    needed = np.where(level < echoes.level(far + wall, far + tissue), _MIN_CONTRAST, _SURE_CONTRAST)
    clear = np.flatnonzero(np.minimum(brightness[near], brightness[far]) >= needed * level)
    clarity = brightness[near] * brightness[far] / level**2
    best = clear[np.argsort(-clarity[clear])][:_GAPS_TRIED]
    return [Gap(int(near[i]), int(far[i]), float(level[i]), float(clarity[i])) for i in best]


def is_dim(gap: Gap, echoes: Echoes) -> bool:
    """Whether a wall stands out of the gap no more than clutter or speckle could."""
    return bool(echoes.brightness[[gap.near, gap.far]].min() < NO_CLUTTER_CONTRAST * gap.level)


def tightened(gap: Gap, echoes: Echoes) -> Gap | None:
    """The gap between the innermost walls, or None if they leave no room for a lumen."""
    while (wall := _wall_inside(gap, echoes)) is not None:
        gap = replace(gap, near=wall) if wall < gap.centre else replace(gap, far=wall)
        if (gap.far - gap.near) * echoes.analytic.step_mm <= _SPAN_MM[0]:
            return None
    return gap


def _wall_inside(gap: Gap, echoes: Echoes) -> int | None:
    """An echo in the gap that is not an intima, a reverberation or clutter."""
    brightness, edges = echoes.brightness, [gap.near, gap.far]
    inside = echoes.peaks[(echoes.peaks > gap.near) & (echoes.peaks < gap.far)]
    inside = inside[brightness[inside] >= _SURE_CONTRAST * gap.level]
    shares = brightness[inside] / np.exp(np.interp(inside, edges, np.log(brightness[edges])))
    for share, peak in sorted(zip(shares.tolist(), inside.tolist(), strict=True), reverse=True):
        if share >= _NEIGHBOUR_SHARE and _is_wall(peak, share, gap, echoes):
            return int(peak)
    return None


def _is_wall(peak: int, share: float, gap: Gap, echoes: Echoes) -> bool:
    edge = gap.near if peak < gap.centre else gap.far
    distance_mm = abs(peak - edge) * echoes.analytic.step_mm
    if share >= _WALL_SHARE:
        return not echoes.is_static(peak, beside=edge)
    if distance_mm > _NEIGHBOUR_MM and not _drives_far_edge(peak, share, gap, echoes):
        return False
    if echoes.is_static(peak, beside=edge, dim=True):
        return False
    steady = np.median(echoes.track(peak).similarity) >= _NEIGHBOUR_SIMILARITY
    if not steady and echoes.brightness[peak] < NO_CLUTTER_CONTRAST * gap.level:
        return False
    if _is_clutter(peak, edge, gap, echoes):
        return False
    if share >= _BEYOND_WALL_SHARE and distance_mm > _THICKEST_WALL_MM:
        return True
    apart_mm = min(echoes.motion_mm(peak, against=edge) for edge in (gap.near, gap.far))
    rigid = _THINNING_SHARE if distance_mm < WALL_MM else _RIGID_SHARE
    noise_mm = _RIGID_CYCLES * echoes.analytic.cycle_mm
    return apart_mm > max(noise_mm, rigid * echoes.motion_mm(gap.far, against=gap.near))


def _drives_far_edge(peak: int, share: float, gap: Gap, echoes: Echoes) -> bool:
    """Whether an echo pulses as the far edge does, but more: that edge is then only fascia."""
    if peak < gap.centre or share < _BEYOND_WALL_SHARE:
        return False
    near, inner, far = (np.diff(echoes.track(it).position) for it in (gap.near, peak, gap.far))
    (spread, shared), _ = np.cov(far - near, inner - near)
    return bool(shared > _DRIVING_SHARE * spread)


def _is_clutter(peak: int, edge: int, gap: Gap, echoes: Echoes) -> bool:
    """Whether an echo moves with others further into the gap, rather than with its own edge."""
    wall = echoes.analytic.steps(_THICKEST_WALL_MM)
    start, end = (peak, gap.far) if edge == gap.near else (gap.near, peak)
    further = echoes.peaks[(echoes.peaks > start + wall) & (echoes.peaks < end - wall)]
    brightest = further[np.argsort(-echoes.brightness[further])[:_CLUTTER_ECHOES]].tolist()
    limit_mm = _CLUTTER_MOTION_SHARE * echoes.motion_mm(peak, against=edge)
    return len(brightest) == _CLUTTER_ECHOES and all(
        echoes.motion_mm(other, against=peak) < limit_mm for other in brightest
    )
