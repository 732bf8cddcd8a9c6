"""A statistic as text for the terminal, and as plain data for JSON."""

import math
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from pulsecamp.study.questions import Answer
from pulsecamp.terminal import plain_table
from pulsewave import stats

_SMALLEST_P = 0.001


def plain(value: object) -> Any:
    """The figures of a result, without the samples that it keeps for plots.

    The fields' names are the keys of `compare --json`, and so cannot change.
    """
    if is_dataclass(value):
        return {part.name: plain(getattr(value, part.name)) for part in fields(value) if part.repr}
    return [plain(part) for part in value] if isinstance(value, tuple) else value


def number(value: float) -> str:
    """Four significant digits, without an exponent for any size that is met in practice."""
    if not 1e-5 <= abs(value) < 1e9:
        return f"{value:z.4g}"
    return f"{value:.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"


def p_value(p: float) -> str:
    return f"p < {_SMALLEST_P}" if p < _SMALLEST_P else f"p = {p:.3f}"


def title(found: Answer) -> str:
    match found:
        case stats.Agreement():
            return f"Bland-Altman agreement: {' minus '.join(found.names)}"
        case stats.PairedTest():
            return f"Paired t-test: {' minus '.join(found.names)}"
        case stats.Regression():
            kind = "Multiple" if len(found.terms) > 1 else "Linear"
            return f"{'Logarithmic' if found.logarithmic else kind} regression of {found.response}"
        case stats.GroupComparison():
            return f"Group comparison of {found.name}"


def counts(found: Answer) -> str:
    return f"n = {found.n}; {found.dropped} dropped for a missing value"


def describe(found: Answer) -> Iterator[RenderableType]:
    yield Text(title(found), style="bold")
    yield counts(found)
    match found:
        case stats.Agreement():
            yield from _agreement(found)
        case stats.PairedTest():
            yield from _paired(found)
        case stats.Regression():
            yield from _regression(found)
        case stats.GroupComparison():
            yield from _groups(found)


def t_test(estimate: stats.Estimate) -> str:
    return (
        f"t({round(estimate.degrees_of_freedom, 1):g}) = {estimate.t:z.2f}, {p_value(estimate.p)}"
    )


def f_test(test: stats.FTest) -> str:
    between, within = (round(freedom, 1) for freedom in test.degrees_of_freedom)
    return f"F({between:g}, {within:g}) = {test.f:.2f}, {p_value(test.p)}"


def _span(interval: tuple[float, float]) -> str:
    return " to ".join(map(number, interval))


def _cells(estimate: stats.Estimate) -> tuple[str, str, str]:
    return number(estimate.value), _span(estimate.interval), t_test(estimate)


def _agreement(found: stats.Agreement) -> Iterator[RenderableType]:
    table = plain_table("", "Value", "95% interval", "Against zero")
    table.add_row("Bias", *_cells(found.bias))
    table.add_row("SD of differences", number(found.difference_sd))
    for side, limit in (("Lower", found.lower_limit), ("Upper", found.upper_limit)):
        table.add_row(f"{side} limit", number(limit.value), _span(limit.interval))
    if trend := found.proportional_bias:
        table.add_row("Proportional bias", *_cells(trend.terms[0].slope))
    yield table
    yield f"Outside the limits of agreement: {found.outside_limits}. Pearson's r = {found.r:.3f}."
    if trend is None:
        yield "Proportional bias cannot be tested: the pairs lie exactly on a line."
    else:
        yield "Proportional bias is the slope of a pair's difference on its mean."


def _paired(found: stats.PairedTest) -> Iterator[RenderableType]:
    table = plain_table("", "Mean", "SD")
    for name, mean, sd in zip(found.names, found.means, found.sds, strict=True):
        table.add_row(name, number(mean), number(sd))
    value, interval, test = _cells(found.difference)
    table.add_row("Difference", value, number(found.difference_sd))
    yield table
    yield f"Mean difference {value}, 95% interval {interval}; {test}"


def _regression(found: stats.Regression) -> Iterator[RenderableType]:
    table = plain_table("Term", "Coefficient", "95% interval", "Against zero", "In SDs")
    table.add_row("Intercept", *_cells(found.intercept))
    for term in found.terms:
        table.add_row(term.name, *_cells(term.slope), f"{term.standardised:z.2f}")
    yield table
    correlation = "" if found.r is None else f"r = {found.r:.3f}, "
    yield f"{correlation}R² = {found.r_squared:.3f}, adjusted R² = {found.adjusted_r_squared:.3f}"
    yield f"Residual SD {number(found.residual_sd)}; {f_test(found.overall)}"


def _groups(found: stats.GroupComparison) -> Iterator[RenderableType]:
    table = plain_table("Group", "n", "Mean", "95% interval", "SD", "Median", "Quartiles")
    for group in found.groups:
        mean = number(group.mean), _span(group.interval), number(group.sd)
        table.add_row(group.name, str(group.n), *mean, number(group.median), _span(group.quartiles))
    yield table
    yield f"ANOVA: {f_test(found.anova)}, η² = {found.eta_squared:.3f}"
    yield f"Welch's ANOVA, for unequal variances: {f_test(found.welch_anova)}"
    table = plain_table("Pair", "Difference", "95% interval", "Welch's t-test", "After Holm")
    for pair in found.contrasts:
        name = f"{pair.first} minus {pair.second}"
        table.add_row(name, *_cells(pair.difference), p_value(pair.holm_p))
    yield table
