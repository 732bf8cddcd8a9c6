import numpy as np
import pytest

from pulsecamp.validation import reflection
from tests.outside_data import outside


@pytest.fixture(scope="module")
def cohort():
    return reflection.measure_cohort()


def test_every_target_on_outside_data_is_met():
    rows = list(reflection.outside_rows(outside("benchmark-1d").parent))
    assert [row.met for row in rows if row.target] == [True] * 2
    assert {row.data for row in rows if not row.simulated} == {"tonometry/carotid.csv"}


def test_measured_flow_gives_every_persons_true_rm(cohort):
    assert cohort.magnitudes["rm_flow"] == pytest.approx(cohort.magnitudes["truth"], abs=0.02)


def test_gaussians_beat_both_the_triangle_and_a_guess_of_the_mean(cohort):
    measured = cohort.magnitudes["rm_flow"]
    gaussian, triangular = (cohort.magnitudes[name] - measured for name in ("rm", "rm_triangular"))
    assert np.sqrt(np.mean(gaussian**2)) < min(measured.std(), np.sqrt(np.mean(triangular**2)))
    for members in cohort.groups.values():
        assert abs(gaussian[members].mean()) < 0.06
        assert abs(triangular[members].mean()) < 0.12


def test_rows_give_bias_limits_and_correlation_for_each_group(cohort):
    rows = {row.check: row.ours for row in reflection.cohort_rows(cohort)}
    estimate, measured = (cohort.magnitudes[name] for name in ("rm", "rm_flow"))
    bias, reach = np.mean(estimate - measured), 1.96 * np.std(estimate - measured, ddof=1)
    assert rows["rm against rm_flow, all"] == (
        f"bias {bias:+z.2f}, limits {bias - reach:+.2f} to {bias + reach:+.2f}, "
        f"r {np.corrcoef(estimate, measured)[0, 1]:.2f}, n 90"
    )
    assert "rm_triangular against rm_flow, type C" in rows
