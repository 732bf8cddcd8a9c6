"""The words that the screens use for stored values."""

import re
from collections.abc import Sequence
from datetime import date

from babel.dates import format_date

from frontend.language import current_language, gettext, later
from pulsewave.markers import Marker
from pulsewave.preview import Guidance

TERMS = {
    "operator": later("Operator"),
    "physician": later("Physician"),
    "admin": later("Admin"),
    "female": later("Female"),
    "male": later("Male"),
    "other": later("Other"),
    "before": later("Before the scan"),
    "after": later("After the scan"),
    "left": later("Left"),
    "right": later("Right"),
    "supine": later("Lying"),
    "seated": later("Seated"),
    "rest": later("At rest"),
    "post_exercise": later("After exercise"),
    "registered": later("Registered"),
    "cuff_done": later("Cuff done"),
    "scanned": later("Scanned"),
    "referred": later("Referred"),
    "never": later("Never"),
    "former": later("In the past"),
    "current": later("Now"),
    "probe": later("Probe"),
    "simulator": later("Simulated signal"),
    "imported": later("Imported file"),
    "clip": later("Scanner's clip"),
    "simulated_clip": later("Simulated clip"),
    "replay": later("Replayed signal"),
}

GUIDANCE = {
    Guidance.UNPLUGGED: later("The probe is unplugged. Plug it back in"),
    Guidance.NO_CONTACT: later("Add gel and place the probe on the neck"),
    Guidance.SEARCHING: later("Slide slowly to find the artery"),
    Guidance.PROBABLY_VEIN: later("Probably the vein. Move towards the windpipe"),
    Guidance.HOLD_STILL: later("Hold still"),
    Guidance.GOOD: later("Good. Keep it there"),
}

# What `fetch` says of the records that an operator's pages name.
NOT_FOUND = (
    later("There is no such camp."),
    later("There is no such subject."),
    later("There is no such session."),
    later("There is no such cuff reading."),
    later("There is no such probe."),
)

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


def as_sentence(reason: str) -> str:
    """The core gives reasons as phrases."""
    stop = _DANDA if re.search(_DEVANAGARI, reason) else "."
    return reason[:1].upper() + reason[1:] + ("" if reason.endswith((".", _DANDA)) else stop)
