"""Whether a channel's values can be in the unit that is stated for them.

The 95th percentile of a pressure must lie within 30 to 400 mmHg, and that of a diameter within 1 to
55 mm. A pulse outside that is refused, with the units that would fit. A wrong unit that leaves the
values within the range goes unnoticed.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pulsewave.analysis import analyze
from pulsewave.io.names import AREA, DIAMETER, FLOW, HEIGHT, PRESSURE, UNITS, VELOCITY
from pulsewave.io.selection import Pick, unit_question
from pulsewave.recording import FloatArray, Recording, Trace

# Where a channel's high values lie in any living person's artery, in the waveform table's unit.
_HIGH_VALUES = {
    PRESSURE: (30.0, 400.0),
    DIAMETER: (1.0, 55.0),
    VELOCITY: (0.02, 8.0),
    FLOW: (0.01, 2000.0),
    HEIGHT: (0.0, 1500.0),
}
_SAMPLES_JUDGED = 100_000
_FEWEST_SAMPLES = 20


def check_values(pick: Pick, trace: Trace, picks: list[Pick]) -> list[str]:
    """Asks for the unit if the values are a signal in another one. An idle sensor gets a note."""
    is_area = pick.meaning.quantity == AREA
    quantity = DIAMETER if is_area else pick.meaning.quantity
    # A pair's millimetres may be the wall's movement, and serve for timing whatever their scale.
    if quantity not in _HIGH_VALUES or (pick.meaning.site and quantity == DIAMETER):
        return []
    least, most = _HIGH_VALUES[quantity]
    high = _high(trace.samples)
    if high is None or least <= high <= most:
        return []
    is_idle = high == 0 or (high < least and quantity in (VELOCITY, FLOW))
    if quantity in (PRESSURE, DIAMETER):
        # A line that is closed, flushed or open to the air has odd values, and no unit to mend.
        beating = _high(_good_beats(trace))
        high, is_idle = beating or high, beating is None
        if least <= high <= most:
            return []
    if is_area:
        quantity = AREA
        high, least, most = (np.pi * mm * mm / 4 for mm in (high, least, most))
    written = high / (pick.factor or 1)
    cause = f"{pick.label} reaches {written:.3g}, which is no plausible {quantity} in {pick.unit}"
    if is_idle and not pick.is_extra:
        return [f"{cause}."]
    units = [unit for unit, by in UNITS[quantity].items() if least <= written * by <= most]
    raise unit_question(cause, pick, units, picks)


def _high(samples: FloatArray) -> float | None:
    samples = samples[:: len(samples) // _SAMPLES_JUDGED + 1]
    samples = np.abs(samples[np.isfinite(samples)])
    return float(np.quantile(samples, 0.95)) if len(samples) >= _FEWEST_SAMPLES else None


def _good_beats(trace: Trace) -> FloatArray:
    """The samples of the beats that the trace shows when its scale is ignored."""
    analysis = analyze(Recording({"pulse_au": replace(trace, start_s=0.0)}))
    start_s = trace.start_s
    beats = [
        trace.between(start_s + beat.onset_s, start_s + after.onset_s).samples
        for beat, after in pairwise(analysis.beats)
        if beat.accepted and analysis.status == "ok"
    ]
    return np.concatenate([np.empty(0), *beats])
