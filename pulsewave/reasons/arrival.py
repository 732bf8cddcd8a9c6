"""Gives its code to a reason that arrives from an agent or a spool of any release."""

import re
from functools import cache
from string import Formatter
from typing import Any

from pulsewave.reasons.first_release import NESTING, SENTENCES
from pulsewave.reasons.text import coded, from_code, to_code

# The first release wrote nothing longer, and matching takes more than linear time.
_LONGEST = 500
_FIXED = {sentence: code for code, sentence in SENTENCES.items() if "{" not in sentence}


def received(sentence: str, code: object = None) -> str:
    """By `code`, from `to_code`, or else by the first release's words. Other text is kept."""
    return from_code(code) or _recognised(sentence)


def code_of_old(sentence: str | None) -> dict[str, Any] | None:
    """As `to_code`, for a sentence that came without a code."""
    return to_code(sentence and _recognised(sentence))


def _recognised(sentence: str) -> str:
    if sentence in _FIXED:
        return coded(_FIXED[sentence])
    if len(sentence) <= _LONGEST:
        for code, pattern in _patterns().items():
            if found := pattern.fullmatch(sentence):
                values = found.groupdict()
                values |= {name: _recognised(values[name]) for name in NESTING & values.keys()}
                return coded(code, **values)
    return sentence


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    return {
        code: re.compile(
            "".join(
                re.escape(literal) + (f"(?P<{name}>.+?)" if name else "")
                for literal, name, _, _ in Formatter().parse(sentence)
            )
        )
        for code, sentence in SENTENCES.items()
        if "{" in sentence
    }
