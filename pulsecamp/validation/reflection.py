"""Reflection magnitude against waves with known flow, and its steadiness on a real carotid."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pulsewave
from pulsecamp.validation.cohort import RATES_BPM, subjects
from pulsecamp.validation.outside import read_recording
from pulsecamp.validation.row import Row
from pulsewave.recording import FloatArray
from pulsewave.stats import bland_altman

# From (P ± ρcU)/2 with the true wave speeds of Boileau et al. (2015).
_BENCHMARK_RM = {"cca_1d": 0.74, "aorta_1d": 0.50}
# About one SD either side of the paper's cohort, which had 0.69 ± 0.16 (Manoj et al.).
_CAROTID_RM = (0.5, 0.85)
_CAROTID_CUFF_MMHG = (132, 77)
_MOST_VARIATION_PCT = 8.0

# The Gaussians' counts are chosen on the one cohort, and judged on the other.
CHOICE_SEED = 1
_JUDGING_SEED = 2
_JUDGED_PEOPLE = 90
_FAST_BPM = 85
_ESTIMATES = ("rm", "rm_triangular")


def rows(data: Path) -> Iterator[Row]:
    yield from cohort_rows(measure_cohort())
    yield from outside_rows(data)


def outside_rows(data: Path) -> Iterator[Row]:
    for name, expected in _BENCHMARK_RM.items():
        source = f"benchmark-1d/{name}.csv"
        markers = pulsewave.analyze(read_recording(data / source)).markers
        yield Row(
            data=source,
            check=f"estimates without flow (with it, {expected:.2f})",
            ours=", ".join(f"{each} {_number(markers[each]):.2f}" for each in _ESTIMATES),
            simulated=True,
        )
    source = "tonometry/carotid.csv"
    analysis = pulsewave.analyze(read_recording(data / source), bp=_CAROTID_CUFF_MMHG)
    rm, variation_pct = _number(analysis.markers["rm"]), analysis.variation_pct.get("rm", np.nan)
    low, high = _CAROTID_RM
    yield Row(
        data=source, check="rm", ours=f"{rm:.2f}", target=f"{low} to {high}", met=low <= rm <= high
    )
    yield Row(
        data=source,
        check="rm, variation from beat to beat",
        ours=f"{variation_pct:.1f}%",
        target=f"under {_MOST_VARIATION_PCT:g}%",
        met=variation_pct < _MOST_VARIATION_PCT,
    )


@dataclass(frozen=True, eq=False)
class Cohort:
    """Each person's reflection magnitudes, NaN where absent, and the groups to judge them in."""

    magnitudes: dict[str, FloatArray]
    groups: dict[str, NDArray[np.bool_]]


def measure_cohort() -> Cohort:
    people = list(subjects(_JUDGED_PEOPLE, _JUDGING_SEED))
    found = [pulsewave.analyze(each.recording, bp=each.cuff_mmhg).markers for each in people]
    magnitudes = {
        name: np.array([_number(markers[name]) for markers in found])
        for name in (*_ESTIMATES, "rm_flow")
    }
    types = np.array([str(markers["wave_type"]) for markers in found])
    fast = np.array([each.truth.heart_rate_bpm >= _FAST_BPM for each in people])
    return Cohort(
        magnitudes | {"truth": np.array([each.truth.rm for each in people])},
        {
            "all": np.full(len(people), True),
            **{f"type {letter}": types == letter for letter in "ABC"},
            f"{RATES_BPM[0]} to {_FAST_BPM} beats/min": ~fast,
            f"{_FAST_BPM} to {RATES_BPM[1]} beats/min": fast,
        },
    )


def cohort_rows(cohort: Cohort) -> Iterator[Row]:
    yield _agreement(cohort, "rm_flow", "truth", "all")
    for name in _ESTIMATES:
        for group in cohort.groups:
            yield _agreement(cohort, name, "rm_flow", group)


def _agreement(cohort: Cohort, name: str, reference: str, group: str) -> Row:
    members = cohort.groups[group]
    found = bland_altman(cohort.magnitudes[name][members], cohort.magnitudes[reference][members])
    limits = f"{found.lower_limit.value:+z.2f} to {found.upper_limit.value:+z.2f}"
    people = f"n {found.n}" + (f", absent in {found.dropped}" if found.dropped else "")
    return Row(
        data="virtual cohort",
        check=f"{name} against {reference}, {group}",
        ours=f"bias {found.bias.value:+z.2f}, limits {limits}, r {found.r:z.2f}, {people}",
        simulated=True,
    )


def _number(value: float | str | None) -> float:
    return value if isinstance(value, float) else np.nan
