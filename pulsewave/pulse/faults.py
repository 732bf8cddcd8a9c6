"""Why a beat is rejected, and the faults that show in one beat's own samples."""

import math

import numpy as np

from pulsewave.pulse.channels import DIAMETER_CHANNELS, PRESSURE_CHANNELS
from pulsewave.pulse.shape import SURELY_UPRIGHT_BRISKNESS, UPSIDE_DOWN_FULLNESS, Shape
from pulsewave.reasons.text import CodedChoice
from pulsewave.recording import FloatArray, Trace


class Fault(CodedChoice):
    """Each one's `value` is the reason as the user reads it."""

    GAP = "beat.gap"
    NO_NEXT_BEAT = "beat.no_next_beat"
    CLIPPED = "beat.clipped"
    WRAPPED = "beat.wrapped"
    NOISY = "beat.noisy"
    WEAK = "beat.weak"
    NOT_ARTERIAL = "beat.not_arterial"
    MOVED = "beat.moved"
    UPSIDE_DOWN = "beat.upside_down"
    NOT_A_PULSE = "beat.not_a_pulse"
    OUT_OF_RHYTHM = "beat.out_of_rhythm"
    DOUBLE = "beat.double"
    SIZE_JUMPED = "beat.size_jumped"
    UNLIKE = "beat.unlike"


# An open, zeroed or flushed line lies outside these pressures.
_ARTERIAL_MMHG = (10.0, 300.0)
_WEAKEST_PULSE_MMHG = 5.0
_WEAKEST_DISTENSION_MM = 0.02
# Shares of the pulse's height: what smoothing removes, as RMS, and the step from foot to foot.
_MAX_NOISE_SHARE = 0.35
_MAX_DRIFT_SHARE = 0.8
# A second peak this high, beyond a valley this deep, is a beat that came too early to be seen.
_SECOND_PEAK_SHARE = 0.92
_VALLEY_SHARE = 0.5
# A converter that overflows jumps by this share of the range, against a wave that moves steadily on
# by a share between the next two.
_WRAP_SHARE = 0.7
_ONWARD_SHARES = (0.002, 0.3)
# A rounded crest stays on one step of the converter for at most this time, times the root of the
# step's share of the pulse's height. A longer plateau is the end of the instrument's range.
_CREST_WIDTH_S = 0.7
_COARSEST_STEP_SHARE = 0.1
# Interpolation fills in between the steps, but the wave still rests on them. They show if it rests
# on this many levels, most of them as close together as the closest two.
_FEWEST_LEVELS = 4
_SAME_STEP = 1.25
_SHORTEST_PLATEAU_S = 0.03
_SHORTEST_PLATEAU_SAMPLES = 3
# Diastole may level out by itself; it is clipped if it was still falling this fast on arrival.
_FLOOR_APPROACH_S = 0.04
_FLOOR_APPROACH_SHARE = 0.02
# Noise or resampling after the clipping leaves a plateau that is level only within a tolerance: a
# multiple of its noise, within these shares of the height. It holds more of the samples down to so
# many tolerances below it than a crest does (a quarter), or two level crests (up to 0.6).
_TOP_SHARE = 0.1
_SHORTEST_TOP_S = 0.06
_SHORTEST_TOP_SAMPLES = 6
_TOLERANCE_PER_BEND = 1.5
_TOLERANCE_SHARES = (0.0075, 0.03)
_DEPTH_TOLERANCES = 12
_PLATEAU_SHARE = 0.7


def own_fault(channel: str, trace: Trace, shape: Shape) -> Fault | None:
    """The first fault of the beat whose samples, from foot to foot, are `trace`."""
    samples = trace.samples
    low, high = float(samples.min()), float(samples.max())
    if math.isnan(low):
        return Fault.GAP
    if channel in PRESSURE_CHANNELS and not _ARTERIAL_MMHG[0] < low <= high < _ARTERIAL_MMHG[1]:
        return Fault.NOT_ARTERIAL
    if _noise(samples, shape.level) >= _MAX_NOISE_SHARE * shape.height:
        return Fault.NOISY
    if _wraps(samples, high - low):
        return Fault.WRAPPED
    if min(shape.height, high - low) <= _weakest_pulse(channel):
        return Fault.WEAK
    # An upside-down pulse has two tops, or a flat one, which is for the judge to name.
    is_upright = shape.fullness <= UPSIDE_DOWN_FULLNESS
    top_is_systole = is_upright or shape.briskness >= SURELY_UPRIGHT_BRISKNESS
    if is_clipped(trace, low, high) or (top_is_systole and _has_flat_top(trace, low, high)):
        return Fault.CLIPPED
    if abs(shape.drift) > _MAX_DRIFT_SHARE * shape.height:
        return Fault.MOVED
    return Fault.DOUBLE if is_upright and _is_double(shape.outline) else None


def _wraps(samples: FloatArray, span: float) -> bool:
    steps = samples[1:] - samples[:-1]
    least, most = _ONWARD_SHARES
    for at in (np.abs(steps[1:-1]) > _WRAP_SHARE * span).nonzero()[0].tolist():
        onward = steps[[at, at + 2]] / math.copysign(span, -steps[at + 1])
        if least < onward.min() and onward.max() < most:
            return True
    return False


def _is_double(outline: FloatArray) -> bool:
    low, high = outline.min(), outline.max()
    tops = (outline > low + _SECOND_PEAK_SHARE * (high - low)).nonzero()[0]
    return bool(outline[tops[0] : tops[-1] + 1].min() < low + _VALLEY_SHARE * (high - low))


def _weakest_pulse(channel: str) -> float:
    if channel in PRESSURE_CHANNELS:
        return _WEAKEST_PULSE_MMHG
    return _WEAKEST_DISTENSION_MM if channel in DIAMETER_CHANNELS else 0.0


def _noise(samples: FloatArray, smoothed: FloatArray) -> float:
    count = min(len(samples), len(smoothed))
    removed = samples[:count] - smoothed[:count]
    removed -= removed.sum() / count
    return math.sqrt(removed @ removed / count)


def _has_flat_top(trace: Trace, low: float, high: float) -> bool:
    samples, height = trace.samples, high - low
    top = samples[samples > high - _TOP_SHARE * height]
    if len(top) < max(_SHORTEST_TOP_SAMPLES, _SHORTEST_TOP_S * trace.rate_hz):
        return False
    bend = _middle(np.abs(top[2:] - 2 * top[1:-1] + top[:-2]))
    least, most = _TOLERANCE_SHARES
    tolerance = min(max(_TOLERANCE_PER_BEND * bend, least * height), most * height)
    # A top without any bend is a step of the converter, which `is_clipped` judges by its size.
    if not bend:
        return False
    depth = _middle(top) - samples
    near = np.count_nonzero(depth < min(_DEPTH_TOLERANCES * tolerance, height / 2))
    return bool(np.count_nonzero(np.abs(depth) <= tolerance) > _PLATEAU_SHARE * near)


def _middle(values: FloatArray) -> float:
    """The upper median, in a fraction of `np.median`'s time."""
    return float(np.sort(values)[len(values) // 2])


def _converter_step(samples: FloatArray) -> float:
    steps = np.diff(np.unique(samples[1:][samples[1:] == samples[:-1]]))
    if len(steps) + 1 < _FEWEST_LEVELS or np.median(steps) > _SAME_STEP * steps.min():
        steps = np.diff(np.unique(samples))
    return float(steps.min())


def is_clipped(trace: Trace, low: float, high: float) -> bool:
    samples = trace.samples
    at_ceiling, at_floor = samples == high, samples == low
    ceiling_count, floor_count = np.count_nonzero(at_ceiling), np.count_nonzero(at_floor)
    shortest = max(_SHORTEST_PLATEAU_SAMPLES, _SHORTEST_PLATEAU_S * trace.rate_hz)
    if max(ceiling_count, floor_count) < shortest:
        return False
    step = _converter_step(samples)
    natural = (
        _CREST_WIDTH_S * math.sqrt(min(step / (high - low), _COARSEST_STEP_SHARE)) * trace.rate_hz
    )
    if ceiling_count >= max(shortest, natural):
        return True
    if floor_count < 2 * max(shortest, natural):
        return False
    crest = int(at_ceiling.argmax())
    arrival = crest + int(at_floor[crest:].argmax())
    approach = samples[max(arrival - math.ceil(_FLOOR_APPROACH_S * trace.rate_hz), 0)] - low
    return bool(arrival > crest and approach > _FLOOR_APPROACH_SHARE * (high - low) + 2 * step)
