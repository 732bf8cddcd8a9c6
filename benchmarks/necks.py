"""Accuracy on seeded difficult necks, and refusal where there is no artery.

`--kind thinning` gives every neck walls that thin, and `--kind vein-floor` a vein on its artery.
"""

import argparse
import statistics
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

import pulsewave
from pulsewave.simulate import Neck, Rig, Simulator, Vein, random_neck, random_neck_without_artery
from pulsewave.stage import SignalStage

SCAN_S = 12.0
LIVE_BLOCK_S = 0.1


@dataclass(frozen=True)
class Outcome:
    """One neck's errors against the true beats that were accepted."""

    true_distension_mm: float
    distension_error_mm: float
    diameter_error_mm: float
    warns_of_low_distension: bool

    @property
    def distension_share(self) -> float:
        return abs(self.distension_error_mm) / self.true_distension_mm

    @property
    def on_target(self) -> bool:
        allowed_mm = max(0.03 * self.true_distension_mm, 0.005)
        return abs(self.distension_error_mm) <= allowed_mm and abs(self.diameter_error_mm) <= 0.2


def thinning_neck(seed: int) -> tuple[Neck, Rig]:
    neck, rig = random_neck(seed)
    return replace(neck, artery=replace(neck.artery, wall_thinning=True)), rig


def vein_floor_neck(seed: int) -> tuple[Neck, Rig]:
    """A vein's floor 0.4 to 1 mm above the adventitia, and 2 to 6 dB brighter."""
    neck, rig = random_neck(seed)
    rng = np.random.default_rng([seed, 2])
    artery = replace(neck.artery, depth_mm=max(neck.artery.depth_mm, 18))
    floor_mm = artery.near_wall_mm - artery.wall_mm - rng.uniform(0.4, 1)
    vein = Vein(floor_mm - 3.5, 7, rng.uniform(0.15, 1), rng.uniform(2, 6))
    return replace(neck, artery=artery, vein=vein), rig


KINDS = {"mixed": random_neck, "thinning": thinning_neck, "vein-floor": vein_floor_neck}


def measure(seed: int, draw: Callable[[int], tuple[Neck, Rig]] = random_neck) -> Outcome | None:
    """None where the neck got no result."""
    simulator = Simulator(*draw(seed), seed)
    analysis = pulsewave.analyze(simulator.read(SCAN_S))
    distension_mm = analysis.markers.get("distension_mm")
    diameter_mm = analysis.markers.get("diameter_diastolic_mm")
    if distension_mm is None or diameter_mm is None:
        return None
    beats = simulator.true_beats(SCAN_S)
    matched = [
        min(beats, key=lambda true: abs(true.onset_s - beat.onset_s))
        for beat in analysis.beats
        if beat.accepted
    ]
    true_mm = statistics.median(beat.distension_mm for beat in matched)
    true_diameter_mm = statistics.median(beat.diameter_diastolic_mm for beat in matched)
    warned = any("distension may read low" in note for note in analysis.notes)
    return Outcome(true_mm, distension_mm - true_mm, diameter_mm - true_diameter_mm, warned)


def gets_result_without_artery(seed: int) -> bool:
    recording = Simulator(*random_neck_without_artery(seed), seed).read(SCAN_S)
    return pulsewave.analyze(recording).status == "ok"


def first_good_beat_s(seed: int) -> float:
    """When the live stage first accepts a beat, under a hand that neither slips nor lifts."""
    neck, rig = random_neck(seed)
    simulator, stage = Simulator(replace(neck, slips=(), lifts=()), rig, seed), SignalStage()
    for block in range(1, round(SCAN_S / LIVE_BLOCK_S) + 1):
        if any(beat.accepted for beat in stage.push(simulator.read(LIVE_BLOCK_S))):
            return block * LIVE_BLOCK_S
    return float("inf")


def print_accuracy(outcomes: dict[int, Outcome | None]) -> None:
    results = {seed: outcome for seed, outcome in outcomes.items() if outcome}
    shares = 100 * np.array([outcome.distension_share for outcome in results.values()])
    diameters_mm = [abs(outcome.diameter_error_mm) for outcome in results.values()]
    missed = {seed: outcome for seed, outcome in results.items() if not outcome.on_target}
    print(f"on target: {len(results) - len(missed)} of {len(outcomes)}; off target: {len(missed)}")
    for seed, outcome in missed.items():
        print(
            f"  {seed}: distension {outcome.distension_error_mm / outcome.true_distension_mm:+.1%},"
            f" diameter {outcome.diameter_error_mm:+.2f} mm"
            + (", with a note" if outcome.warns_of_low_distension else "")
        )
    print(f"no result: {[seed for seed in outcomes if seed not in results]}")
    print(f"distension error: median {np.median(shares):.2f}%, worst {shares.max():.1f}%")
    print(f"diameter error: median {np.median(diameters_mm):.3f}, worst {max(diameters_mm):.2f} mm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kind", choices=KINDS, default="mixed")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(partial(measure, draw=KINDS[options.kind]), seeds)
        print_accuracy(dict(zip(seeds, outcomes, strict=True)))
        if options.kind != "mixed":
            return
        false_results = list(pool.map(gets_result_without_artery, seeds))
        waits_s = np.array(list(pool.map(first_good_beat_s, seeds)))
    print(f"results without an artery: {[seeds[i] for i in np.flatnonzero(false_results)]}")
    print(f"first good beat: median {np.median(waits_s):.1f} s")
    print(f"later than 4 s: {[seeds[i] for i in np.flatnonzero(waits_s > 4.0 + 1e-9)]}")


if __name__ == "__main__":
    main()
