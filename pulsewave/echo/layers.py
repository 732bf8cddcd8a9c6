"""Find where the lumen begins, from the layers round the two echoes that are tracked.

A tracked echo is usually the adventitia. But a vein's floor can outshine that from just above, and
an intima can be bright enough to be tracked itself. So every reading of each wall's layers is
scored in log odds, and the likeliest pair of readings wins.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pulsewave.echo.profile import TRACKED, Layer, WallProfile
from pulsewave.echo.thinning import NOTHING_TO_CORRECT, Thinning, measure_thinning
from pulsewave.recording import FloatArray

# From the adventitia's echo to the lumen in a typical adult: assumed where no intima shows.
TYPICAL_THICKNESS_MM = 0.6

# What is expected of intima-media thickness: its range, its spread between people on a log scale,
# and its spread between one person's two walls.
_THICKNESS_MM = (0.3, 1.3)
_LOG_SPREAD = 0.22
_WALL_TO_WALL_MM = 0.12

# An echo competes with the lumen's clutter and the media's speckle, which is about this share of
# the adventitia. Its log odds are its power over theirs, less a toll, up to a cap.
_MEDIA_SHARE = 0.09
_TOLL = 3.0
_MIN_LOG_ODDS = -1.0
_MAX_LOG_ODDS = 9.0
_BOTH_WALLS_LOG_ODDS = 2.0

# The intima is a wall's innermost echo. One with another this bright just inside is likelier media.
_INLAID_SHARE = 0.6
_INLAID_TOLL = 3.0

# An adventitia inside the tracked echo is at least this bright, and one outside it this bright.
_INNER_ADVENTITIA_SHARE = 0.25
_OUTER_ADVENTITIA_SHARE = 0.9

# A neighbour that outshines the wall is common above it, where the vein lies, and rare below. It
# seldom moves as one with the wall.
_NEIGHBOUR_TOLL = {+1: 0.5, -1: 4.0}
_RIGID_NEIGHBOUR_TOLL = 10.0

# Where walls thin, a layer that outruns the tracked echo is more likely its intima.
_THINNING_NEIGHBOUR_TOLL = 5.0

# A wall thins as it stretches, so that an inner layer outruns an outer by a share of the widening
# in this range. A person's two walls thin alike.
_OUTRUN = (0.01, 0.2)
_THINNING_SPREAD = 0.025
_MAX_UNLIKE_THINNING = 5.0

# An outrun is clear where it follows the width this closely. Clutter can feign a small one but not
# a large one, so less will do to show that two echoes do not move as one.
_CLEAR_CORRELATION = 0.9
_FAINT_CORRELATION = 0.5
_LARGE_OUTRUN = 0.04


@dataclass(frozen=True)
class Lining:
    """The lumen's two edges, each in mm inwards of its wall's tracked echo.

    `stretch` is the change in the lumen for a unit change in the distance between those echoes.
    It is known if the walls were seen to thin, or an intima was seen to move with its wall.
    """

    near_mm: float
    far_mm: float
    stretch: float
    intima_seen: bool
    stretch_known: bool


@dataclass(frozen=True)
class _Reading:
    """One account of a wall. `thickness_mm` is 0 where it has no intima.

    The adventitia outruns the tracked echo by `adventitia_outrun`, and the intima outruns the
    adventitia by `thinning`. Either is 0 unless single frames show it.
    """

    adventitia_mm: float
    thickness_mm: float
    log_odds: float
    adventitia_outrun: float = 0.0
    thinning: float = 0.0

    @property
    def tracks_intima(self) -> bool:
        return self.adventitia_mm < 0

    def summed(self, wall: WallProfile, span_mm: FloatArray, thickness_mm: float) -> Thinning:
        """The thinning that all frames together show, if the wall is this thick."""
        if self.tracks_intima:
            return NOTHING_TO_CORRECT
        return measure_thinning(
            wall, span_mm, thickness_mm, self.adventitia_mm, self.adventitia_outrun
        )


def find_lining(near: WallProfile, far: WallProfile, span_mm: FloatArray) -> Lining:
    """The likeliest pair of intimas. A wall that shows none is taken to be like the other."""
    # No vein lies on the far wall, so layers that part there are the wall's own.
    thins = measure_thinning(far, span_mm, TYPICAL_THICKNESS_MM).is_shown
    pairs = itertools.product(_readings(near, span_mm, thins), _readings(far, span_mm, thins))
    above, below = max(pairs, key=lambda pair: _log_odds(*pair))
    shown_mm = above.thickness_mm or below.thickness_mm
    near_mm, far_mm = (r.thickness_mm or shown_mm or TYPICAL_THICKNESS_MM for r in (above, below))
    upper, lower = above.summed(near, span_mm, near_mm), below.summed(far, span_mm, far_mm)
    thinning, is_shown = upper + lower, upper.is_shown_with(lower)
    outrun = sum(wall.thinning for wall in (above, below) if not wall.tracks_intima)
    is_clear = all(wall.thinning or wall.tracks_intima for wall in (above, below))
    if is_shown and not is_clear:
        outrun = thinning.likeliest_outrun
    return Lining(
        above.adventitia_mm + near_mm,
        below.adventitia_mm + far_mm,
        stretch=1 + above.adventitia_outrun + below.adventitia_outrun + outrun,
        intima_seen=bool(shown_mm),
        stretch_known=is_clear or is_shown or (bool(shown_mm) and thinning.is_ruled_out),
    )


def _readings(wall: WallProfile, span_mm: FloatArray, thins: bool) -> Iterator[_Reading]:
    """Each layer that could be the adventitia, without an intima and with each that it may have."""
    layers = wall.layers + _faded_adventitia(wall, span_mm)
    for outer in (layer for layer in layers if not _is_reverberation(layer, wall)):
        if outer == TRACKED:
            adventitia = _Reading(0.0, 0, -_outshone_toll(layers, wall.inwards))
            yield adventitia
            yield from _with_intima(adventitia, outer, wall, span_mm)
        elif _is_wall_deep(outer, TRACKED) and outer.share > _OUTER_ADVENTITIA_SHARE:
            outrun, correlation = wall.outrun(outer, span_mm)
            thinning = -outrun if correlation > _CLEAR_CORRELATION else 0.0
            thickness_mm = -outer.inward_mm
            yield _Reading(-thickness_mm, thickness_mm, -_rarity(thickness_mm), thinning=thinning)
        elif 0 < outer.inward_mm < _THICKNESS_MM[1] and outer.share > _INNER_ADVENTITIA_SHARE:
            outrun = _believed(*wall.outrun(outer, span_mm), if_large=_FAINT_CORRELATION)
            odds = _evidence(outer, TRACKED, wall) - _NEIGHBOUR_TOLL[wall.inwards]
            odds -= 0 if outrun else _RIGID_NEIGHBOUR_TOLL
            odds -= _THINNING_NEIGHBOUR_TOLL if thins else 0
            adventitia = _Reading(outer.inward_mm, 0, odds, outrun)
            yield adventitia
            yield from _with_intima(adventitia, outer, wall, span_mm)


def _is_reverberation(layer: Layer, wall: WallProfile) -> bool:
    """Whether an echo stands still further in than a moving intima, and so lies in the lumen.

    Stillness alone will not do, as a wall can be almost still under a vein's floor that moves.
    """
    return layer.is_still and any(
        not intima.is_still and intima.inward_mm < layer.inward_mm
        for intima in wall.layers
        if _is_wall_deep(TRACKED, intima) and _evidence(intima, TRACKED, wall) > 0
    )


def _faded_adventitia(wall: WallProfile, span_mm: FloatArray) -> list[Layer]:
    """An echo outside the tracked one that lags it as the wall thins, and so fades in the mean."""
    outer = wall.brightest_between(-_THICKNESS_MM[1], -_THICKNESS_MM[0] - wall.analytic.cycle_mm)
    outrun, correlation = wall.outrun(outer, span_mm)
    return [outer] if _believed(-outrun, correlation) else []


def _outshone_toll(layers: list[Layer], inwards: int) -> float:
    """The log odds against the tracked echo being the adventitia, if a brighter lies outside it."""
    share = max((it.share for it in layers if _is_wall_deep(it, TRACKED)), default=0.0)
    return _NEIGHBOUR_TOLL[inwards] if share > 1 else 0.0


def _with_intima(
    bare: _Reading, adventitia: Layer, wall: WallProfile, span_mm: FloatArray
) -> Iterator[_Reading]:
    for intima in (layer for layer in wall.layers if _is_wall_deep(adventitia, layer)):
        if _is_reverberation(intima, wall):
            continue
        thickness_mm = intima.inward_mm - adventitia.inward_mm
        gain = _evidence(intima, adventitia, wall) - _rarity(thickness_mm)
        gain -= 0 if _borders_lumen(intima, wall) else _INLAID_TOLL
        if gain > _MIN_LOG_ODDS:
            outrun = _believed(*wall.outrun(intima, span_mm)) or bare.adventitia_outrun
            yield replace(
                bare,
                thickness_mm=thickness_mm,
                log_odds=bare.log_odds + gain,
                thinning=outrun - bare.adventitia_outrun,
            )


def _borders_lumen(layer: Layer, wall: WallProfile) -> bool:
    return not any(
        0 < other.inward_mm - layer.inward_mm < _THICKNESS_MM[0]
        and other.share > _INLAID_SHARE * layer.share
        for other in wall.layers
    )


def _believed(outrun: float, correlation: float, if_large: float = _CLEAR_CORRELATION) -> float:
    """The outrun if it is clear and possible, or else 0. A large one needs only `if_large`."""
    needed = if_large if outrun > _LARGE_OUTRUN else _CLEAR_CORRELATION
    return outrun if correlation > needed and _OUTRUN[0] < outrun < _OUTRUN[1] else 0.0


def _is_wall_deep(outer: Layer, inner: Layer) -> bool:
    return _THICKNESS_MM[0] < inner.inward_mm - outer.inward_mm < _THICKNESS_MM[1]


def _evidence(layer: Layer, outer: Layer, wall: WallProfile) -> float:
    """The log odds that a layer inside `outer` is more than speckle."""
    rival_power = max(wall.clutter_power, (_MEDIA_SHARE * outer.share) ** 2)
    return min(layer.share**2 / rival_power - _TOLL, _MAX_LOG_ODDS)


def _log_odds(near: _Reading, far: _Reading) -> float:
    odds = near.log_odds + far.log_odds
    if near.thickness_mm and far.thickness_mm:
        odds -= ((near.thickness_mm - far.thickness_mm) / _WALL_TO_WALL_MM) ** 2 / 2
        unlike_thinning = ((near.thinning - far.thinning) / _THINNING_SPREAD) ** 2 / 2
        return odds + _BOTH_WALLS_LOG_ODDS - min(unlike_thinning, _MAX_UNLIKE_THINNING)
    if shown_mm := near.thickness_mm or far.thickness_mm:
        # This thickness will stand for both walls, so it is doubted twice.
        return odds - _BOTH_WALLS_LOG_ODDS - _rarity(shown_mm)
    return odds


def _rarity(thickness_mm: float) -> float:
    return (math.log(thickness_mm / TYPICAL_THICKNESS_MM) / _LOG_SPREAD) ** 2 / 2
