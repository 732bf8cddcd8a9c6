"""Each answer that differs from the first release's on purpose, with the reason and a bound."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

# Lists that may gain items. Each recorded item must still be there.
GROWING = {
    r"codebook(\.csv \.body)?\.rows$": "New columns are described.",
    r"CodeSystem.*\.concept$": "New markers have codes.",
    r"(ndjson|fhir) .*\.(note|component)$": "An observation also gives its range.",
}


def is_new_audit_entry(entry):
    """Now audited: overriding a duplicate, and a roster's cuff reading (the admin's only one)."""
    if entry.get("action") == "subject.override_duplicate":
        return True
    return (entry.get("action"), entry.get("username")) == ("cuff.add", "admin")


class Correction(NamedTuple):
    place: str
    allows: Callable[[Any, Any], bool]
    reason: str


def _within(bound):
    def allows(old, new):
        return type(new) is type(old) and new != "" and abs(float(new) - float(old)) <= bound

    return allows


def _from(was, now):
    return lambda old, new: (old, new) == (was, now)


def _marker(*names):
    """Its value, its interval and its history, in the API, the tables and FHIR."""
    name = f"({'|'.join(names)})"
    return (
        rf"\.{name}(_low|_high|\[\]|\.points\[\]\.(value|low|high|interval\[\]))?$"
        rf"|\[{name}\].*\.value$"
    )


_GAUSSIANS = "The last systolic Gaussian now lies within 0.8 of ejection, not 0.85."
_SHOULDER = "The shoulder is placed by a rule that ripple moves less."
_SINGLE = "Waves are smoothed in single precision, which is faster."

CORRECTIONS = [
    Correction(r"\.algorithm_version$", _from("1", "2"), "The marker stage has a new version."),
    Correction(
        r"\.note\[\]\.text$",
        lambda old, new: old.replace("algorithm version: 1.", "algorithm version: 2.") == new,
        "FHIR's notes state the marker stage's version.",
    ),
    Correction(r"CodeSystem.*body\.version$", _from("1", "2"), "It is the marker stage's."),
    Correction(r"CodeSystem.*body\.count$", lambda old, new: new > old, "There are new markers."),
    Correction(_marker("rm"), _within(0.05), _GAUSSIANS),
    Correction(_marker("ri_pct"), _within(2), _GAUSSIANS),
    Correction(r"\.waves\.(forward|backward)\.values\[\]$", _within(0.1), _GAUSSIANS),
    Correction(r"\.waves\.gaussian_\d\.values\[\]$", _within(0.25), _GAUSSIANS),
    Correction(_marker("aix_pct"), _within(0.05), _SHOULDER),
    Correction(_marker("shoulder_s"), _within(0.0005), _SHOULDER),
    Correction(_marker("[b-e]_a", "[a-e]_s", "foot_s", "rm_triangular"), _within(1e-5), _SINGLE),
    Correction(
        r"codebook.*\.definition$",
        _from(
            "probe, simulator, replay, or imported from a file.",
            "probe, simulator, replay, clip, simulated_clip, or imported from a file.",
        ),
        "A scan may now come from a clip.",
    ),
    Correction(
        r"codebook.*\.definition$",
        lambda old, new: old.replace(" declined.", " declined, died, moved_away.") == new,
        "A follow-up has two more outcomes.",
    ),
]


def correction_for(difference):
    for each in CORRECTIONS:
        if re.search(each.place, difference.place) and each.allows(difference.old, difference.new):
            return each
    return None
