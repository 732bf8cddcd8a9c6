"""One value for a recording from the values of its beats."""

import math
from dataclasses import dataclass

import numpy as np

from pulsewave.recording import FloatArray
from pulsewave.stats.estimate import t_95

# Cut from each end. It ignores a fifth of wild beats, and costs little where there are none.
_TRIMMED_SHARE = 0.2
# A short series cannot tell a higher correlation of neighbours from a trend.
_HIGHEST_CORRELATION = 0.9
# Beats that are alike also tell less of their scatter. Below this, Student's t has no useful bound.
_LEAST_FREEDOM = 4


@dataclass(frozen=True)
class Summary:
    """`interval` is the 95% interval of `value`. One beat has neither it nor a deviation."""

    value: float
    interval: tuple[float, float] | None
    deviation: float | None


def summarise(values: FloatArray) -> Summary:
    """The trimmed mean of values in time order, with an interval from the winsorised variance."""
    count = len(values)
    if count == 1:
        return Summary(float(values[0]), None, None)
    ordered = np.sort(values)
    cut = round(_TRIMMED_SHARE * count) if count > 3 else 0
    kept = ordered[cut : count - cut]
    value = float(kept[0] + (kept - kept[0]).mean())
    winsorised = values.clip(kept[0], kept[-1]) - kept[0]
    likeness = _likeness_factor(winsorised)
    error = math.sqrt(winsorised.var() * likeness * count / (len(kept) * (len(kept) - 1)))
    freedom = max((len(kept) - 1) / likeness, min(len(kept) - 1, _LEAST_FREEDOM))
    reach = t_95(freedom) * error
    return Summary(value, (value - reach, value + reach), float((ordered - value).std(ddof=1)))


def mean_rate(intervals_s: FloatArray, heartbeats: FloatArray) -> Summary:
    """Beats a minute over all the intervals. A mean of each beat's own rate would be higher."""
    count = len(intervals_s)
    value = float(60 * heartbeats.sum() / intervals_s.sum())
    surplus = (60 * heartbeats - value * intervals_s) / intervals_s.mean()
    deviation = float(surplus.std(ddof=1))
    reach = t_95(count - 1) * deviation / math.sqrt(count)
    return Summary(value, (value - reach, value + reach), deviation)


def _likeness_factor(values: FloatArray) -> float:
    """How many times the variance of a mean exceeds that of as many independent beats."""
    centred = values - values.mean()
    power = float(centred @ centred)
    if not power:
        return 1.0
    correlation = float(centred[1:] @ centred[:-1]) / power
    # Taking out a short series' own mean lowers its correlation by about this much.
    correlation += (1 + 4 * correlation) / len(values)
    correlation = min(max(correlation, 0), _HIGHEST_CORRELATION)
    return (1 + correlation) / (1 - correlation)
