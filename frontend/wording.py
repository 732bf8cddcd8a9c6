"""The words that the screens use for stored values."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from babel.dates import format_date

from frontend.language import current_language, gettext, gettext_noop
from pulsewave.markers import Marker
from pulsewave.preview import Guidance

TERMS = {
    "operator": gettext_noop("Operator"),
    "physician": gettext_noop("Physician"),
    "admin": gettext_noop("Admin"),
    "female": gettext_noop("Female"),
    "male": gettext_noop("Male"),
    "other": gettext_noop("Other"),
    "before": gettext_noop("Before the scan"),
    "after": gettext_noop("After the scan"),
    "left": gettext_noop("Left"),
    "right": gettext_noop("Right"),
    "supine": gettext_noop("Lying"),
    "seated": gettext_noop("Seated"),
    "rest": gettext_noop("At rest"),
    "post_exercise": gettext_noop("After exercise"),
    "registered": gettext_noop("Registered"),
    "cuff_done": gettext_noop("Cuff done"),
    "scanned": gettext_noop("Scanned"),
    "referred": gettext_noop("Referred"),
    "never": gettext_noop("Never"),
    "former": gettext_noop("In the past"),
    "current": gettext_noop("Now"),
    "probe": gettext_noop("Probe"),
    "simulator": gettext_noop("Simulated signal"),
    "imported": gettext_noop("Imported file"),
    "clip": gettext_noop("Scanner's clip"),
    "simulated_clip": gettext_noop("Simulated clip"),
    "replay": gettext_noop("Replayed signal"),
}

GUIDANCE = {
    Guidance.UNPLUGGED: gettext_noop("The probe is unplugged. Plug it back in"),
    Guidance.NO_CONTACT: gettext_noop("Add gel and place the probe on the neck"),
    Guidance.SEARCHING: gettext_noop("Slide slowly to find the artery"),
    Guidance.PROBABLY_VEIN: gettext_noop("Probably the vein. Move towards the windpipe"),
    Guidance.HOLD_STILL: gettext_noop("Hold still"),
    Guidance.GOOD: gettext_noop("Good. Keep it there"),
}

# What `fetch` says of the records that an operator's pages name.
NOT_FOUND = (
    gettext_noop("There is no such camp."),
    gettext_noop("There is no such subject."),
    gettext_noop("There is no such session."),
    gettext_noop("There is no such cuff reading."),
    gettext_noop("There is no such probe."),
)

# A value's last digit is so large that its range spans from 4 to 40 steps of it.
_FEWEST_STEPS = 4

_DEVANAGARI = r"[\u0900-\u097f]"
_DANDA = "\N{DEVANAGARI DANDA}"


def term(value: str) -> str:
    return gettext(TERMS[value])


def format_day(day: date) -> str:
    """The month is a word, so that no one reads day and month the wrong way round."""
    return format_date(day, "d MMM y", locale=current_language())


def format_interval(marker: Marker, interval: Sequence[float] | None) -> str:
    ends = marker.format_ends(interval)
    return gettext("{low} to {high}").format(low=ends[0], high=ends[1]) if ends else ""


def format_value(marker: Marker, value: float | str | None, ends: Sequence[float] | None) -> str:
    """With no more digits than its 95% range bears out."""
    return _as_sure_as(marker, ends).format(value)


def format_range(marker: Marker, ends: Sequence[float] | None) -> str:
    return format_interval(_as_sure_as(marker, ends), ends)


def _as_sure_as(marker: Marker, ends: Sequence[float] | None) -> Marker:
    if not ends or ends[1] <= ends[0]:
        return marker
    decimals = -math.floor(math.log10((ends[1] - ends[0]) / _FEWEST_STEPS))
    return replace(marker, precision=min(max(decimals, 0), marker.precision))


def as_sentence(reason: str) -> str:
    """The core gives reasons as phrases."""
    stop = _DANDA if re.search(_DEVANAGARI, reason) else "."
    return reason[:1].upper() + reason[1:] + ("" if reason.endswith((".", _DANDA)) else stop)
