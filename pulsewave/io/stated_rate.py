"""The sampling rate that the lines around a table state.

It may be a rate such as `Sampling rate: 500 Hz`, an interval such as `dt = 0.004 s`, or a constant
column such as `fs`. It also gives the unit of a time column that has none. `--rate-hz` must agree
with it within 1%, and is asked for if the file states two rates or an unclear one such as `1.000
Hz`.
"""

import math
import re
from collections.abc import Iterable, Iterator

from pulsewave.io.names import factor
from pulsewave.io.vocabulary import INTERVAL_FORMS, RATE_FORMS, RATE_HINT, TIME
from pulsewave.pulse.channels import MIN_PULSE_RATE_HZ

_FORMS = [(re.compile(form, re.I), form in RATE_FORMS) for form in RATE_FORMS + INTERVAL_FORMS]
_HINT = re.compile(RATE_HINT, re.I)
# 1.000 Hz may be one or a thousand.
_DOUBTFUL = re.compile(r"[1-9]\d?[.,]\d{3}")
# A rate and its rounded interval agree this well.
_SAME_RATE = 0.01


def stated_rate_hz(lines: Iterable[str]) -> float | None:
    """None unless the lines state one rate, beyond doubt."""
    rates = [rate for line in lines for rate in _rates_hz(line)]
    agree = all(math.isclose(rate, rates[0], rel_tol=_SAME_RATE) for rate in rates)
    return float(f"{rates[0]:.9g}") if rates and agree and 0 < rates[0] < math.inf else None


def words_on_rate(lines: Iterable[str]) -> list[str]:
    """What the lines say that may be about the rate, for a person to judge."""
    found = ((line, _HINT.search(line)) for line in lines)
    return [line[max(hint.start() - 30, 0) : hint.end() + 30] for line, hint in found if hint]


def _rates_hz(line: str) -> Iterator[float]:
    """NaN for a statement that can be read in two ways."""
    for form, is_rate in _FORMS:
        for match in form.finditer(line):
            unit = (match["after"] or match.groupdict().get("before") or "").lower()
            value = float(match["number"].replace(",", "."))
            if is_rate:
                rate_hz = value * (1000 if unit.startswith("k") else 1)
            else:
                interval_s = value * (factor(TIME, unit) or 0)
                rate_hz = 1 / interval_s if interval_s else 0
            # So slow a figure is about something else, or in a unit that is not written.
            if rate_hz < MIN_PULSE_RATE_HZ and not (is_rate and unit):
                continue
            others = {float(n) for n in re.findall(r"\d+(?:\.\d+)?", match["more"])} - {value}
            is_doubtful = is_rate and rate_hz == value and _DOUBTFUL.fullmatch(match["number"])
            yield math.nan if others or (is_doubtful and value < MIN_PULSE_RATE_HZ) else rate_hz
