"""Which (N, n) follows the true reflection magnitude best, by wave type, in a virtual cohort."""

import argparse
from dataclasses import dataclass

import numpy as np

import pulsewave
from pulsecamp.validation.cohort import Subject, subjects
from pulsecamp.validation.reflection import CHOICE_SEED
from pulsewave.markers.cuff import DEFAULT_FORM_FACTOR, CuffPressure
from pulsewave.markers.definitions.contour import aix_pct
from pulsewave.markers.gaussians import Counts, separate
from pulsewave.markers.measurements import Measurements, Settings, typical
from pulsewave.markers.result import MarkerValue
from pulsewave.markers.separation import COUNTS, ejection_s, recording_type
from pulsewave.recording import FloatArray

# Two Gaussians lie in diastole, and the last systolic one outlives the notch: none stands for flow.
CANDIDATES = [Counts(total, flow) for total in range(4, 9) for flow in range(1, total - 2)]
# RMS errors closer than RM's last shown digit are a tie.
TIE = 0.01
# People this near to a boundary between types show the size of that step.
BOUNDARIES_AIX_PCT = {("B", "A"): 12.0, ("C", "B"): 0.0}
NEAR_AIX_PCT = 6.0


@dataclass(frozen=True)
class Fitted:
    wave_type: MarkerValue
    aix_pct: float
    true_rm: float
    errors: dict[Counts, float]


def fit(subject: Subject) -> Fitted:
    cuff = CuffPressure(*subject.cuff_mmhg)
    analysis = pulsewave.analyze(subject.recording, bp=cuff)
    accepted = [result.beat for result in analysis.beats if result.accepted]
    with np.errstate(all="ignore"):
        beats = Measurements(accepted, Settings(cuff, DEFAULT_FORM_FACTOR, None))
        true_rm, errors = subject.truth.rm, {}
        for counts in CANDIDATES:
            waves = separate(beats.grid, beats.shape, ejection_s(beats), counts)
            errors[counts] = typical(waves.magnitude()) - true_rm
        return Fitted(recording_type(beats), typical(aix_pct.compute(beats)), true_rm, errors)


def errors(people: list[Fitted], counts: Counts) -> FloatArray:
    return np.array([person.errors[counts] for person in people])


def rms(people: list[Fitted], counts: Counts) -> float:
    """Infinite if the pair fails to fit anyone."""
    return float(np.nan_to_num(np.sqrt(np.mean(errors(people, counts) ** 2)), nan=np.inf))


def best(people: list[Fitted]) -> list[Counts]:
    """The pairs that tie for the least error, fewest Gaussians first."""
    least = min(rms(people, counts) for counts in CANDIDATES)
    return [counts for counts in CANDIDATES if rms(people, counts) < least + TIE]


def choose(people: list[Fitted], overall: Counts) -> Counts:
    """A tie goes to the pair most like `overall`, as each change is a step between two types."""
    return min(best(people), key=lambda counts: (counts != overall, counts.total != overall.total))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=300)
    people = [fit(subject) for subject in subjects(parser.parse_args().people, CHOICE_SEED)]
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

    overall = best(people)[0]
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
