"""Foot, peak, dicrotic notch and systolic shoulder.

Notch and shoulder are bends, where the second derivative has a crest. Each is chosen on the
ensemble of the neighbouring beats, where noise cannot pose as one, and then placed on the beat.

The valve's closure is the bend that best survives further smoothing, near the end of ejection that
the heart rate predicts. The sharpest bend alone is often ripple, or the c wave. Where a brief notch
is followed by a second, gentler fall, the notch can be placed after the dip.

The shoulder's bend must come after flow has peaked (or it is a kink in the upstroke), exceed
diastole's ripple (or it is noise), be followed by an outward bulge (or it is a damped line's fall),
and precede a late peak. An early wave without a crest is read where its braking ends, which moves
far less with noise than its flattest point.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pulsewave.markers.derivatives import Derivatives
from pulsewave.markers.grid import GRID_HZ, BeatGrid, differences, ensemble, smooth
from pulsewave.recording import FloatArray

# Gaussian smoothing that keeps a sharp dip or ledge in place and, unlike the low-pass, cannot ring.
_FINE_SIGMA_S = 0.011
# The foot lies no further than this before the bend into the upstroke. Earlier is only diastole.
_FOOT_LEAD_S = 0.04
# Ejection time against heart rate at rest.
_EJECTION_AT_ZERO_BPM_S = 0.413
_EJECTION_S_PER_BPM = 0.0017
# That line falls too low in a fast rhythm, where ejection takes about this share of the beat.
_FAST_EJECTION_S = 0.2
_FAST_EJECTION_SHARE = 0.45
# Where the valve's closure shows, in multiples of that time: limits, centre and spread.
_CLOSURE_RANGE = (0.7, 1.55)
_USUAL_CLOSURE = 1.1
_CLOSURE_SPREAD = 0.3
_LATEST_NOTCH_SHARE = 0.75
# No landmark, and no smoothing that places one, reaches further beyond the latest closure.
_AFTER_CLOSURE_S = 0.14
# Closure changes the slope for good, so it outlasts smoothing by this share of ejection. Ripple
# and the late systolic wave, which lie between troughs, do not.
_LASTING_SHARE = 0.055
# A young notch rebounds at once, and little of it lasts. So its sharpness counts for this share.
_SHARP_SHARE = 0.25
# Shares of the bend at the foot. A shoulder's crest rises well out of the trough before it, comes
# near to straightening the wave, and falls again; else it is only the approach to the notch.
_CLOSURE_BEND = 0.03
_SHOULDER_RISE = 0.2
_SHOULDER_BEND = -0.25
_SHOULDER_FALL = 0.05
# The early wave crests with the flow. So it is braked after the first of these shares of ejection,
# and gives way after the second, having slowed to this share of its steepest. A bend that comes
# sooner, or on a steeper rise, is a kink in the upstroke.
_FIRST_BRAKING_SHARE = 0.2
_PEAK_FLOW_SHARE = 0.3
_SPENT_SLOPE = 0.6
# Braking has ended once the bend has come this far back from its trough towards its crest.
_BRAKED_SHARE = 0.75
# Ripple may move a shoulder's height by this share of the pulse. More could change the wave's type.
_MOST_SHOULDER_DOUBT = 0.03
# A peak after this share of ejection is the late wave itself, so no shoulder follows it.
_LATE_PEAK_SHARE = 0.6
# Diastole is smooth from this long after closure until this long before the next foot. What bends
# it there is ripple, which a shoulder or a dip must exceed this many times.
_CALM_S = (0.1, 0.06)
_RIPPLE_MULTIPLE = 4.0
# The shoulder lies this far inside ejection, at least.
_SHOULDER_CLEARANCE_S = 0.05
# How far a beat's bend may lie from its ensemble's, and a shoulder from its bend.
_JITTER_S = 0.03
_LEDGE_S = 0.11
# The steepest fall precedes closure, and the rebound follows it, within this time.
_DIP_S = 0.06
# A fall has ended once the slope has come this far back from its steepest towards its rebound.
_LEVELLED_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Contour:
    """Times from each beat's origin; NaN where the beat has no such landmark.

    `shoulder_s` is the lesser of the two systolic waves: the early one if it precedes the peak,
    else the late one. `closure_s` is the ensemble's bend into the notch, and `ejection_s` is that
    or else what the heart rate predicts. `steepest_s` lies on the upstroke.
    """

    foot_s: FloatArray
    steepest_s: FloatArray
    shoulder_s: FloatArray
    closure_s: FloatArray
    ejection_s: FloatArray
    notch_s: FloatArray


def find_peak_s(grid: BeatGrid, waves: FloatArray) -> FloatArray:
    return grid.time_of_max(waves, grid.window(0, _LATEST_NOTCH_SHARE * grid.duration_s))


def find_contour(
    grid: BeatGrid, waves: FloatArray, band: Derivatives, peak_s: FloatArray
) -> Contour:
    """The contour of `waves`, which run from 0 in diastole to 1 at the peak."""
    expected_s = _expected_ejection_s(grid.duration_s)
    whole, grid = (
        grid,
        grid.until(np.fmax(_CLOSURE_RANGE[1] * expected_s, peak_s).max() + _AFTER_CLOSURE_S),
    )
    fine = smooth(whole.cut(waves), _FINE_SIGMA_S)
    slope = differences(fine)
    whole_bend = differences(slope)
    fine, slope, first, second = map(grid.cut, (fine, slope, band.first, band.second))
    steepest_s = grid.time_of_max(first, grid.window(0, peak_s))
    takeoff = grid.window(-_JITTER_S, steepest_s)
    whole_bend /= (ensemble(grid.cut(whole_bend)) * takeoff).max(axis=1, keepdims=True)
    whole_usual = ensemble(whole_bend)
    bend, usual = grid.cut(whole_bend), grid.cut(whole_usual)

    closure_s = _closure_s(grid, usual, ensemble(second), peak_s, expected_s)
    ejection_s = np.where(np.isnan(closure_s), expected_s, closure_s)
    calm = whole.window(ejection_s + _CALM_S[0], grid.duration_s - _CALM_S[1])

    ripple = _ripple(whole_usual, calm)
    start_s = np.maximum(steepest_s, _FIRST_BRAKING_SHARE * ejection_s)
    usual_inflection_s = _inflection_s(
        grid, usual, ensemble(slope), (start_s, ejection_s), peak_s, _RIPPLE_MULTIPLE * ripple
    )
    inflection_s = crest_near_s(grid, bend, usual_inflection_s)
    last_s = np.minimum(inflection_s + _LEDGE_S, ejection_s - _JITTER_S)
    shoulder_s = np.where(
        inflection_s < peak_s,
        _early_shoulder_s(grid, slope, bend, start_s, inflection_s, ripple),
        _late_shoulder_s(grid, slope, grid.window(inflection_s, last_s)),
    )

    around = grid.window(closure_s - _JITTER_S, closure_s + _DIP_S)
    sharp = grid.crest(bend, around)[1] > _RIPPLE_MULTIPLE * _ripple(whole_bend, calm)
    dip_s = _zero_crossing_s(grid, slope, around & sharp[:, None])
    notch_s = np.where(np.isnan(dip_s), _levelled_s(grid, first, closure_s), dip_s)
    foot_s = _foot_s(grid, fine, grid.time_of_max(second, takeoff))
    return Contour(foot_s, steepest_s, shoulder_s, closure_s, ejection_s, notch_s)


def crests(waves: FloatArray) -> NDArray[np.bool_]:
    found, flat = np.empty(waves.shape, dtype=bool), waves.ravel()
    np.logical_and(flat[1:-1] > flat[:-2], flat[1:-1] >= flat[2:], out=found.ravel()[1:-1])
    found[:, 0] = found[:, -1] = False
    return found


def crest_near_s(
    grid: BeatGrid, waves: FloatArray, usual_s: FloatArray, within_s: float = _JITTER_S
) -> FloatArray:
    """Each wave's highest crest near a time; NaN if it has none there."""
    near = grid.window(usual_s - within_s, usual_s + within_s)
    return grid.time_of_max(waves, near & crests(waves))


def _foot_s(grid: BeatGrid, waves: FloatArray, takeoff_s: FloatArray) -> FloatArray:
    """The lowest point just before the upstroke."""
    return grid.time_of_max(-waves, grid.window(takeoff_s - _FOOT_LEAD_S, takeoff_s))


def _expected_ejection_s(duration_s: FloatArray) -> FloatArray:
    by_rate_s = _EJECTION_AT_ZERO_BPM_S - _EJECTION_S_PER_BPM * 60 / duration_s
    return np.maximum(by_rate_s, np.minimum(_FAST_EJECTION_SHARE * duration_s, _FAST_EJECTION_S))


def _closure_s(
    grid: BeatGrid, bend: FloatArray, second: FloatArray, peak_s: FloatArray, expected_s: FloatArray
) -> FloatArray:
    """The crest of `second` at the strongest lasting bend near the expected end of ejection."""
    earliest_s = np.maximum(_CLOSURE_RANGE[0] * expected_s, peak_s)
    latest_s = np.minimum(_CLOSURE_RANGE[1] * expected_s, _LATEST_NOTCH_SHARE * grid.duration_s)
    lasting = smooth(bend, _LASTING_SHARE * float(np.median(expected_s)))
    lasting += _SHARP_SHARE * (bend - lasting)
    possible = grid.window(earliest_s, latest_s) & crests(lasting) & (lasting > _CLOSURE_BEND)
    astray = (grid.cut(grid.time_s / expected_s[:, None]) - _USUAL_CLOSURE) / _CLOSURE_SPREAD
    lasting_s = grid.time_of_max(lasting * np.exp(-(astray**2) / 2), possible)
    crest_s = crest_near_s(grid, second, lasting_s, _DIP_S)
    return np.where(np.isnan(crest_s), lasting_s, crest_s)


def _ripple(bend: FloatArray, calm: NDArray[np.bool_]) -> FloatArray:
    """The RMS bend of diastole; 0 in a beat too short to have a calm stretch."""
    power = np.vecdot(bend * calm, bend) / np.maximum(np.count_nonzero(calm, axis=1), 1)
    return np.asarray(np.sqrt(power))


def _inflection_s(
    grid: BeatGrid,
    bend: FloatArray,
    slope: FloatArray,
    span_s: tuple[FloatArray, FloatArray],
    peak_s: FloatArray,
    least_bend: FloatArray,
) -> FloatArray:
    """The bend between the two systolic waves, within `span_s`, which ends with ejection."""
    start_s, ejection_s = span_s
    systolic = np.where(grid.window(start_s, ejection_s), bend, np.inf)
    rise = bend - np.minimum.accumulate(systolic, axis=1)
    lowest_later = np.minimum.accumulate(systolic[:, ::-1], axis=1)[:, ::-1]
    standing = crests(bend) & (bend > _SHOULDER_BEND) & (rise > _SHOULDER_RISE)
    standing &= np.minimum(rise, bend - lowest_later) > least_bend[:, None]
    # A late wave bulges. A fall that only eases in two steps has none.
    standing &= lowest_later < np.minimum(bend, 0) - _SHOULDER_FALL
    standing &= slope < _SPENT_SLOPE * slope.max(axis=1, keepdims=True)
    # Where the wave only rounds off into its peak, there is no second wave.
    standing &= (bend > 0) | ~grid.window(peak_s - _JITTER_S, peak_s + _JITTER_S)
    is_late_peak = peak_s > _LATE_PEAK_SHARE * ejection_s
    last_s = np.where(is_late_peak, peak_s, ejection_s - _SHOULDER_CLEARANCE_S)
    return grid.time_of_max(bend, standing & grid.window(_PEAK_FLOW_SHARE * ejection_s, last_s))


def _early_shoulder_s(
    grid: BeatGrid,
    slope: FloatArray,
    bend: FloatArray,
    start_s: FloatArray,
    end_s: FloatArray,
    ripple: FloatArray,
) -> FloatArray:
    """The early wave's own crest or, where it has none, the end of its braking.

    That is the flattest point of a clear ledge. On a straight stretch, where noise would choose the
    flattest point, it is where the stretch begins. NaN if `ripple` could move even that far.
    """
    window = grid.window(start_s, end_s)
    braking_s, braking = grid.crest(-bend, window)
    level = np.minimum(_BRAKED_SHARE * (grid.at(bend, end_s) + braking) - braking, 0)
    braked_s = _zero_crossing_s(grid, bend - level[:, None], grid.window(braking_s, end_s))
    before, after = grid.at(bend, braked_s[:, None] + (-1 / GRID_HZ, 1 / GRID_HZ)).T
    doubt_s = ripple / ((after - before) * GRID_HZ / 2)
    is_stable = doubt_s * grid.at(slope, braked_s) < _MOST_SHOULDER_DOUBT
    crest_s = _zero_crossing_s(grid, -slope, window)
    return np.where(np.isnan(crest_s), np.where(is_stable, braked_s, np.nan), crest_s)


def _late_shoulder_s(grid: BeatGrid, slope: FloatArray, window: NDArray[np.bool_]) -> FloatArray:
    """The late wave's own crest, or where it has none, the flattest point of its ledge."""
    crest_s = _zero_crossing_s(grid, -slope, window)
    return np.where(np.isnan(crest_s), grid.time_of_max(slope, window), crest_s)


def _levelled_s(grid: BeatGrid, slope: FloatArray, closure_s: FloatArray) -> FloatArray:
    """Where the fall into closure ends: it stops, or it has all but reached its gentlest."""
    _, fall = grid.crest(-slope, grid.window(closure_s - _DIP_S, closure_s))
    _, rebound = grid.crest(slope, grid.window(closure_s, closure_s + _DIP_S))
    level = np.minimum(_LEVELLED_SHARE * (rebound + fall) - fall, 0)
    around = grid.window(closure_s - _JITTER_S, closure_s + _DIP_S)
    return _zero_crossing_s(grid, slope - level[:, None], around)


def _zero_crossing_s(grid: BeatGrid, waves: FloatArray, window: NDArray[np.bool_]) -> FloatArray:
    """When each wave first passes upwards through zero within `window`; NaN if it does not."""
    crossing = (waves[:, :-1] < 0) & (waves[:, 1:] >= 0) & window[:, :-1]
    rows, column = np.arange(len(waves)), crossing.argmax(axis=1)
    before, after = waves[rows, column], waves[rows, column + 1]
    share = np.divide(
        before, before - after, out=np.full(len(waves), np.nan), where=crossing[rows, column]
    )
    time_s: FloatArray = grid.time_s[column] + share / GRID_HZ
    return time_s
