"""Which (N, n) follows the true reflection magnitude best, by wave type.

The people are simulated carotids and, given the validation data's folder, two thirds of the `pwdb`
aortas. The other third is held out.

The two sites have equal weight. The estimate reads high in the carotids and low in the aortas, so
the fit's start is a compromise. Errors within 0.01 of each other are a tie, which goes to the pair
with fewer Gaussians, and every type keeps the N that is best over all.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pulsewave
from pulsecamp.validation import pwdb
from pulsecamp.validation.cohort import subjects
from pulsecamp.validation.reflection import CHOICE_SEED
from pulsewave.markers.cuff import DEFAULT_FORM_FACTOR, CuffPressure
from pulsewave.markers.definitions.contour import aix_pct
from pulsewave.markers.gaussians import Counts, separate
from pulsewave.markers.marker import MarkerValue
from pulsewave.markers.measurements import Measurements, Settings, typical
from pulsewave.markers.separation import COUNTS, ejection_s, recording_type
from pulsewave.recording import FloatArray

# Two Gaussians lie in diastole, and the last systolic one outlives the notch: none stands for flow.
CANDIDATES = [Counts(total, flow) for total in range(4, 9) for flow in range(1, total - 2)]
# RMS errors closer than RM's last shown digit are a tie.
TIE = 0.01
HELD_OUT_EVERY = 3
# People this near to a boundary between types show the size of that step.
BOUNDARIES_AIX_PCT = {("B", "A"): 12.0, ("C", "B"): 0.0}
NEAR_AIX_PCT = 6.0


@dataclass(frozen=True)
class Fitted:
    wave_type: MarkerValue
    aix_pct: float
    true_rm: float
    errors: dict[Counts, float]
    is_aorta: bool


def carotids(count: int) -> list[Fitted]:
    people = []
    for subject in subjects(count, CHOICE_SEED):
        cuff = CuffPressure(*subject.cuff_mmhg)
        people.append(fit(pulsewave.analyze(subject.recording, bp=cuff), subject.truth.rm, cuff))
    return people


def aortas(data: Path) -> list[Fitted]:
    return [
        fit(pwdb.one_beat(pwdb.pressure(data, name, "aorta")), true_rm, None)
        for place, (name, true_rm) in enumerate(pwdb.read_people(data).items(), start=1)
        if place % HELD_OUT_EVERY
    ]


def fit(analysis: pulsewave.Analysis, true_rm: float, cuff: CuffPressure | None) -> Fitted:
    accepted = [result.beat for result in analysis.beats if result.accepted]
    with np.errstate(all="ignore"):
        beats = Measurements(accepted, Settings(cuff, DEFAULT_FORM_FACTOR, None))
        errors = {}
        for counts in CANDIDATES:
            waves = separate(beats.grid, beats.shape, ejection_s(beats), counts)
            errors[counts] = typical(waves.magnitude()) - true_rm
        return Fitted(
            recording_type(beats), typical(aix_pct.compute(beats)), true_rm, errors, cuff is None
        )


def errors(people: list[Fitted], counts: Counts) -> FloatArray:
    return np.array([person.errors[counts] for person in people])


def rms(people: list[Fitted], counts: Counts) -> float:
    """Carotids and aortas weigh the same. Infinite if the pair fails to fit anyone."""
    squares, sites = errors(people, counts) ** 2, np.array([each.is_aorta for each in people])
    mean = np.mean([squares[sites == site].mean() for site in set(sites)])
    return float(np.nan_to_num(np.sqrt(mean), nan=np.inf))


def best(people: list[Fitted], among: list[Counts]) -> list[Counts]:
    """The pairs that tie for the least error, fewest Gaussians first."""
    least = min(rms(people, counts) for counts in among)
    return [counts for counts in among if rms(people, counts) < least + TIE]


def choose(people: list[Fitted], overall: Counts) -> Counts:
    """Every type keeps the N of `overall`, and in a tie its n: a change is a step between types."""
    alike = [counts for counts in CANDIDATES if counts.total == overall.total]
    return min(best(people, alike), key=lambda counts: counts != overall)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=300)
    parser.add_argument("data", type=Path, nargs="?", metavar="DIR")
    arguments = parser.parse_args()
    people = carotids(arguments.people) + (aortas(arguments.data) if arguments.data else [])
    groups: dict[MarkerValue, list[Fitted]] = {
        letter: [person for person in people if person.wave_type == letter] for letter in "ABC"
    }
    groups[None] = people

    print("RMS error (bias) of rm")
    print("N, n", *(f"{name or 'all':>8}, {len(group):3d}" for name, group in groups.items()))
    for counts in CANDIDATES:
        cells = (
            f"{rms(group, counts):5.3f} ({errors(group, counts).mean():+.2f})"
            for group in groups.values()
        )
        print(f"{counts.total}, {counts.flow}", *cells)

    spreads = (np.std([person.true_rm for person in group]) for group in groups.values())
    print("SD of the true RM:", *(f"{spread:.3f}" for spread in spreads))

    overall = best(people, CANDIDATES)[0]
    chosen = {name: choose(group, overall) for name, group in groups.items()}
    for name, counts in chosen.items():
        print(f"{name or 'no type'}: chosen {counts}, in use {COUNTS[name]}")
    for (below, above), boundary_pct in BOUNDARIES_AIX_PCT.items():
        near = [person for person in people if abs(person.aix_pct - boundary_pct) < NEAR_AIX_PCT]
        if near:
            steps = errors(near, chosen[above]) - errors(near, chosen[below])
            print(
                f"step from {below} to {above}: mean {steps.mean():+.3f}, "
                f"largest {np.abs(steps).max():.3f}, in {len(near)} people"
            )


if __name__ == "__main__":
    main()
