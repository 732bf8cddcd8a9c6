"""Every marker of a ten-minute arterial line against NeuroKit2's `ppg_process`, on one core.

Run as `python -m benchmarks.marker_speed record1.csv`, with the `compare` extra installed.
"""

import argparse
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import neurokit2
import numpy as np

from benchmarks.echo_speed import cpu_s
from pulsewave import Recording, analyze, read

CHANNEL = "pressure_mmHg"
ROUNDS = 5
LONGER = 10


def every_marker(recording: Recording) -> None:
    analysis = analyze(recording)
    if analysis.markers["rm"] is None:
        raise SystemExit(f"the recording gave no full result: {analysis.missing['rm']}")


def neurokit(recording: Recording) -> None:
    trace = recording.traces[CHANNEL]
    with warnings.catch_warnings(action="ignore"):
        neurokit2.ppg_process(trace.samples, sampling_rate=round(trace.rate_hz))


def peak_mb(work: Callable[[], None]) -> float:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    once = read(parser.parse_args().record)
    trace = once.traces[CHANNEL]
    repeated = Recording({CHANNEL: replace(trace, samples=np.tile(trace.samples, LONGER))})
    works = {
        f"NeuroKit2 {neurokit2.__version__} ppg_process": lambda: neurokit(once),
        "every marker": lambda: every_marker(once),
        f"every marker, {LONGER} x the length": lambda: every_marker(repeated),
    }
    times_s = np.median([[cpu_s(work) for work in works.values()] for _ in range(ROUNDS)], axis=0)
    print(f"{trace.end_s:.0f} s at {trace.rate_hz:g} Hz")
    for (name, work), time_s in zip(works.items(), times_s, strict=True):
        print(f"{name:32}{time_s:7.3f} s {time_s / times_s[1]:6.1f} x ours {peak_mb(work):6.0f} MB")


if __name__ == "__main__":
    main()
