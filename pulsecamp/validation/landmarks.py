"""Landmarks against a person's marks on fingertip pulses.

The pulses and marks are from the PPG-BP benchmark of the pyPPG authors.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pulsewave
from pulsecamp.validation.outside import read_numbers
from pulsecamp.validation.row import Row
from pulsewave import ReadError
from pulsewave.recording import FloatArray, Recording, Trace

# Our name, the benchmark's, and the share of beats that must lie within the tolerance.
_LANDMARKS = (
    ("foot", "on", 0.9),
    ("peak", "sp", 0.9),
    ("notch", "dn", 0.9),
    ("a", "a", 0.9),
    ("b", "b", 0.9),
    ("c", "c", 0.7),
    ("d", "d", 0.7),
    ("e", "e", 0.9),
)
_TOLERANCE_MS = 25
# The marks are sample numbers, and so milliseconds.
_RATE_HZ = 1000
_REPEATS = 6
# The level at a foot is the mean of this many samples either side, as one alone is noisy.
_LEVEL_SAMPLES = 4


def rows(data: Path) -> list[Row]:
    folder, labels = data / "landmarks", [label for _, label, _ in _LANDMARKS]
    signals = read_numbers(folder / "signals.csv", ["time_s"])
    marks = read_numbers(folder / "human_MG.csv", [*labels, "off"])
    rival = read_numbers(folder / "algorithm_PulseAnalyse.csv", labels)
    del signals["time_s"]
    if not len(signals) == len(marks["on"]) == len(rival["on"]):
        raise ReadError(f"{folder}: each file of marks must have a row for each pulse")
    ways_ms = [np.array(list(_our_marks_ms(signals, marks, level))) for level in (False, True)]
    table = []
    for column, (name, label, least_share) in enumerate(_LANDMARKS):
        marked = np.isfinite(marks[label])
        *errors_ms, rival_ms = (
            np.abs(found_ms - marks[label])[marked]
            for found_ms in (*(way_ms[:, column] for way_ms in ways_ms), rival[label])
        )
        table.append(
            Row(
                data="landmarks",
                check=f"{name} within {_TOLERANCE_MS} ms, mean error (repeated as it is; levelled)",
                ours="; ".join(map(_score, errors_ms)),
                target=f"at least {least_share:.0%}",
                met=min(map(_share, errors_ms)) >= least_share,
                beside=f"PulseAnalyse {_score(rival_ms)}",
            )
        )
    return table


def _our_marks_ms(
    signals: dict[str, FloatArray], marks: dict[str, FloatArray], level: bool
) -> Iterator[FloatArray]:
    """Each beat repeated from foot to foot, with the step at the seam or else levelled."""
    for samples, on, off in zip(signals.values(), marks["on"], marks["off"], strict=True):
        first, last = int(on), int(off)
        beat = samples[first:last]
        if level:
            near = np.arange(-_LEVEL_SAMPLES, _LEVEL_SAMPLES + 1)
            step = np.mean(samples[last + near] - samples[first + near])
            beat = beat - np.linspace(0, step, len(beat), endpoint=False)
        yield first + _landmarks_ms(beat)


def _landmarks_ms(beat: FloatArray) -> FloatArray:
    """From the start of a middle repeat; NaN for what is absent or refused."""
    trace = Trace(np.tile(beat, _REPEATS), _RATE_HZ)
    start_s = _REPEATS // 2 * len(beat) / _RATE_HZ
    results = pulsewave.analyze(Recording({"pulse_au": trace})).beats
    nearest = min(results, key=lambda result: abs(result.onset_s - start_s), default=None)
    found_s = nearest.landmarks_s if nearest and nearest.markers else {}
    times_s = np.array([found_s.get(name) for name, _, _ in _LANDMARKS], dtype=float)
    return 1000 * (times_s - start_s)


def _share(errors_ms: FloatArray) -> float:
    """An absent landmark is a miss."""
    return float(np.mean(errors_ms <= _TOLERANCE_MS))


def _score(errors_ms: FloatArray) -> str:
    found_ms = errors_ms[np.isfinite(errors_ms)]
    mean = f"{found_ms.mean():.1f} ms" if len(found_ms) else "none found"
    return f"{_share(errors_ms):.0%}, {mean}"
