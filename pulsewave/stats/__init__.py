"""Agreement, regression and group statistics of plain arrays, for `compare` and the cohort page.

NaN is a missing value, and each result counts the rows that it lost.
"""

from pulsewave.stats.agreement import Agreement, PairedTest, bland_altman, paired_t_test
from pulsewave.stats.estimate import Estimate, FTest
from pulsewave.stats.groups import Contrast, Group, GroupComparison, compare_groups
from pulsewave.stats.regression import Regression, regress

__all__ = [
    "Agreement",
    "Contrast",
    "Estimate",
    "FTest",
    "Group",
    "GroupComparison",
    "PairedTest",
    "Regression",
    "bland_altman",
    "compare_groups",
    "paired_t_test",
    "regress",
]
