"""Least squares: linear, logarithmic and multiple."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pulsewave.errors import InputError
from pulsewave.recording import FloatArray
from pulsewave.stats.estimate import (
    Estimate,
    FTest,
    complete_rows,
    is_constant,
    listed,
    require_variation,
    t_95,
)

# Standardised predictors this near to dependent differ by no more than a table's rounding.
_COLLINEAR_SINGULAR_VALUE = 1e-5
# A predictor with less weight than this in the dependence has no part in it.
_INVOLVED_WEIGHT = 1e-3


@dataclass(frozen=True)
class Term:
    """`standardised` is the slope in SDs per SD, and `inflation` the variance inflation factor."""

    name: str
    slope: Estimate
    standardised: float
    inflation: float


@dataclass(frozen=True, eq=False)
class Regression:
    """`r` is Pearson's, with one predictor. `predictors` has a row for each, as it was given."""

    response: str
    logarithmic: bool
    n: int
    dropped: int
    intercept: Estimate
    terms: tuple[Term, ...]
    r: float | None
    r_squared: float
    adjusted_r_squared: float
    residual_sd: float
    overall: FTest
    predictors: FloatArray = field(repr=False)
    observed: FloatArray = field(repr=False)
    fitted: FloatArray = field(repr=False)

    def line(self, predictor: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The line of a fit to one predictor, and its 95% band's reach either way."""
        (term,) = self.terms
        at, given = predictor, self.predictors[0]
        if self.logarithmic:
            at, given = np.log(at), np.log(given)
        slope = term.slope
        error = np.hypot(self.residual_sd / self.n**0.5, (at - given.mean()) * slope.standard_error)
        return self.intercept.value + slope.value * at, t_95(slope.degrees_of_freedom) * error


def regress(
    response: ArrayLike,
    predictors: Mapping[str, ArrayLike],
    *,
    name: str = "the response",
    logarithmic: bool = False,
) -> Regression:
    """`response`, called `name`, on the predictors or, if `logarithmic`, their natural logs."""
    if not predictors or name in predictors:
        raise InputError(f"a regression of {name} needs predictors other than itself")
    table, dropped = complete_rows({name: response, **predictors}, len(predictors) + 2)
    for column, values in zip((name, *predictors), table, strict=True):
        require_variation(column, values)
    observed, given = table[0], table[1:]
    names = [f"ln({each})" if logarithmic else each for each in predictors]
    used = _logarithms(list(predictors), given) if logarithmic else given
    # Centred columns of unit length keep the fit exact whatever the units and offsets.
    means = used.mean(axis=1)
    lengths = np.linalg.norm(used.T - means, axis=0)
    design = (used.T - means) / lengths
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    if singular[-1] < _COLLINEAR_SINGULAR_VALUE:
        involved = [n for n, w in zip(names, right[-1], strict=True) if abs(w) > _INVOLVED_WEIGHT]
        raise InputError(f"{listed(involved)} are collinear: leave one of them out")
    centred = observed - observed.mean()
    weights = right.T @ (left.T @ centred / singular)
    residuals = centred - design @ weights
    if is_constant(residuals, np.abs(observed).max()):
        raise InputError(f"{name} follows exactly from {listed(names)}: there is nothing to test")
    count, freedom = len(observed), len(observed) - len(names) - 1
    total, variance = float(centred @ centred), float(residuals @ residuals) / freedom
    inverse = (right.T / singular**2) @ right
    inflation = np.diag(inverse)
    slopes, errors = weights / lengths, np.sqrt(variance * inflation) / lengths
    offsets = means / lengths
    intercept_error = math.sqrt(variance * (1 / count + offsets @ inverse @ offsets))
    standardised = (weights / math.sqrt(total)).tolist()
    explained = float(np.sum((design @ weights) ** 2))
    return Regression(
        response=name,
        logarithmic=logarithmic,
        n=count,
        dropped=dropped,
        intercept=Estimate.from_error(observed.mean() - slopes @ means, intercept_error, freedom),
        terms=tuple(
            Term(each, Estimate.from_error(slope, error, freedom), in_sds, float(inflated))
            for each, slope, error, in_sds, inflated in zip(
                names, slopes, errors, standardised, inflation, strict=True
            )
        ),
        r=standardised[0] if len(names) == 1 else None,
        r_squared=explained / total,
        adjusted_r_squared=1 - variance * (count - 1) / total,
        residual_sd=math.sqrt(variance),
        overall=FTest.from_ratio(explained / len(names) / variance, len(names), freedom),
        predictors=given,
        observed=observed,
        fitted=observed - residuals,
    )


def _logarithms(names: list[str], predictors: FloatArray) -> FloatArray:
    for name, values in zip(names, predictors, strict=True):
        if values.min() <= 0:
            raise InputError(f"{name} must be above 0 to have a logarithm, got {values.min():g}")
    return np.log(predictors)
