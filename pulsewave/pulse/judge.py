"""Accepts the beats that repeat.

Noise can look like one beat, but not like the same beat again and again. So the first beats are
held until a run of them proves a pulse. Later ones are compared with that pulse as they come.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from pulsewave.pulse.faults import Fault
from pulsewave.pulse.shape import (
    SURELY_UPRIGHT_BRISKNESS,
    UPSIDE_DOWN_FULLNESS,
    Shape,
    breadth,
    sine_correlation,
)
from pulsewave.pulse.upstrokes import Rhythm
from pulsewave.recording import FloatArray


@dataclass(frozen=True)
class _Proof:
    """A run of `beats` proves a pulse if it is this sharp, and neighbours agree this well."""

    beats: int
    sharpness: float
    correlation: float
    duration_ratio: float
    height_ratio: float


# The shorter the run, the more is asked of it. Noise rises slowly for its period; a slow pulse does
# not, and a fast one soon gives a long run. The run of five lets an irregular rhythm through.
_PROOFS = (
    _Proof(beats=2, sharpness=5.5, correlation=0.98, duration_ratio=1.15, height_ratio=1.2),
    _Proof(beats=3, sharpness=0.0, correlation=0.995, duration_ratio=1.1, height_ratio=1.2),
    _Proof(beats=4, sharpness=5.0, correlation=0.85, duration_ratio=1.2, height_ratio=1.6),
    _Proof(beats=5, sharpness=5.0, correlation=0.93, duration_ratio=1.8, height_ratio=1.8),
    _Proof(beats=7, sharpness=0.0, correlation=0.85, duration_ratio=1.15, height_ratio=1.6),
)
_LONGEST_RUN = max(proof.beats for proof in _PROOFS)
# A slow beat would wait too long for a second. It stands alone if it is sharp, returns to its
# baseline, and the next upstroke is as steep as its own.
_LONE_DURATION_S = 1.0
_LONE_SHARPNESS = 7.5
_LONE_FULLNESS = 0.5
_LONE_DRIFT_SHARE = 0.15
_LONE_STEEPNESS_RATIO = 1.12

# A pulse turned over falls faster than it rises, or spends most of its time near the top.
# One that plainly rests near the bottom may fall faster, as it does behind a high-pass filter.
_RESTING_FULLNESS = (0.42, 0.48)
_UPSIDE_DOWN_BRISKNESS = (0.6, 0.9)
# A wave this close to a sine is a machine's, or aliased hum. Smoothing brings a fast pulse closer.
_SINE_CORRELATION = 0.985
_FAST_SINE_CORRELATION = 0.997
_FAST_BEAT_S = 0.5
# A tap is over sooner than any ejection, and the sensor then rests. Its breadth is below this
# share of the beat, and below this time.
_TAP_BREADTH = 0.15
_TAP_BREADTH_S = 0.17
# A wave that rises as fast as the smoothing lets it may be broader, and still a tap.
_SUDDEN_RISE_S = 0.066
_SUDDEN_TAP_BREADTH = 0.22

_REMEMBERED_BEATS = 7
# After the last good beat: how long its rhythm guides the search, and how long its shape is known.
_RHYTHM_MEMORY_S = 4.5
_SHAPE_MEMORY_S = 8.0
# Against the remembered beats. A missed beat doubles the duration; halving the gain must pass.
_DURATION_RATIO = 1.45
_HEIGHT_RATIO = 2.5
# A beat may miss the usual outline by a multiple of what is usual, within these bounds. Mismatch
# is the share of the outline, as RMS, that the usual one does not explain.
_MISMATCH_MULTIPLE = 3.5
_MISMATCH_BOUNDS = (0.35, 0.55)


@dataclass(eq=False, slots=True)
class Candidate:
    """A beat before the judge, who sets `fault` and `quality`. A faulty one may lack a shape."""

    onset_s: float
    end_s: float
    shape: Shape | None
    fault: Fault | None
    quality: float = 0.0


class Judge:
    """Takes candidates in time order, and returns each one once, in order, when it is decided."""

    def __init__(self) -> None:
        self.rhythm: Rhythm | None = None
        self._held: deque[Candidate] = deque()
        self._run: deque[Shape] = deque(maxlen=_LONGEST_RUN)
        self._good: deque[Shape] = deque(maxlen=_REMEMBERED_BEATS)
        self._mismatches: deque[float] = deque(maxlen=_REMEMBERED_BEATS)
        self._last_good_s = -math.inf

    def consider(self, candidate: Candidate) -> list[Candidate]:
        shape = candidate.shape
        if shape is None or candidate.fault is not None:
            self._run.clear()
            return [*self.release(), candidate]
        self._run.append(shape)
        if candidate.onset_s > self._last_good_s + _SHAPE_MEMORY_S:
            self._good.clear()
        candidate.fault = self._compare(candidate, shape) if self._good else Fault.UNLIKE
        if candidate.fault is None:
            self._remember(candidate, shape)
            return [*self.release(), candidate]
        self._held.append(candidate)
        if run := self._proven_run():
            self._adopt(run)
            return self.release()
        if self.rhythm is not None and candidate.end_s < self.rhythm.expires_s:
            return self.release()
        return [self._held.popleft()] if len(self._held) == _LONGEST_RUN else []

    def release(self) -> list[Candidate]:
        """The held candidates as they stand: rejected, unless a run has just proved them."""
        released = list(self._held)
        self._held.clear()
        return released

    def _compare(self, candidate: Candidate, shape: Shape) -> Fault | None:
        if _ratio(shape.duration_s, median(g.duration_s for g in self._good)) > _DURATION_RATIO:
            return Fault.OUT_OF_RHYTHM
        if _ratio(shape.height, median(good.height for good in self._good)) > _HEIGHT_RATIO:
            return Fault.SIZE_JUMPED
        mismatch = _mismatch(shape, [good.outline for good in self._good])
        tightest, loosest = _MISMATCH_BOUNDS
        if mismatch > min(max(_MISMATCH_MULTIPLE * median(self._mismatches), tightest), loosest):
            return Fault.UNLIKE
        candidate.quality = 1 - mismatch
        return None

    def _proven_run(self) -> list[Shape]:
        shapes = list(self._run)
        for proof in reversed(_PROOFS):
            if len(shapes) >= proof.beats and _proves(shapes[-proof.beats :], proof):
                return shapes[-proof.beats :]
        return shapes if len(shapes) == 1 and not self._good and _stands_alone(shapes[0]) else []

    def _adopt(self, run: list[Shape]) -> None:
        """Make `run` the pulse to compare with, and judge the held candidates by it."""
        if fault := _shape_fault(run):
            for candidate in list(self._held)[-len(run) :]:
                candidate.fault = fault
            return
        self._good.clear()
        self._good.extend(run)
        self._mismatches.clear()
        self._mismatches.extend(_mismatch(s, [other.outline for other in run]) for s in run)
        for candidate in self._held:
            if candidate.shape is not None:
                candidate.fault = self._compare(candidate, candidate.shape)
        self._expect_after(self._held[-1].end_s)

    def _remember(self, candidate: Candidate, shape: Shape) -> None:
        self._good.append(shape)
        self._mismatches.append(1 - candidate.quality)
        self._expect_after(candidate.end_s)

    def _expect_after(self, end_s: float) -> None:
        self._last_good_s = end_s
        self.rhythm = Rhythm(
            period_s=median(good.duration_s for good in self._good),
            steepness=median(good.steepness for good in self._good),
            expires_s=end_s + _RHYTHM_MEMORY_S,
        )


def _ratio(one: float, other: float) -> float:
    return max(one / other, other / one)


def _mismatch(shape: Shape, outlines: list[FloatArray]) -> float:
    usual = np.add.reduce(outlines)
    correlation = max(float(shape.outline @ usual), 0) / math.sqrt(usual @ usual)
    return math.sqrt(max(1 - correlation**2, 0))


def _proves(run: list[Shape], proof: _Proof) -> bool:
    """Whether `run` repeats well enough. It may still be upside down."""
    return median(shape.sharpness for shape in run) >= proof.sharpness and all(
        _ratio(one.duration_s, other.duration_s) <= proof.duration_ratio
        and _ratio(one.height, other.height) <= proof.height_ratio
        and one.outline @ other.outline >= proof.correlation
        for one, other in pairwise(run)
    )


def _stands_alone(shape: Shape) -> bool:
    return (
        shape.duration_s >= _LONE_DURATION_S
        and shape.sharpness >= _LONE_SHARPNESS
        and shape.fullness <= _LONE_FULLNESS
        and abs(shape.drift) <= _LONE_DRIFT_SHARE * shape.height
        and _ratio(shape.steepness, shape.next_steepness) <= _LONE_STEEPNESS_RATIO
    )


def _is_tap(shape: Shape) -> bool:
    if shape.height / shape.steepness < _SUDDEN_RISE_S:
        return breadth(shape) < _SUDDEN_TAP_BREADTH
    return breadth(shape) < min(_TAP_BREADTH, _TAP_BREADTH_S / shape.duration_s)


def _shape_fault(run: list[Shape]) -> Fault | None:
    """What is wrong with a wave that does repeat."""
    is_fast = median(shape.duration_s for shape in run) < _FAST_BEAT_S
    if sine_correlation(run) > (_FAST_SINE_CORRELATION if is_fast else _SINE_CORRELATION):
        return Fault.NOT_A_PULSE
    if sum(map(_is_tap, run)) > len(run) / 2:
        return Fault.NOT_A_PULSE
    briskness = median(shape.briskness for shape in run)
    fullness = median(shape.fullness for shape in run)
    least = np.interp(fullness, _RESTING_FULLNESS, _UPSIDE_DOWN_BRISKNESS)
    if briskness < (SURELY_UPRIGHT_BRISKNESS if fullness > UPSIDE_DOWN_FULLNESS else least):
        return Fault.UPSIDE_DOWN
    return None
