"""An estimate with its uncertainty, and the rows that one can be made from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pulsewave.errors import InputError
from pulsewave.recording import FloatArray

# A spread under this share of the values' size is floating-point rounding, not variation.
_ROUNDING_SHARE = 1e-12
# Beyond these sizes the square of a variance is lost to floating point.
_SIZE_RANGE = (1e-70, 1e70)


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval, and the two-sided t-test of whether it is zero."""

    value: float
    interval: tuple[float, float]
    standard_error: float
    degrees_of_freedom: float
    t: float
    p: float

    @classmethod
    def from_error(cls, value: float, standard_error: float, freedom: float) -> "Estimate":
        value, standard_error = float(value), float(standard_error)
        reach = t_95(freedom) * standard_error
        t = value / standard_error
        p = float(2 * special.stdtr(freedom, -abs(t)))
        return cls(value, (value - reach, value + reach), standard_error, float(freedom), t, p)


@dataclass(frozen=True)
class FTest:
    """`degrees_of_freedom` are the numerator's and the denominator's."""

    f: float
    degrees_of_freedom: tuple[float, float]
    p: float

    @classmethod
    def from_ratio(cls, f: float, between: float, within: float) -> "FTest":
        p = float(special.fdtrc(between, within, f))
        return cls(float(f), (float(between), float(within)), p)


def t_95(freedom: float) -> float:
    """How many standard errors a 95% interval reaches either way."""
    return float(special.stdtrit(freedom, 0.975))


def complete_rows(columns: Mapping[str, ArrayLike], fewest: int) -> tuple[FloatArray, int]:
    """The columns, one to a row, where all have a value; and how many places were dropped."""
    arrays = [np.asarray(column, dtype=np.float64) for column in columns.values()]
    if any(array.ndim != 1 or array.shape != arrays[0].shape for array in arrays):
        raise InputError(f"{listed(columns)} must be flat and equally long")
    table = np.array(arrays)
    complete = np.asarray(np.isfinite(table).all(axis=0))
    if (count := int(complete.sum())) < fewest:
        raise InputError(
            f"at least {fewest} rows with a value in {listed(columns)} are needed, "
            f"got {count} of {len(complete)}"
        )
    return table[:, complete], len(complete) - count


def is_constant(values: FloatArray, size: float | None = None) -> bool:
    """`size` is that of the numbers that `values` were computed from, if larger than their own."""
    return bool(np.ptp(values) <= _ROUNDING_SHARE * (size or np.abs(values).max()))


def require_variation(name: str, values: FloatArray, size: float | None = None) -> None:
    if is_constant(values, size):
        raise InputError(f"{name} is constant: it is {values[0]:zg} in every row used")
    if not _SIZE_RANGE[0] <= (largest := np.abs(values).max()) <= _SIZE_RANGE[1]:
        raise InputError(f"{name} reaches {largest:.3g}, which needs another unit")


def listed(names: Mapping[str, object] | list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
