"""Augmentation and reflection in the virtual adults of Charlton et al. (2019), one beat each."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pulsewave
from pulsecamp.validation.outside import read_numbers, read_recording
from pulsecamp.validation.row import Row
from pulsewave import Analysis, Recording
from pulsewave.recording import FloatArray, Trace

_PRESSURE = "pressure_mmHg"
_AIX_TOLERANCE_PCT = 4.0
_AIX_MOVE_PCT = 6.0
_RATES_HZ = (100, 250, 500)
_NOISE_MMHG = 0.15
_WIDEST_RANGE = 0.5
# A systolic peak comes before this time and above this share of the pulse; the notch's rebound
# does not do both.
_SYSTOLE_S = 0.285
_LOWEST_PEAK = 0.7
# From (P ± ρcU)/2 with the true wave speed of Boileau et al. (2015).
_ADAN_RM = 0.85


def rows(data: Path) -> Iterator[Row]:
    people = read_people(data)
    yield from augmentation_rows([pressure(data, name, "carotid") for name in people])
    aortas = [one_beat(pressure(data, name, "aorta")) for name in people]
    yield from reflection_rows(aortas, np.array(list(people.values())))
    source = "benchmark-1d/adan56_carotid.csv"
    found = pulsewave.analyze(read_recording(data / source))
    low, high = found.ranges.get("rm", (np.nan, np.nan))
    yield Row(
        data=source,
        check=f"rm without flow (with it, {_ADAN_RM})",
        ours=f"{_number(found, 'rm'):.2f}, range {low:.2f} to {high:.2f}",
        simulated=True,
    )


def read_people(data: Path) -> dict[str, float]:
    """Each person's name, and aortic reflection magnitude by the PU loop."""
    path = data / "pwdb" / "truth.csv"
    magnitudes = read_numbers(path, ("name", "aortic_rm"))["aortic_rm"].tolist()
    lines = filter(None, path.read_text(encoding="utf-8").splitlines()[1:])
    return {line.split(",")[0]: rm for line, rm in zip(lines, magnitudes, strict=True)}


def pressure(data: Path, name: str, site: str) -> Trace:
    return read_recording(data / "pwdb" / f"{name}_{site}.csv", _PRESSURE).traces[_PRESSURE]


def one_beat(trace: Trace) -> Analysis:
    return pulsewave.analyze(Recording({_PRESSURE: trace}), one_beat=True)


def two_peaks_pct(trace: Trace) -> float:
    """The late less the early systolic peak, from the bare samples; NaN without two peaks."""
    wave = (trace.samples - trace.samples.min()) / np.ptp(trace.samples)
    systole = wave[: round(_SYSTOLE_S * trace.rate_hz)]
    inner = systole[1:-1]
    peaks = inner[(inner > systole[:-2]) & (inner >= systole[2:]) & (inner > _LOWEST_PEAK)]
    return float(100 * (peaks[1] - peaks[0])) if len(peaks) > 1 else np.nan


def augmentation_rows(carotids: list[Trace]) -> Iterator[Row]:
    true_pct = np.array([two_peaks_pct(trace) for trace in carotids])
    found_pct = np.array([_number(one_beat(trace), "aix_pct") for trace in carotids])
    misses = np.abs(found_pct - true_pct)[np.isfinite(true_pct)]
    yield _share_row(
        f"carotid aix_pct within {_AIX_TOLERANCE_PCT:g} points of its two peaks'",
        misses <= _AIX_TOLERANCE_PCT,
        0.95,
        f"worst {np.fmax.reduce(misses, initial=0):.1f}",
    )
    rng = np.random.default_rng(0)
    noisy_pct = np.array(
        [
            [_number(one_beat(_noisy(trace, rate_hz, rng)), "aix_pct") for rate_hz in _RATES_HZ]
            for trace in carotids
        ]
    )
    yield _share_row(
        f"carotid aix_pct moves under {_AIX_MOVE_PCT:g} points from {_RATES_HZ[0]} to "
        f"{_RATES_HZ[-1]} Hz, with {_NOISE_MMHG:g} mmHg of noise",
        np.ptp(noisy_pct, axis=1) < _AIX_MOVE_PCT,
        0.9,
        f"absent at some rate, and counted as a miss, in {np.isnan(noisy_pct).any(axis=1).sum()}",
    )


def reflection_rows(aortas: list[Analysis], true_rm: FloatArray) -> Iterator[Row]:
    found = np.array([_number(each, "rm") for each in aortas])
    low, high = np.array([each.ranges.get("rm", (np.nan, np.nan)) for each in aortas]).T
    errors = found - true_rm
    yield _share_row(
        "rm's range holds the aortic truth",
        (low <= true_rm) & (true_rm <= high),
        0.9,
        f"bias {errors.mean():+z.2f}, SD {errors.std(ddof=1):.2f}, "
        f"r {np.corrcoef(found, true_rm)[0, 1]:.2f}",
    )
    widest = float(np.max(high - low))
    yield Row(
        data="pwdb",
        check="rm's widest range",
        ours=f"{widest:.2f}",
        target=f"under {_WIDEST_RANGE:g}",
        met=widest < _WIDEST_RANGE,
        simulated=True,
    )


def _noisy(trace: Trace, rate_hz: float, rng: np.random.Generator) -> Trace:
    time_s = np.arange(trace.start_s, trace.end_s, 1 / rate_hz)
    samples = np.interp(time_s, trace.time_s, trace.samples)
    return Trace(samples + rng.normal(0, _NOISE_MMHG, len(samples)), rate_hz)


def _share_row(check: str, right: NDArray[np.bool_], least: float, detail: str) -> Row:
    return Row(
        data="pwdb",
        check=check,
        ours=f"{right.sum()} of {len(right)}; {detail}",
        target=f"at least {least:.0%}",
        met=bool(len(right) and right.mean() >= least),
        simulated=True,
    )


def _number(analysis: Analysis, name: str) -> float:
    value = analysis.markers[name]
    return value if isinstance(value, float) else np.nan
