"""One measurement in groups of different subjects."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pulsewave.errors import InputError
from pulsewave.recording import FloatArray
from pulsewave.stats.estimate import Estimate, FTest, complete_rows, require_variation


@dataclass(frozen=True, eq=False)
class Group:
    """`interval` is the mean's 95% interval."""

    name: str
    n: int
    mean: float
    interval: tuple[float, float]
    sd: float
    median: float
    quartiles: tuple[float, float]
    values: FloatArray = field(repr=False)


@dataclass(frozen=True)
class Contrast:
    """Welch's test of first minus second. `holm_p` allows for all the pairs that were tested."""

    first: str
    second: str
    difference: Estimate
    holm_p: float


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """`anova` assumes equal variances, and `welch_anova` does not."""

    name: str
    n: int
    dropped: int
    groups: tuple[Group, ...]
    anova: FTest
    welch_anova: FTest
    eta_squared: float
    contrasts: tuple[Contrast, ...]


def compare_groups(samples: Mapping[str, ArrayLike], *, name: str = "the value") -> GroupComparison:
    """Whether the means of the named samples differ, over all and pair by pair."""
    if len(samples) < 2:
        raise InputError(f"at least 2 groups with a value in {name} are needed, got {len(samples)}")
    groups = tuple(_group(name, label, values) for label, values in samples.items())
    counts, means, variances = np.array([(g.n, g.mean, g.sd**2) for g in groups]).T
    total, kinds = int(counts.sum()), len(groups)
    between = counts @ (means - np.average(means, weights=counts)) ** 2
    within = (counts - 1) @ variances
    ratio = between / (kinds - 1) / (within / (total - kinds))
    return GroupComparison(
        name=name,
        n=total,
        dropped=sum(np.size(values) for values in samples.values()) - total,
        groups=groups,
        anova=FTest.from_ratio(ratio, kinds - 1, total - kinds),
        welch_anova=_welch_anova(counts, means, variances),
        eta_squared=float(between / (between + within)),
        contrasts=_contrasts(groups),
    )


def _group(name: str, label: str, sample: ArrayLike) -> Group:
    described = f"{name} of group {label}"
    (values,), _ = complete_rows({described: sample}, 2)
    require_variation(described, values)
    count, sd = len(values), float(values.std(ddof=1))
    mean = Estimate.from_error(values.mean(), sd / math.sqrt(count), count - 1)
    lower, median, upper = np.percentile(values, [25, 50, 75]).tolist()
    return Group(label, count, mean.value, mean.interval, sd, median, (lower, upper), values)


def _welch_anova(counts: FloatArray, means: FloatArray, variances: FloatArray) -> FTest:
    kinds, weights = len(counts), counts / variances
    between = weights @ (means - np.average(means, weights=weights)) ** 2 / (kinds - 1)
    doubt = np.sum((1 - weights / weights.sum()) ** 2 / (counts - 1)) / (kinds**2 - 1)
    return FTest.from_ratio(between / (1 + 2 * (kinds - 2) * doubt), kinds - 1, 1 / (3 * doubt))


def _contrasts(groups: Sequence[Group]) -> tuple[Contrast, ...]:
    pairs = list(itertools.combinations(groups, 2))
    differences = [_welch_difference(*pair) for pair in pairs]
    p = np.array([difference.p for difference in differences])
    order, holm = np.argsort(p), np.empty(len(p))
    holm[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return tuple(
        Contrast(first.name, second.name, difference, adjusted)
        for (first, second), difference, adjusted in zip(
            pairs, differences, holm.tolist(), strict=True
        )
    )


def _welch_difference(first: Group, second: Group) -> Estimate:
    a, b = first.sd**2 / first.n, second.sd**2 / second.n
    freedom = (a + b) ** 2 / (a**2 / (first.n - 1) + b**2 / (second.n - 1))
    return Estimate.from_error(first.mean - second.mean, math.sqrt(a + b), freedom)
