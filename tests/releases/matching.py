"""Whether today's answer still holds all of a recorded one.

New fields may come. Ids, tokens and subject codes are mapped one to one, and dates move with the
calendar. A time need only keep its form.
"""

import math
import re
from datetime import date, timedelta

from rapidfuzz.distance import Prefix

from tests.releases.changes import GROWING, is_new_audit_entry

_ID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# A subject's code or pseudonym, or the start of an id in a file's name.
_CODE = r"\b[A-Z]{6}-\d{4}-\d\d\b|\bP[0-9a-f]{16}\b|(?<=-)[0-9a-f]{8}(?=\.csv)"
_TIME = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?(?:\.\d+)?"
_DAY = r"\d{4}-\d\d-\d\d"
_PRINTED_DAY = r"\b\d\d? [A-Z][a-z]{2} \d{4}\b"
_VARYING = re.compile(
    f"(?P<name>{_ID}|{_CODE})|(?P<time>{_TIME})|(?P<day>{_DAY})|(?P<printed>{_PRINTED_DAY})"
)
# Numbers that depend on when, and how fast, the conversation is held.
_CLOCKED = re.compile(r"\.waited_min$|\.attendance\.hours\[\]\.")
# Fields whose whole text is random, or means nothing to a caller, who only sends it back.
_OPAQUE = re.compile(r"\.(token|password|edition)$|(body|sessions\[\])\.(state|code)$")
# A de-identified export moves each subject's dates by a random number of days.
_SHIFTED = re.compile(r"deidentified .*\.visit_date$")
# A roster's entries in the audit log come in the order of their random ids.
_AUDIT_LOG = re.compile(r"/audit(\.csv)? \.body\.(items|rows)$")
_AUDITED_AT_ONCE = 5
_AUDIT_PAGE_ITEMS = 50
_NUMBER = re.compile(r"-?\d+\.\d+(e-?\d+)?")
# Leap days, and a midnight during the replay.
_DAYS_ADRIFT = 2
# Another processor or numpy may round the last digits otherwise.
_ROUNDING = 1e-6


class Matcher:
    def __init__(self, names, days_later):
        self._names, self._later = dict(names), timedelta(days_later)

    def translated(self, value):
        """A recorded request, as it must be sent today."""
        if isinstance(value, dict):
            return {key: self.translated(each) for key, each in value.items()}
        if isinstance(value, list):
            return [self.translated(each) for each in value]
        if not isinstance(value, str):
            return value
        return self._names.get(value) or _VARYING.sub(self._today, value)

    def _today(self, found):
        if found.lastgroup == "day":
            return str(date.fromisoformat(found[0]) + self._later)
        return self._names.get(found[0], found[0])

    def differences(self, old, new, place=""):
        """Each as its place, what was there, and what is."""
        if type(old) is not type(new):
            return [(place, old, new)]
        if isinstance(old, dict):
            return [
                difference
                for key, value in old.items()
                for difference in self.differences(
                    value, new.get(self._names.get(key, key), ...), f"{place}.{key}"
                )
            ]
        if isinstance(old, list):
            return self._in_list(old, new, place)
        return [] if self._same(old, new, place) else [(place, old, new)]

    def _in_list(self, old, new, place):
        if place.endswith(".columns") and all(isinstance(name, str) for name in old):
            new = new[: len(old)]
        elif place.endswith(".attendance.hours"):
            new = new[:1]
        elif len(new) > len(old) and re.search("|".join(GROWING), place):
            new = self._counterparts(old, new)
        elif _AUDIT_LOG.search(place):
            kept = [entry for entry in new if not is_new_audit_entry(entry)]
            if len(new) == len(old) == _AUDIT_PAGE_ITEMS:
                old = old[: len(kept)]
            if len(new := kept) == len(old):
                new = self._counterparts(old, new, reach=_AUDITED_AT_ONCE)
        if len(old) != len(new):
            return [(f"{place}.length", len(old), len(new))]
        pairs = zip(old, new, strict=True)
        return [
            difference
            for was, now in pairs
            for difference in self.differences(was, now, f"{place}[{_fhir_code(was)}]")
        ]

    def _counterparts(self, old, new, reach=None):
        """For each old item, the closest of the new ones that are left."""
        left, found = list(new), []
        for was in old:
            near = range(len(left))[:reach]
            same = next((at for at in near if not self._distance(was, left[at])[0]), None)
            if same is None:
                same = min((self._distance(was, left[at]), at) for at in near)[1]
            found.append(left.pop(same))
        return found

    def _distance(self, old, new):
        known = dict(self._names)
        found = self.differences(old, new)
        self._names = known
        return len(found), -sum(Prefix.similarity(str(was), str(now)) for _, was, now in found)

    def _same(self, old, new, place):
        if _CLOCKED.search(place):
            return True
        if isinstance(old, float):
            return math.isclose(old, new, rel_tol=_ROUNDING, abs_tol=1e-9)
        if not isinstance(old, str):
            return old == new
        if _NUMBER.fullmatch(old) and _NUMBER.fullmatch(new):
            return self._same(float(old), float(new), place)
        if place.endswith(".next_after"):  # A cursor, which moves with each new audit entry.
            return True
        if _OPAQUE.search(place):
            return self._pair(old, new)
        if old in self._names:
            return self._names[old] == new
        if _form(old) != _form(new):
            return False
        if _SHIFTED.search(place):
            return True
        parts = zip(_VARYING.finditer(old), _VARYING.finditer(new), strict=True)
        return all(self._same_part(was, now[0]) for was, now in parts)

    def _same_part(self, was, now):
        if was.lastgroup == "name":
            return self._pair(was[0], now)
        if was.lastgroup == "day":
            drift = date.fromisoformat(now) - date.fromisoformat(self._today(was))
            return abs(drift.days) <= _DAYS_ADRIFT
        return was.lastgroup == "printed" or was[0][10] == now[10]

    def _pair(self, old, new):
        if old not in self._names and new not in self._names.values():
            self._names[old] = new
        return self._names.get(old) == new


def _form(text):
    return _VARYING.sub(lambda found: f"<{found.lastgroup}>", text)


def _fhir_code(item):
    """What an observation is of, so that its place names the marker."""
    match item:
        case {"resource": resource}:
            return _fhir_code(resource)
        case {"code": {"coding": [{"code": code}, *_]}}:
            return code
    return ""
