"""The live check on what cuffless pressure rests on: wave speed, distension and diameter.

Each beat is checked against earlier ones only, so that a scan and its file agree. Outliers count
among those too, so a real, sudden change costs at most three good beats. A beat that fails still
serves every other marker.
"""

import math
from collections import deque
from itertools import pairwise
from statistics import median

import numpy as np
from scipy import ndimage

from pulsewave.beat import Beat
from pulsewave.markers.measurements import DIAMETER_RANGE_MM
from pulsewave.pulse.channels import DIAMETER_CHANNELS
from pulsewave.transit.faults import CufflessFault
from pulsewave.transit.pairs import SPEED_RANGE_M_S, Pair, pairs_of
from pulsewave.transit.timing import SIGMA_S, time_transits

# ΔD/Dd. Young carotids reach about a fifth.
_STRAIN_RANGE = (0.003, 0.35)
# Changes that breathing and recovery from exercise stay within, as log ratios to the last beats.
_SPEED_LEEWAY = 0.2
_DISTENSION_LEEWAY = 0.25
_DIAMETER_LEEWAY = 0.08

# The level comes from few beats, so that it follows a drift, and the scatter from more.
_LEVEL_BEATS = 5
_SCATTER_BEATS = 20
_FEWEST_BEATS = 3
# A noisy value may stray by this many median steps from beat to beat, each about an SD. A few
# steps can be small by chance, so more is allowed until there are many.
_STEPS = 4.0
_STEPS_FOR_DOUBT = 12.0
# After a pause this long the probe may lie elsewhere, and the beats before it say nothing.
_MEMORY_S = 8.0


class _Trend:
    """One quantity's recent values. Outliers count too, so that a bad start cannot hold on."""

    def __init__(self, leeway: float) -> None:
        self._leeway = leeway
        self._logs: deque[float] = deque(maxlen=_SCATTER_BEATS)
        self._last_s = -math.inf

    def jumps_to(self, value: float, time_s: float) -> bool:
        if time_s > self._last_s + _MEMORY_S:
            self._logs.clear()
        before = list(self._logs)
        self._logs.append(math.log(value))
        self._last_s = time_s
        if len(before) < _FEWEST_BEATS:
            return False
        steps = [abs(later - earlier) for earlier, later in pairwise(before)]
        scatter = (_STEPS + _STEPS_FOR_DOUBT / len(steps)) * median(steps)
        return abs(self._logs[-1] - median(before[-_LEVEL_BEATS:])) > max(self._leeway, scatter)


class CufflessScreen:
    """Judges each beat by those before it alone, so that a verdict is at once and final."""

    def __init__(self) -> None:
        self._pair: Pair | None = None
        self._speed = _Trend(_SPEED_LEEWAY)
        self._distension = _Trend(_DISTENSION_LEEWAY)
        self._diameter = _Trend(_DIAMETER_LEEWAY)

    def fault(self, beat: Beat) -> CufflessFault | None:
        """None also for a beat that is rejected already, or whose probe has no local pair."""
        pairs = [pair for pair in pairs_of([beat]) if pair.distance_mm and not pair.is_regional]
        # A better pair may start late. One that stops has failed, and is not replaced.
        if pairs and (self._pair is None or self._pair in pairs[1:]):
            self._pair, self._speed = pairs[0], _Trend(_SPEED_LEEWAY)
        if self._pair is None or not beat.accepted:
            return None
        # Both run, so that neither trend misses a beat.
        faults = (
            self._speed_fault(beat, self._pair) if self._pair in pairs else CufflessFault.UNTIMED,
            self._lumen_fault(beat),
        )
        return faults[0] or faults[1]

    def _speed_fault(self, beat: Beat, pair: Pair) -> CufflessFault | None:
        transits = time_transits([beat], pair)
        if transits.clipped[0]:
            return CufflessFault.CLIPPED
        if math.isnan(transits.time_s[pair.landmark][0]):
            return CufflessFault.GAP if transits.has_gap[0] else CufflessFault.UNTIMED
        speed_m_s = transits.speed_m_s(pair.landmark)[0]
        if math.isnan(speed_m_s):
            return CufflessFault.BACKWARDS
        if not SPEED_RANGE_M_S[0] <= speed_m_s <= SPEED_RANGE_M_S[1]:
            return CufflessFault.SPEED_IMPLAUSIBLE
        return CufflessFault.SPEED_JUMPED if self._speed.jumps_to(speed_m_s, beat.onset_s) else None

    def _lumen_fault(self, beat: Beat) -> CufflessFault | None:
        trace = next((beat.traces[name] for name in DIAMETER_CHANNELS if name in beat.traces), None)
        within = trace.between(beat.onset_s, beat.end_s).samples if trace else np.empty(0)
        if trace is None or not len(within) or np.isnan(within).any():
            return None
        lumen_mm = ndimage.gaussian_filter1d(within, SIGMA_S * trace.rate_hz)
        diameter_mm = lumen_mm[: lumen_mm.argmax() + 1].min()
        distension_mm = lumen_mm.max() - diameter_mm
        if not DIAMETER_RANGE_MM[0] <= diameter_mm <= DIAMETER_RANGE_MM[1]:
            return CufflessFault.DIAMETER_IMPLAUSIBLE
        if not _STRAIN_RANGE[0] <= distension_mm / diameter_mm <= _STRAIN_RANGE[1]:
            return CufflessFault.DISTENSION_IMPLAUSIBLE
        jumps = {
            CufflessFault.DIAMETER_JUMPED: self._diameter.jumps_to(diameter_mm, beat.onset_s),
            CufflessFault.DISTENSION_JUMPED: self._distension.jumps_to(distension_mm, beat.onset_s),
        }
        return next((fault for fault, jumped in jumps.items() if jumped), None)
