"""A picture of each statistic, with every value that went into it."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulsecamp.study.questions import Answer
from pulsecamp.study.report import counts, f_test, number, p_value, t_test, title
from pulsewave import stats
from pulsewave.plot_style import FAINT, INK, MUTED, RUST, TEAL, page, style
from pulsewave.recording import FloatArray
from pulsewave.stats.agreement import LIMIT_SDS


def draw(found: Answer, notes: Sequence[str]) -> Figure:
    lines = [title(found), counts(found), *notes]
    figure = page("\n".join(textwrap.fill(line, 110) for line in lines), 11, 5.5)
    match found:
        case stats.Agreement():
            scatter, differences = figure.subplots(1, 2, width_ratios=[1, 1.4])
            _against(scatter, found.pairs[1], found.pairs[0])
            style(scatter, found.names[1], found.names[0], f"r = {found.r:.3f}")
            _bland_altman(differences, found)
        case stats.PairedTest():
            _paired(figure.subplots(), found)
        case stats.Regression():
            _regression(*figure.subplots(1, 2, width_ratios=[1.4, 1]), found=found)
        case stats.GroupComparison():
            _groups(figure.subplots(), found)
    return figure


def _dots(axes: Axes, x: FloatArray, y: FloatArray) -> None:
    crowding = min(1, (200 / len(x)) ** 0.3)
    axes.plot(x, y, "o", color=TEAL, alpha=0.7 * crowding, ms=5.5 * crowding, mew=0, zorder=3)


def _against(axes: Axes, x: FloatArray, y: FloatArray) -> None:
    _dots(axes, x, y)
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    axes.plot(ends, ends, "--", color=MUTED, lw=1, label="equality")
    axes.legend(loc="upper left", frameon=False)


def _bland_altman(axes: Axes, found: stats.Agreement) -> None:
    means = found.pairs.mean(axis=0)
    _dots(axes, means, found.pairs[0] - found.pairs[1])
    axes.axhline(0, color=FAINT, lw=1)
    for name, level, colour, dashes in (
        (f"+{LIMIT_SDS} SD", found.upper_limit, RUST, "--"),
        ("bias", found.bias, INK, "-"),
        (f"−{LIMIT_SDS} SD", found.lower_limit, RUST, "--"),
    ):
        axes.axhspan(*level.interval, color=colour, alpha=0.08, lw=0)
        axes.axhline(level.value, color=colour, linestyle=dashes, lw=1.2)
        label, edge = f"{name}\n{number(level.value)}", axes.get_yaxis_transform()
        axes.text(1.01, level.value, label, transform=edge, va="center", color=colour)
    heading = "Shaded: 95% intervals"
    if trend := found.proportional_bias:
        ends = np.array([means.min(), means.max()])
        axes.plot(ends, trend.line(ends)[0], ":", color=MUTED)
        heading += f". Dotted: proportional bias, {p_value(trend.overall.p)}"
    style(axes, "Mean of the two", "Difference", heading)


def _regression(fit: Axes, residuals: Axes, *, found: stats.Regression) -> None:
    strength = f"R² = {found.r_squared:.3f}, {p_value(found.overall.p)}"
    if len(found.terms) > 1:
        _against(fit, found.fitted, found.observed)
        predictors = textwrap.fill(f"Fitted from {', '.join(t.name for t in found.terms)}", 70)
        style(fit, predictors, found.response, strength)
    else:
        (term,), (given,) = found.terms, found.predictors
        along = np.linspace(given.min(), given.max(), 200)
        line, reach = found.line(along)
        _dots(fit, given, found.observed)
        fit.plot(along, line, color=INK)
        fit.fill_between(along, line - reach, line + reach, color=INK, alpha=0.1, lw=0)
        slope = f"{'−' if term.slope.value < 0 else '+'} {number(abs(term.slope.value))}"
        equation = f"y = {number(found.intercept.value)} {slope} {'ln ' * found.logarithmic}x"
        name = term.name[len("ln(") : -1] if found.logarithmic else term.name
        style(fit, name, found.response, f"{equation}; {strength}. Shaded: 95% band")
    _dots(residuals, found.fitted, found.observed - found.fitted)
    residuals.axhline(0, color=INK, lw=1)
    style(residuals, "Fitted", "Residual", f"Residual SD {number(found.residual_sd)}")


def _boxes(axes: Axes, samples: Sequence[FloatArray], names: Sequence[str]) -> None:
    outline = {"color": INK}
    axes.boxplot(samples, widths=0.45, showfliers=False, medianprops=outline | {"lw": 2})
    axes.set_xticks(range(1, len(names) + 1), names, parse_math=False)


def _paired(axes: Axes, found: stats.PairedTest) -> None:
    _boxes(axes, list(found.pairs), found.names)
    faintness = min(0.6, 4 / found.n**0.6)
    axes.plot([1, 2], found.pairs, "o-", color=TEAL, alpha=faintness, ms=4, lw=0.8)
    difference = f"Mean difference {number(found.difference.value)}; {t_test(found.difference)}"
    style(axes, "A line joins each pair", "Value", difference)


def _groups(axes: Axes, found: stats.GroupComparison) -> None:
    names = [f"{textwrap.fill(g.name, 110 // len(found.groups))}\nn = {g.n}" for g in found.groups]
    _boxes(axes, [group.values for group in found.groups], names)
    jitter = np.random.default_rng(0)
    for place, group in enumerate(found.groups, start=1):
        _dots(axes, place + jitter.uniform(-0.15, 0.15, group.n), group.values)
    tests = f"ANOVA: {f_test(found.anova)}. Welch: {f_test(found.welch_anova)}"
    style(axes, "Boxes: median and quartiles", found.name, tests)
