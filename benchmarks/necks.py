"""Accuracy on seeded difficult necks, and refusal where there is no artery.

`--kind thinning` gives every neck walls that thin, and `--kind vein-floor` a vein on its artery.
`--kind varied` draws walls, veins and depth gain as widely as they vary in real scans.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import pulsewave
from pulsecamp.validation.lumen_errors import Outcome, against_simulator, describe_ranges, share
from pulsewave.simulate import (
    Neck,
    Rig,
    Simulator,
    Vein,
    random_neck,
    random_neck_without_artery,
    varied_neck,
)
from pulsewave.stage import SignalStage

SCAN_S = 12.0
LIVE_BLOCK_S = 0.1
FAR_OFF_SHARE = 0.1


def thinning_neck(seed: int) -> tuple[Neck, Rig]:
    neck, rig = random_neck(seed)
    return replace(neck, artery=replace(neck.artery, wall_thinning=True)), rig


def vein_floor_neck(seed: int) -> tuple[Neck, Rig]:
    """A vein's floor 0.4 to 1 mm above the adventitia, and 2 to 6 dB brighter."""
    neck, rig = random_neck(seed)
    rng = np.random.default_rng([seed, 2])
    artery = replace(neck.artery, depth_mm=max(neck.artery.depth_mm, 18))
    floor_mm = artery.top_mm - rng.uniform(0.4, 1)
    vein = Vein(floor_mm - 3.5, 7, rng.uniform(0.15, 1), rng.uniform(2, 6))
    return replace(neck, artery=artery, vein=vein), rig


KINDS = {
    "mixed": random_neck,
    "thinning": thinning_neck,
    "vein-floor": vein_floor_neck,
    "varied": varied_neck,
}


def measure(seed: int, draw: Callable[[int], tuple[Neck, Rig]] = random_neck) -> Outcome | None:
    """None where the neck got no result."""
    simulator = Simulator(*draw(seed), seed)
    return against_simulator(pulsewave.analyze(simulator.read(SCAN_S)), simulator, SCAN_S)


def silently_far_off(outcome: Outcome) -> bool:
    return any(
        abs(estimate.error_share) > FAR_OFF_SHARE and not (estimate.in_range or estimate.noted)
        for estimate in (outcome.diameter, outcome.distension)
    )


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
    missed = {seed: outcome for seed, outcome in results.items() if not outcome.on_target}
    hits = share(len(results) - len(missed), len(outcomes))
    print(f"on target: {hits}; off target: {len(missed)}")
    for seed, outcome in missed.items():
        print(
            f"  {seed}: distension {outcome.distension.error_share:+.1%},"
            f" diameter {outcome.diameter.error_mm:+.2f} mm"
            + (", with a note" if outcome.distension.noted or outcome.diameter.noted else "")
        )
    print(f"no result: {[seed for seed in outcomes if seed not in results]}")
    silent = [seed for seed, outcome in results.items() if silently_far_off(outcome)]
    print(f"{FAR_OFF_SHARE:.0%} off without saying so: {silent}")
    for name in ("distension", "diameter", "outer"):
        if estimates := [e for outcome in results.values() if (e := getattr(outcome, name))]:
            errors_mm = np.abs([estimate.error_mm for estimate in estimates])
            shares = np.abs([estimate.error_share for estimate in estimates])
            print(
                f"{name} error: median {np.median(errors_mm):.3f} mm ({np.median(shares):.2%}),"
                f" worst {errors_mm.max():.2f} mm ({shares.max():.1%})"
            )
            print(f"  range holds the truth: {describe_ranges(estimates)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kind", choices=KINDS, default="mixed")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    with ProcessPoolExecutor(options.workers) as pool:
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
