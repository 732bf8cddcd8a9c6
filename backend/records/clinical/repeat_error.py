"""Whether two visits' values differ by more than measuring twice would make them."""

import math
from enum import StrEnum
from statistics import NormalDist

# Mean absolute differences between consecutive readings of 1,074 adults (ARTSENS community survey,
# IEEE JTEHM 2021). Its β used cuff pressures, and its wave speed came from β.
REPEAT_DIFFERENCE_PCT = {
    "beta": 20.5,
    "beta_brachial": 20.5,
    "ep_kpa": 22.3,
    "ac_mm2_per_kpa": 25.1,
    "pwv_bh_m_s": 14.1,
}
# A normal difference's standard deviation is √(π/2) times its mean size. It is already that of a
# difference, so there is no further √2. Of such differences 95% lie within 1.96 of those.
_LIMIT_PER_MEAN_DIFFERENCE = NormalDist().inv_cdf(0.975) * math.sqrt(math.pi / 2)


class Verdict(StrEnum):
    NO_CHANGE = "no_change"
    ROSE = "rose"
    FELL = "fell"
    REPEAT_ERROR_UNKNOWN = "repeat_error_unknown"
    IRREGULAR_RHYTHM = "irregular_rhythm"


def least_significant_change_pct(name: str) -> float | None:
    """As a percentage of the two values' mean. None where the repeat error is not known."""
    difference_pct = REPEAT_DIFFERENCE_PCT.get(name)
    return None if difference_pct is None else _LIMIT_PER_MEAN_DIFFERENCE * difference_pct


def judge(name: str, earlier: float, later: float, *, irregular_rhythm: bool = False) -> Verdict:
    """In an irregular rhythm the cuff, on which these markers rest, is unreliable."""
    least_pct = least_significant_change_pct(name)
    if least_pct is None:
        return Verdict.REPEAT_ERROR_UNKNOWN
    if irregular_rhythm:
        return Verdict.IRREGULAR_RHYTHM
    if abs(later - earlier) <= least_pct / 100 * (earlier + later) / 2:
        return Verdict.NO_CHANGE
    return Verdict.ROSE if later > earlier else Verdict.FELL
