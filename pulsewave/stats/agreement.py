"""Two measurements of the same subjects: do they differ, and how well do they agree?"""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pulsewave.errors import InputError
from pulsewave.recording import FloatArray
from pulsewave.stats.estimate import Estimate, complete_rows, require_variation, t_95
from pulsewave.stats.regression import Regression, regress

# The limits hold 95% of normally distributed differences.
LIMIT_SDS = 1.96
_FEWEST_PAIRS = 3


@dataclass(frozen=True, eq=False)
class PairedTest:
    """`difference` is the mean of first minus second. `pairs` has a row for each of the two."""

    names: tuple[str, str]
    n: int
    dropped: int
    means: tuple[float, float]
    sds: tuple[float, float]
    difference: Estimate
    difference_sd: float
    pairs: FloatArray = field(repr=False)


@dataclass(frozen=True)
class Limit:
    """A limit of agreement, with its 95% interval."""

    value: float
    interval: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Agreement:
    """`proportional_bias` regresses each pair's difference on its mean, where that can be done."""

    names: tuple[str, str]
    n: int
    dropped: int
    bias: Estimate
    difference_sd: float
    lower_limit: Limit
    upper_limit: Limit
    outside_limits: int
    r: float
    proportional_bias: Regression | None
    pairs: FloatArray = field(repr=False)


def paired_t_test(
    first: ArrayLike, second: ArrayLike, *, names: tuple[str, str] = ("first", "second")
) -> PairedTest:
    """Whether first minus second is zero on average."""
    if names[0] == names[1]:
        raise InputError(f"two different columns are needed, got {names[0]} twice")
    pairs, dropped = complete_rows(dict(zip(names, (first, second), strict=True)), _FEWEST_PAIRS)
    differences = pairs[0] - pairs[1]
    require_variation(" minus ".join(names), differences, np.abs(pairs).max())
    count, sd = len(differences), float(differences.std(ddof=1))
    return PairedTest(
        names=names,
        n=count,
        dropped=dropped,
        means=tuple(pairs.mean(axis=1).tolist()),
        sds=tuple(pairs.std(axis=1, ddof=1).tolist()),
        difference=Estimate.from_error(differences.mean(), sd / math.sqrt(count), count - 1),
        difference_sd=sd,
        pairs=pairs,
    )


def bland_altman(
    first: ArrayLike, second: ArrayLike, *, names: tuple[str, str] = ("first", "second")
) -> Agreement:
    """The bias of first against second, and the limits within which most differences lie."""
    paired = paired_t_test(first, second, names=names)
    for name, values in zip(names, paired.pairs, strict=True):
        require_variation(name, values)
    count, sd = paired.n, paired.difference_sd
    # A limit's variance is the mean's plus 1.96² times the SD's.
    reach = t_95(count - 1) * sd * math.sqrt(1 / count + LIMIT_SDS**2 / (2 * (count - 1)))
    lower, upper = (paired.difference.value + side * LIMIT_SDS * sd for side in (-1, 1))
    differences, trend = paired.pairs[0] - paired.pairs[1], None
    with suppress(InputError):
        trend = regress(differences, {"mean": paired.pairs.mean(axis=0)}, name="difference")
    return Agreement(
        names=names,
        n=count,
        dropped=paired.dropped,
        bias=paired.difference,
        difference_sd=sd,
        lower_limit=Limit(lower, (lower - reach, lower + reach)),
        upper_limit=Limit(upper, (upper - reach, upper + reach)),
        outside_limits=int(((differences < lower) | (differences > upper)).sum()),
        r=float(np.asarray(np.corrcoef(paired.pairs))[0, 1]),
        proportional_bias=trend,
        pairs=paired.pairs,
    )
