"""A sampling rate from an interval, from time stamps, or from a named setting."""

import math
import re
from dataclasses import replace

import numpy as np

from pulsewave.io.contents import Channel
from pulsewave.io.vocabulary import RATE_NAME
from pulsewave.recording import FloatArray

_RATE = re.compile(rf"{RATE_NAME}[ _(\[]*(?:(k?)hz)?[)\]]?", re.IGNORECASE)
# Less than one lost row, and more than the rounding of a stamp.
_SAME_CLOCK_STEPS = 0.6


def rate_of(interval_s: float) -> float | None:
    """None for an interval that is no positive number."""
    if not 0 < interval_s < math.inf or math.isinf(1 / interval_s):
        return None
    return float(f"{1 / interval_s:.9g}")


def named_rate_hz(name: str, value: float) -> float | None:
    """The rate that a setting such as `fs` or `Sample rate (kHz)` states."""
    match = _RATE.fullmatch(name)
    rate_hz = value * (1000 if match and match[1] else 1)
    return rate_hz if match and 0 < rate_hz < math.inf else None


def stamped(channel: Channel, stamps_s: FloatArray, interval_s: float) -> Channel:
    """Timed by the header's interval where the stamps bear it out, and else by the stamps."""
    off_s = np.abs(stamps_s - stamps_s[:1] - np.arange(len(stamps_s)) * interval_s)
    if len(stamps_s) and (off_s <= _SAME_CLOCK_STEPS * interval_s).all():
        return replace(channel, rate_hz=rate_of(interval_s), start_s=float(stamps_s[0]))
    return replace(channel, time_s=stamps_s)
