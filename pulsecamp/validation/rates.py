"""The same pulse at three sampling rates."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import signal

from pulsecamp.validation.outside import read_recording
from pulsecamp.validation.row import Row
from pulsewave import MARKERS, Analysis, Recording, Trace, analyze
from pulsewave.simulate import Neck
from pulsewave.simulate.circulation import Circulation

_RATES_HZ = (125, 1000, 20_000)
_DURATION_S = 12
_SHARE = 0.02
# These pass through zero, where a share means nothing.
_ABSOLUTE = {"aix_pct": 1.0, "ageing_index": 0.04} | dict.fromkeys(("c_a", "d_a", "e_a"), 0.02)
_TARGET = "2%; AIx 1 point; c/a, d/a, e/a 0.02; ageing index 0.04"
_DISTANCE_MM = 35.0
_CAROTID = "tonometry/carotid.csv"


def rows(data: Path) -> Iterator[Row]:
    yield simulated_row()
    yield real_row(data)


def real_row(data: Path) -> Row:
    carotid = read_recording(data / _CAROTID, "pulse_au").traces["pulse_au"]

    def resampled(rate_hz: int) -> Analysis:
        up, down = Fraction(rate_hz, round(carotid.rate_hz)).as_integer_ratio()
        samples = signal.resample_poly(carotid.samples - carotid.samples.mean(), up, down)
        return analyze(Recording({"pulse_au": Trace(samples, rate_hz)}), bp="132/77")

    return _row(_CAROTID, resampled, simulated=False)


def simulated_row() -> Row:
    return _row("a neck with every channel", _every_channel, simulated=True)


def _every_channel(rate_hz: int) -> Analysis:
    circulation = Circulation(Neck(), np.random.default_rng(0))
    time_s = np.arange(_DURATION_S * rate_hz) / rate_hz
    waves = circulation.channels(time_s)
    transit_s = _DISTANCE_MM / 1000 / circulation.truth.pwv_m_s
    channels = {name: waves[name] for name in ("diameter_mm", "pressure_mmHg", "velocity_m_s")}
    channels["proximal_au"] = waves["diameter_mm"]
    channels["distal_au"] = circulation.diameter_mm(time_s - transit_s)
    traces = {name: Trace(samples, rate_hz) for name, samples in channels.items()}
    return analyze(Recording(traces), bp="122/78", distance_mm=_DISTANCE_MM)


def _row(data: str, at: Callable[[int], Analysis], *, simulated: bool) -> Row:
    results = [at(rate_hz).markers for rate_hz in _RATES_HZ]
    used = {
        name: _tolerance_used(name, [result[name] for result in results])
        for name in MARKERS
        if any(result[name] is not None for result in results)
    }
    beyond = [name for name, share in used.items() if share > 1]
    ours = f"{len(used) - len(beyond)} of {len(used)} markers agree"
    return Row(
        data=data,
        check="the same markers at 125 Hz, 1 kHz and 20 kHz",
        ours=f"{ours}; not {', '.join(beyond)}" if beyond else ours,
        target=_TARGET,
        met=bool(used) and not beyond,
        simulated=simulated,
    )


def _tolerance_used(name: str, values: list[float | str | None]) -> float:
    numbers = [value for value in values if isinstance(value, float)]
    if len(numbers) < len(values):
        return 0.0 if len(set(values)) == 1 else np.inf
    return (max(numbers) - min(numbers)) / _ABSOLUTE.get(name, _SHARE * max(map(abs, numbers)))
