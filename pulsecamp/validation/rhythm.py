"""Rate and rhythm: made-up pulses of awkward shapes, and arterial lines against their ECG."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pulsecamp.validation.outside import read_recording
from pulsecamp.validation.row import Row
from pulsewave import ReadError, Recording, Trace, analyze
from pulsewave.pulse.channels import ECG_CHANNEL
from pulsewave.pulse.faults import Fault

_PULSES = Path(__file__).with_name("pulses")
_REGULAR_BPM = {
    "third_wave": 58.3,
    "late_dicrotic": 54.7,
    "undershoot_called_inverted": 58.3,
    "sinus_arrhythmia": 63.0,
}
_SHAPE_SHARE = 0.01
_PRESSURE = "pressure_mmHg"
_NEAR_SHARE = 0.05
_FAR_SHARE = 0.1
_HAND_HELD_RECORDINGS = 12
_DISTENSION_SHARE = 0.05


@dataclass(frozen=True)
class _Line:
    kind: str
    ecg_bpm: float
    recording: Recording


def rows(data: Path) -> Iterator[Row]:
    yield from shape_rows()
    yield from real_rows(data)


def shape_rows() -> Iterator[Row]:
    for name, rate_bpm in _REGULAR_BPM.items():
        analysis = analyze(read_recording(_PULSES / f"{name}.csv"))
        found = analysis.markers["heart_rate_bpm"]
        rhythm = "irregular" if analysis.irregular_rhythm else "regular"
        is_near = isinstance(found, float) and abs(found / rate_bpm - 1) <= _SHAPE_SHARE
        yield Row(
            data=name,
            check="rate and rhythm",
            ours=analysis.reason or f"{found or 0:.1f} beats/min, {rhythm}",
            target=f"{rate_bpm:g} within {_SHAPE_SHARE:.0%}, regular",
            met=is_near and analysis.status == "ok" and not analysis.irregular_rhythm,
            simulated=True,
        )
    wrapped = analyze(read_recording(_PULSES / "wrapped.csv"))
    yield Row(
        data="wrapped",
        check="a converter that overflows",
        ours=wrapped.reason or "a result",
        target="refused, with the cause",
        met=Fault.WRAPPED in (wrapped.reason or "") and not any(wrapped.markers.values()),
        simulated=True,
    )


def real_rows(data: Path) -> Iterator[Row]:
    lines = _lines(data / "rhythm")
    yield from _scores("rhythm, with the ECG", lines)
    pulses = [
        replace(line, recording=Recording({_PRESSURE: line.recording.traces[_PRESSURE]}))
        for line in lines
    ]
    yield from _scores("rhythm, pulse alone", pulses)
    yield _hand_held_row([line for line in pulses if line.kind == "regular"])


def _lines(folder: Path) -> list[_Line]:
    path = folder / "labels.csv"
    try:
        labels = [
            (label["name"], label["kind"], float(label["ecg_bpm"]))
            for label in csv.DictReader(path.read_text(encoding="utf-8").splitlines())
        ]
    except (KeyError, TypeError, ValueError) as error:
        raise ReadError(f"{path}: it is not a table of name, kind and ecg_bpm") from error
    if not {"regular", "af_like"} <= {kind for _, kind, _ in labels}:
        raise ReadError(f"{path}: it lacks regular or af_like recordings")
    return [
        _Line(kind, rate_bpm, read_recording(folder / f"{name}.csv", ECG_CHANNEL))
        for name, kind, rate_bpm in labels
    ]


def _scores(data: str, lines: list[_Line]) -> Iterator[Row]:
    found = [(line, analyze(line.recording)) for line in lines]
    regular = [not each.irregular_rhythm for line, each in found if line.kind == "regular"]
    fibrillating = [each.irregular_rhythm for line, each in found if line.kind == "af_like"]
    rates = [(line.ecg_bpm, each.markers["heart_rate_bpm"]) for line, each in found]
    errors = [abs(ours / true - 1) for true, ours in rates if isinstance(ours, float)]
    yield _share(data, "regular, and not flagged", regular, 0.97)
    yield _share(data, "like fibrillation, and flagged", fibrillating, 0.95)
    yield _share(data, "given a rate", [ours is not None for _, ours in rates], 0.85)
    near = [error <= _NEAR_SHARE for error in errors]
    yield _share(data, f"rates within {_NEAR_SHARE:.0%} of the ECG's", near, 0.95)
    worst = max(errors, default=np.inf)
    yield Row(
        data=data,
        check="worst error of a rate",
        ours=f"{worst:.1%}",
        target=f"under {_FAR_SHARE:.0%}",
        met=worst < _FAR_SHARE,
    )


def _share(data: str, check: str, passed: list[bool], least: float) -> Row:
    return Row(
        data=data,
        check=check,
        ours=f"{sum(passed)} of {len(passed)}",
        target=f"at least {least:.0%}",
        met=bool(passed) and sum(passed) >= least * len(passed),
    )


def _hand_held_row(lines: list[_Line]) -> Row:
    passed = []
    for seed, line in enumerate(lines[:_HAND_HELD_RECORDINGS]):
        pressure = line.recording.traces[_PRESSURE]
        low, high = np.nanpercentile(pressure.samples, (2, 98))
        lumen = replace(pressure, samples=6 + 0.5 * (pressure.samples - low) / (high - low))
        steady, held = (
            analyze(Recording({"diameter_mm": trace})) for trace in (lumen, hand_held(lumen, seed))
        )
        true, ours = steady.markers["distension_mm"], held.markers["distension_mm"]
        passed.append(
            isinstance(true, float)
            and isinstance(ours, float)
            and abs(ours / true - 1) <= _DISTENSION_SHARE
            and not held.irregular_rhythm
        )
    check = f"regular, with distension within {_DISTENSION_SHARE:.0%} of the undisturbed trace's"
    row = _share("rhythm, as a diameter with dropouts and probe moves", check, passed, 0.9)
    return replace(row, simulated=True)


def hand_held(lumen: Trace, seed: int) -> Trace:
    """A diameter that every few seconds is lost, held, zeroed, bridged, shifted or wanders."""
    rng, samples, rate_hz = np.random.default_rng(seed), lumen.samples.copy(), lumen.rate_hz
    first = round(2 * rate_hz)
    while (last := first + round(rng.uniform(0.2, 2.5) * rate_hz)) < len(samples):
        count = last - first
        match rng.integers(6):
            case 0:
                samples[first:last] = np.nan
            case 1:
                samples[first:last] = samples[first]
            case 2:
                samples[first:last] = 0
            case 3:
                samples[first:last] = np.linspace(samples[first], samples[last], count)
            case 4:
                moving = np.arange(len(samples) - first) / (rng.uniform(0.05, 0.5) * rate_hz)
                samples[first:] += rng.uniform(-0.8, 0.8) * moving.clip(max=1)
            case _:
                samples[first:last] += rng.normal(0, rate_hz**-0.5, count).cumsum()
        first = last + round(rng.uniform(2, 6) * rate_hz)
    return replace(lumen, samples=samples)
