"""What a channel's name and unit mean, however they are spelled.

The unit follows the name, as in `Pressure (kPa)`, `diam [cm]` or `flow_l_min`. It may also stand in
a row under the header, or after every number. Words such as `carotid`, `left` and `raw` may go with
a name, and `proximal` or `distal` makes it one of a pair. Any other word, as in `cuff pressure`,
leaves the column unused.

ECG leads are known by their usual names, and so are the channels of Finapres, Finometer, CNAP,
VitalDB, BIOPAC and bedside monitors.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pulsewave.io import vocabulary
from pulsewave.io.vocabulary import (
    AREA,
    DIAMETER,
    ECG,
    FLOW,
    HEIGHT,
    PRESSURE,
    PULSE,
    TIME,
    VELOCITY,
)

__all__ = ["AREA", "DIAMETER", "ECG", "FLOW", "HEIGHT", "PRESSURE", "PULSE", "TIME", "VELOCITY"]

_MMHG_PER_KPA = 1000 / 133.322387415
_LENGTHS = {"mm": 1.0, "cm": 10.0, "um": 1e-3, "m": 1e3}
# The factor to each quantity's first unit, which is the waveform table's.
UNITS: dict[str, dict[str, float]] = {
    TIME: {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0, "d": 86400.0, "ns": 1e-9},
    PRESSURE: {
        "mmHg": 1.0,
        "kPa": _MMHG_PER_KPA,
        "Pa": _MMHG_PER_KPA / 1000,
        "cmH2O": _MMHG_PER_KPA * 0.0980665,
        "hPa": _MMHG_PER_KPA / 10,
        "psi": _MMHG_PER_KPA * 6.894757,
        "bar": _MMHG_PER_KPA * 100,
        "cmHg": 10.0,
        "dyn_cm2": _MMHG_PER_KPA / 1e4,
    },
    DIAMETER: _LENGTHS,
    HEIGHT: _LENGTHS,
    VELOCITY: {"m_s": 1.0, "cm_s": 0.01, "mm_s": 1e-3},
    FLOW: {"ml_s": 1.0, "ml_min": 1 / 60, "l_min": 1000 / 60, "l_s": 1e3, "m3_s": 1e6},
    PULSE: {"au": 1.0},
    AREA: {"mm2": 1.0, "cm2": 100.0, "m2": 1e6, "um2": 1e-6},
    ECG: {"mV": 1.0, "uV": 1e-3, "V": 1e3, "au": 1.0},
}
_SPELLINGS = {
    r"^sq(?:uare)?[ ._]*(.+)": r"\g<1>2",
    r"milli": "m",
    r"centi": "c",
    r"kilo": "k",
    r"micro(ns?|met(er|re)s?)": "um",
    r"micro|μ": "u",
    r"met(er|re)s?": "m",
    r"lit(er|re)s?": "l",
    r"volts?": "v",
    r"pascals?": "pa",
    r"sec(ond)?s?": "s",
    r"min(ute)?s?": "min",
    r"hours?|^hrs?$": "h",
    r"days?": "d",
    r"cm\^?3|^cc": "ml",
    r"torr": "mmhg",
    r"mbar": "hpa",
    r"^arb.*|^nu$": "au",
    r"(?<=[sn])\^?[-−]1$|per|[\W_]": "",
}
_OTHER_UNITS = {"adu", "counts", "bpm", "hz", "samples"}
_QUANTITY_OF = {word: q for q, words in vocabulary.WORDS.items() for word in words.split()}
_SITES = {"proximal": "proximal", "prox": "proximal", "distal": "distal", "dist": "distal"}
_QUALIFIERS = re.compile(vocabulary.QUALIFIERS)
_COMPOUNDS = {
    frozenset({FLOW, VELOCITY}): VELOCITY,
}
# Lengths that move with the pulse, but are not the diameter.
_OTHER_LENGTH = re.compile(r"radius|radii|disten[st]|displac|wall|thick|depth|^(r|imt)$", re.I)
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]([^()\[\]{}]*)[)\]}][\s_]*(?:\.\d+)?")
_LONGEST_NAME = 120


@dataclass(frozen=True)
class Meaning:
    """A quantity, and `proximal` or `distal` for one of a pair of sensors."""

    quantity: str
    site: str = ""

    def spelled(self, unit: str) -> str:
        """Such as `pressure_kPa`."""
        return f"{self.site or self.quantity}_{unit}"

    @property
    def trace(self) -> str:
        """The waveform table's name for it."""
        quantity = DIAMETER if self.quantity == AREA else self.quantity
        return Meaning(quantity, self.site).spelled(next(iter(UNITS[quantity])))


@lru_cache(maxsize=1024)
def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).lower().strip()
    for pattern, replacement in _SPELLINGS.items():
        unit = re.sub(pattern, replacement, unit)
    return unit


_FACTORS = {q: {_plain(unit): by for unit, by in units.items()} for q, units in UNITS.items()}


def factor(quantity: str, unit: str) -> float | None:
    """What turns `unit` into the waveform table's; None if it is no unit of that quantity."""
    return _FACTORS[quantity].get(_plain(unit))


def is_unit(text: str) -> bool:
    plain = _plain(text)
    return plain in _OTHER_UNITS or any(plain in units for units in _FACTORS.values())


def shown_unit(unit: str) -> str:
    """One of `UNITS` as a person writes it."""
    return {"um": "µm", "us": "µs"}.get(unit, unit.replace("_", "/"))


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in `Pressure (kPa)`, `diam [cm]`, `Time, ms` or `flow_l_min`."""
    heading = " ".join(heading.split())[:_LONGEST_NAME]
    if match := _BRACKETED.fullmatch(heading):
        return match[1], match[2].strip().removeprefix("in ")
    for cut in re.finditer(r" in |[\s,_/.:-]+|(?<=[a-z])(?=[A-Z])", heading):
        unit = re.sub(r"\.\d+$", "", heading[cut.end() :])
        if cut.start() and is_unit(unit) and not is_unit(heading):
            return heading[: cut.start()], unit
    return heading, ""


def name_and_unit(name: str, unit: str) -> tuple[str, str]:
    """A channel's bare name, and its unit, which may be part of the name."""
    bare, within = split_unit(name)
    if within and not is_unit(within) and (unit or not recognise(bare, within)):
        return name, unit
    if within.lower().endswith(f"_{unit.lower()}"):
        return bare, within
    return bare, one_unit(within, unit)


def one_unit(first: str, second: str) -> str:
    """The unit that two places state. Two that disagree make an unknown one."""
    if is_unit(first) and is_unit(second) and _plain(first) != _plain(second):
        return f"{first} or {second}"
    return second or first


def recognise(name: str, unit: str) -> Meaning | None:
    """What a bare name says that a channel measures. Its unit may yet be unknown."""
    column = instrument_column(name, unit)
    return _with_unit(Meaning(column.quantity), [], unit) if column else _by_words(name, unit)


@lru_cache(maxsize=1024)
def instrument_column(name: str, unit: str) -> vocabulary.Column | None:
    """The row for a name that only an instrument's own vocabulary explains."""
    if _by_words(name, unit):
        return None
    # A filter's band may follow the name.
    name = re.sub(r"\(.*hz\)", "", name[:_LONGEST_NAME], flags=re.I)
    name = " ".join(re.split(r"[\s_-]+", name)).strip()
    for column in vocabulary.COLUMNS:
        by = factor(column.quantity, unit)
        # V in volts or arbitrary units is any voltage, and not a chest lead.
        has_unit = by and _plain(unit) not in ("v", "au")
        if (has_unit or not column.needs_unit) and re.fullmatch(column.pattern, name, re.I):
            return None if column.quantity == ECG and _plain(unit) in ("bpm", "ms", "s") else column
    return None


def _by_words(name: str, unit: str) -> Meaning | None:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKD", name))
    words = re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", spaced).lower())
    sites = {_SITES[word] for word in words if word in _SITES}
    keys = [word for word in words if word not in _SITES and not _QUALIFIERS.fullmatch(word)]
    if keys == ["flow", "rate"]:
        keys.pop()
    if len(sites) > 1 or any(word not in _QUANTITY_OF for word in keys):
        return None
    named = frozenset(_QUANTITY_OF[word] for word in keys)
    quantity = next(iter(named)) if len(named) == 1 else _COMPOUNDS.get(named)
    if sites and not named:
        quantity = quantity_of_unit(unit) or (PULSE if unit else PRESSURE)
    if quantity is None or (sites and quantity not in (PRESSURE, DIAMETER, PULSE)):
        return None
    return _with_unit(Meaning(quantity, "".join(sites)), keys, unit)


def _with_unit(meaning: Meaning, keys: list[str], unit: str) -> Meaning | None:
    quantity = meaning.quantity
    if quantity in (PRESSURE, DIAMETER) and factor(PULSE, unit):
        return Meaning(PULSE, meaning.site)
    if quantity == FLOW and factor(VELOCITY, unit):
        return Meaning(VELOCITY)
    if quantity == PULSE and (_plain(unit) in ("bpm", "1min", "min") or factor(PRESSURE, unit)):
        return Meaning(PRESSURE, meaning.site) if factor(PRESSURE, unit) else None
    # One letter says little: V1 is an ECG lead, and T in degrees a temperature.
    if keys and all(len(word) == 1 for word in keys) and not factor(quantity, unit):
        return meaning if quantity == TIME and not unit else None
    return meaning


def quantity_of_unknown(name: str, unit: str) -> str:
    """What a channel is taken for if it is asked for, though its name is not recognised."""
    quantity = quantity_of_unit(unit) or PULSE
    is_other = quantity in (DIAMETER, AREA) and _OTHER_LENGTH.search(split_unit(name)[0])
    return PULSE if is_other else quantity


def quantity_of_unit(unit: str) -> str | None:
    """What a channel that is known to be wanted measures, going by its unit alone."""
    if factor(TIME, unit) and "/" not in unit:
        return None
    quantities = (PRESSURE, DIAMETER, AREA, VELOCITY, FLOW, PULSE)
    return next((q for q in quantities if factor(q, unit)), None)
