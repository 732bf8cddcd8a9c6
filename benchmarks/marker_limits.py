"""The figures behind the limits that the docs state for the markers. Nothing here is timed.

Run as `python -m benchmarks.marker_limits [DIR]`, where DIR holds the outside recordings.
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import signal

from pulsewave import Analysis, Recording, analyze, read
from pulsewave.markers.cuff import DEFAULT_FORM_FACTOR
from pulsewave.markers.gaussians import separate
from pulsewave.markers.measurements import Measurements, Settings, typical
from pulsewave.markers.separation import COUNTS, ejection_s
from pulsewave.markers.summary import summarise
from pulsewave.simulate import Neck, Pulse, Rig, Simulator
from tests.made_pulses import recording
from tests.made_rhythms import diameter_mm, ectopic_rhythm, fibrillation

SCAN_S = 30
TRUE_DISTENSION_MM = 0.5
LINES = ("3975656_0013", "mixedsignals", "record1")
LOOPS = ("pwv_pu_m_s", "pwv_qa_m_s", "pwv_lndu_m_s")


def scan(rhythm: tuple[np.ndarray, np.ndarray], rate_bpm: float) -> tuple[Analysis, float, float]:
    """The analysis, and the relative errors of its rate and distension; NaN where absent."""
    analysis = analyze(recording(100, diameter_mm=diameter_mm(rhythm, SCAN_S, rate_bpm)))
    onsets_s = rhythm[0][(rhythm[0] > 0) & (rhythm[0] < SCAN_S)]
    rate, size = (analysis.markers[name] or np.nan for name in ("heart_rate_bpm", "distension_mm"))
    return analysis, rate * np.diff(onsets_s).mean() / 60 - 1, size / TRUE_DISTENSION_MM - 1


def bigeminy() -> None:
    print("Bigeminy at 60 to 110 beats/min, by the ectopic beat's size")
    for stroke in (0, 0.1, 0.2, 0.4):
        scans = [
            scan(ectopic_rhythm("NE", SCAN_S, rate, coupling=coupling, stroke=stroke), rate)
            for rate, coupling in product((60, 76, 95, 110), (0.5, 0.65))
        ]
        sizes = [size for _, rate, size in scans if rate < -0.25]
        high = f", with distension {min(sizes):.0%} to {max(sizes):.0%} high" if sizes else ""
        print(f"  {stroke:4.0%}: rate halved in {len(sizes)} of {len(scans)}{high}")


def single_ectopic_beats() -> None:
    errors = []
    for rate_bpm, seed in product((60, 90), range(10)):
        neck = Neck(pulse=Pulse(heart_rate_bpm=rate_bpm, ectopic_share=0.15))
        simulator = Simulator(neck, Rig(echo=False), seed)
        found = analyze(simulator.waveforms(SCAN_S, 100, ["diameter_mm"])).markers["distension_mm"]
        errors.append((found or np.nan) / simulator.truth.distension_mm - 1)
    print(f"15% ectopic beats: distension {np.nanmean(errors):+.1%} on average")


def fibrillating() -> None:
    print(f"Fibrillation for {SCAN_S} s, intervals with an SD of 15 to 25%")
    for rates_bpm in ((65, 85, 110), (130,)):
        rates, sizes = np.transpose(
            [
                scan(fibrillation(SCAN_S, rate, spread=spread, seed=seed), rate)[1:]
                for rate, spread, seed in product(rates_bpm, (0.15, 0.2, 0.25), range(200, 210))
            ]
        )
        given = np.abs(sizes[np.isfinite(sizes)])
        print(
            f"  {rates_bpm} beats/min: distension given in {len(given)} of {len(sizes)}, "
            f"{np.sum(given > 0.05)} over 5% off, worst {given.max():.0%}; "
            f"rate {np.nanmin(rates):+.0%} to {np.nanmax(rates):+.0%}"
        )


def slow_change_of_tone() -> None:
    noise = np.random.default_rng(0).normal(size=(4000, 30))
    intervals = (summarise(row).interval for row in signal.lfilter([1], [1, -0.6], noise)[:, 20:])
    held = np.mean([low < 0 < high for low, high in intervals])
    print(f"Ten beats, correlated by 0.6: the interval holds the long-run value in {held:.0%}")


def without_a_cuff(path: Path) -> None:
    echo = read(path)
    with_cuff, without = (analyze(echo, bp=bp).markers["rm"] for bp in ("120/80", None))
    if with_cuff and without:
        print(f"{path.name}: rm moves by {without - with_cuff:+.2f} without a cuff")


def late_velocity(path: Path) -> None:
    traces = dict(read(path).traces)
    del traces["flow_ml_s"]
    in_step, velocity = analyze(Recording(traces)).markers, traces["velocity_m_s"]
    for lag_ms in (5, 10, 20, 30):
        traces["velocity_m_s"] = replace(velocity, start_s=velocity.start_s + lag_ms / 1000)
        late = analyze(Recording(traces)).markers
        changes = [f"{late[name] / in_step[name] - 1:+.0%}" for name in LOOPS if late[name]]
        print(f"{path.name}, velocity {lag_ms} ms late: loops {', '.join(changes) or 'absent'}")


def two_splits(path: Path) -> None:
    accepted = [result.beat for result in analyze(read(path)).beats if result.accepted]
    with np.errstate(all="ignore"):
        beats = Measurements(accepted, Settings(None, DEFAULT_FORM_FACTOR, None))
        as_c, untyped = (
            typical(separate(beats.grid, beats.shape, ejection_s(beats), COUNTS[kind]).magnitude())
            for kind in ("C", None)
        )
    print(f"{path.name}: rm is {as_c - untyped:.2f} higher when split as type C")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", metavar="DIR")
    data = parser.parse_args().data
    bigeminy()
    single_ectopic_beats()
    fibrillating()
    slow_change_of_tone()
    if data is not None:
        for measure, patterns in (
            (without_a_cuff, ["echo-phantom/*.npz"]),
            (late_velocity, ["benchmark-1d/*.csv"]),
            (two_splits, ["tonometry/*.csv", *(f"arterial-line/{name}.csv" for name in LINES)]),
        ):
            for path in sorted(path for pattern in patterns for path in data.glob(pattern)):
                measure(path)


if __name__ == "__main__":
    main()
