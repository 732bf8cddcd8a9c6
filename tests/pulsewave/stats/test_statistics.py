"""Expected values are statsmodels 0.15's and scipy.stats 1.17's, unless a test says otherwise."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from pulsewave import InputError
from pulsewave.stats import bland_altman, compare_groups, paired_t_test, regress

# Peak flow by two meters: Bland and Altman, Lancet 1986. They give a bias of -2.1 and SD of 38.8.
WRIGHT = [494, 395, 516, 434, 476, 557, 413, 442, 650, 433, 417, 656, 267, 478, 178, 423, 427]
MINI = [512, 430, 520, 428, 500, 600, 364, 380, 658, 445, 432, 626, 260, 477, 259, 350, 451]

AGE = np.array([23, 31, 38, 44, 47, 52, 58, 63, 69, 74.0])
SBP = np.array([112, 121, 109, 128, 135, 122, 141, 133, 152, 139.0])
BETA = np.array([4.1, 5.3, 5.2, 7.0, 7.9, 7.1, 9.6, 8.8, 11.9, 10.2])
GROUPS = {
    "a": [4.1, 5.3, 5.2, 4.6, 6.0],
    "b": [7.0, 5.9, np.nan, 7.1, 5.5],
    "c": [9.6, 6.8, 11.9, 10.2, 7.7, 13.0],
}


def test_bland_and_altmans_own_example():
    found = bland_altman(WRIGHT, MINI)
    assert (found.bias.value, found.difference_sd) == approx((-2.1, 38.8), abs=0.05)
    assert found.bias.interval == approx((-22.048838, 17.813544))
    assert (found.lower_limit.value, found.upper_limit.value) == approx((-78.1, 73.9), abs=0.05)
    assert (found.outside_limits, found.r) == (1, approx(0.9432794))
    slope = found.proportional_bias.terms[0].slope
    assert (slope.value, slope.p) == approx((0.02868745, 0.7494985))


def test_the_limits_intervals_hold_the_true_limits_95_times_in_100():
    pairs = np.random.default_rng(0).normal(size=(1000, 2, 40))
    limits = [bland_altman(*pair).upper_limit.interval for pair in pairs]
    assert np.mean([low < 1.96 * 2**0.5 < high for low, high in limits]) == approx(0.95, abs=0.02)


def test_paired_t_test_drops_and_counts_incomplete_pairs():
    found = paired_t_test([*WRIGHT, np.nan, 5], [*MINI, 7, np.inf])
    assert (found.n, found.dropped) == (17, 2)
    assert (found.difference.t, found.difference.p) == approx((-0.2252355, 0.8246477))


def test_linear_regression():
    found = regress(BETA, {"age": AGE})
    assert found.intercept.interval == approx((-1.43918567, 2.84226773))
    assert found.terms[0].slope.interval == approx((0.09951848, 0.18138168))
    assert (found.r**2, found.overall.p) == approx((0.8867023, 4.725422e-05))
    assert regress(BETA, {"youth": -AGE}).r == approx(-(0.8867023**0.5))


def test_logarithmic_regression_and_its_band():
    found = regress(BETA, {"age": AGE}, logarithmic=True)
    assert (found.intercept.value, found.terms[0].slope.value) == approx((-16.022440, 6.158768))
    (line,), (reach,) = found.line(np.array([30.0]))
    assert (line - reach, line + reach) == approx((3.73207282, 6.11741535))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1, 1e9)])
def test_multiple_regression_in_any_unit(scale, offset):
    found = regress(BETA, {"age": AGE, "sbp": SBP * scale + offset})
    age, sbp = found.terms
    assert age.slope.interval == approx((0.04509587, 0.09665773))
    assert (sbp.slope.value * scale, sbp.inflation) == approx((0.10341552, 3.1456059))
    assert (found.adjusted_r_squared, found.overall.f) == approx((0.9847122, 290.8524))
    if not offset:
        assert found.intercept.interval == approx((-12.30866889, -6.06740642))


def test_groups_by_anova_and_welch():
    found = compare_groups(GROUPS)
    assert (found.n, found.dropped) == (15, 1)
    assert (found.groups[0].median, found.groups[0].quartiles) == (5.2, (4.6, 5.3))
    assert (found.anova.f, found.anova.p) == approx((12.746599, 0.001074911))
    assert (found.welch_anova.f, found.welch_anova.p) == approx((11.550519, 0.005087659))
    assert found.contrasts[0].difference.interval == approx((-2.5802477, -0.08975235))
    assert [pair.holm_p for pair in found.contrasts] == approx([0.03929628, 0.00943968, 0.02797298])


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: bland_altman([1, 2, np.nan], [2, 4, 5]), "at least 3 rows.*got 2 of 3"),
        (lambda: bland_altman(BETA, BETA + 0.1), "first minus second is constant"),
        (lambda: paired_t_test(BETA, AGE[:5]), "equally long"),
        (lambda: regress(BETA, {"x": np.full(10, 0.1)}), "x is constant"),
        (lambda: regress(BETA, {"a": AGE, "s": SBP, "m": 12 * AGE}), "^a and m are collinear"),
        (lambda: regress(2 * AGE + 1, {"age": AGE}), "follows exactly"),
        (lambda: regress(BETA, {"x": AGE - 23}, logarithmic=True), "above 0"),
        (lambda: compare_groups({"a": BETA}), "at least 2 groups"),
        (lambda: compare_groups({"a": BETA, "b": [1]}), "group b"),
    ],
)
def test_data_that_cannot_answer_is_refused(ask, cause):
    with pytest.raises(InputError, match=cause):
        ask()
