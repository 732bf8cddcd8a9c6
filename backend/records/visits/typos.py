"""Catch slips of the finger. These limits judge typing, and say nothing about anyone's health."""

from collections.abc import Sequence
from typing import Protocol

from backend.ground.errors import InvalidError
from backend.records.clinical.body import body_mass
from backend.records.clinical.pressure import is_unusual_mean
from frontend.language import gettext

# The ranges that the Simple hypertension app accepts.
USUAL_SYSTOLIC_MMHG = (70, 300)
USUAL_DIASTOLIC_MMHG = (40, 180)
# Stiffness is proportional to pulse pressure, so a tiny one makes any artery look supple.
SMALLEST_USUAL_PULSE_MMHG = 20
# Wider than rest or nerves usually move a reading, narrower than most wrong or swapped digits.
BIG_SYSTOLIC_CHANGE_MMHG = 40
BIG_DIASTOLIC_CHANGE_MMHG = 25
USUAL_PULSE_BPM = (35, 200)
# Wider than a pulse usually moves between the cuff and the scan, as a share of the cuff's.
BIG_PULSE_CHANGE_SHARE = 0.25

POSSIBLE_HEIGHT_CM = (40, 260)
POSSIBLE_WEIGHT_KG = (2, 400)
USUAL_HEIGHT_CM = (120, 210)
USUAL_WEIGHT_KG = (25, 180)
USUAL_BMI_KG_M2 = (12, 55)
BIG_HEIGHT_CHANGE_CM = 5
BIG_WEIGHT_CHANGE_SHARE = 0.2
# No one is 3 m tall, or 9 feet.
_METRES_BELOW, _FEET_BELOW = 3, 9


class Pressures(Protocol):
    @property
    def systolic_mmhg(self) -> float: ...
    @property
    def diastolic_mmhg(self) -> float: ...


def refuse_impossible_pressure(typed: Pressures, mean_mmhg: float | None) -> None:
    if typed.systolic_mmhg < typed.diastolic_mmhg:
        message = gettext("These look swapped: systolic is the higher number.")
        raise InvalidError(message, field="systolic_mmhg")
    if typed.systolic_mmhg == typed.diastolic_mmhg:
        message = gettext("Systolic must be higher than diastolic.")
        raise InvalidError(message, field="systolic_mmhg")
    if mean_mmhg is not None and not typed.diastolic_mmhg < mean_mmhg < typed.systolic_mmhg:
        message = gettext("The mean must lie between diastolic and systolic.")
        raise InvalidError(message, field="mean_mmhg")


def pressure_doubts(typed: Pressures, last: Pressures | None) -> list[str]:
    systolic, diastolic = typed.systolic_mmhg, typed.diastolic_mmhg
    doubts = []
    if _outside(systolic, USUAL_SYSTOLIC_MMHG) or _outside(diastolic, USUAL_DIASTOLIC_MMHG):
        doubts.append(gettext("{typed} is unusual.").format(typed=_written(typed)))
    if systolic - diastolic < SMALLEST_USUAL_PULSE_MMHG:
        words = gettext("The two numbers are only {gap} mmHg apart.")
        doubts.append(words.format(gap=round(systolic - diastolic)))
    if last and (
        abs(systolic - last.systolic_mmhg) > BIG_SYSTOLIC_CHANGE_MMHG
        or abs(diastolic - last.diastolic_mmhg) > BIG_DIASTOLIC_CHANGE_MMHG
    ):
        words = gettext("{typed} is far from this person's last reading, {last}.")
        doubts.append(words.format(typed=_written(typed), last=_written(last)))
    return doubts


def mean_doubts(systolic_mmhg: int, diastolic_mmhg: int, mean_mmhg: int | None) -> list[str]:
    if not is_unusual_mean(systolic_mmhg, diastolic_mmhg, mean_mmhg):
        return []
    words = gettext("A mean of {mean} is unusual for this pressure. Is it the pulse?")
    return [words.format(mean=mean_mmhg)]


def pulse_doubts(pulse_bpm: int | None) -> list[str]:
    if pulse_bpm is None or not _outside(pulse_bpm, USUAL_PULSE_BPM):
        return []
    return [gettext("A pulse of {pulse} is unusual.").format(pulse=pulse_bpm)]


def refuse_impossible_size(height_cm: float | None, weight_kg: float | None) -> None:
    if height_cm is not None and _outside(height_cm, POSSIBLE_HEIGHT_CM):
        if 0 < height_cm < _METRES_BELOW:
            message = gettext("This looks like metres. Enter centimetres: 1.65 m is 165.")
        elif 0 < height_cm < _FEET_BELOW:
            message = gettext("This looks like feet. Enter centimetres: 5 feet 5 inches is 165.")
        else:
            message = _between(POSSIBLE_HEIGHT_CM)
        raise InvalidError(message, field="height_cm")
    if weight_kg is not None and _outside(weight_kg, POSSIBLE_WEIGHT_KG):
        raise InvalidError(_between(POSSIBLE_WEIGHT_KG), field="weight_kg")


def size_doubts(height_cm: float | None, weight_kg: float | None) -> list[str]:
    if height_cm and weight_kg and weight_kg > height_cm:
        return [gettext("Height and weight look swapped.")]
    doubts = []
    if height_cm and _outside(height_cm, USUAL_HEIGHT_CM):
        doubts.append(
            gettext("A height of {height} cm is unusual.").format(height=f"{height_cm:g}")
        )
    if weight_kg and _outside(weight_kg, USUAL_WEIGHT_KG):
        doubts.append(
            gettext("A weight of {weight} kg is unusual.").format(weight=f"{weight_kg:g}")
        )
    mass = body_mass(height_cm, weight_kg)
    if mass and not doubts and _outside(mass.bmi_kg_m2, USUAL_BMI_KG_M2):
        doubts.append(gettext("These give an unusual BMI of {bmi}.").format(bmi=mass.bmi_kg_m2))
    return doubts


def height_change_doubts(height_cm: float | None, last_cm: float | None) -> list[str]:
    if height_cm and last_cm and abs(height_cm - last_cm) > BIG_HEIGHT_CHANGE_CM:
        return [gettext("The height last time was {height} cm.").format(height=f"{last_cm:g}")]
    return []


def weight_change_doubts(weight_kg: float | None, last_kg: float | None) -> list[str]:
    if weight_kg and last_kg and abs(weight_kg / last_kg - 1) > BIG_WEIGHT_CHANGE_SHARE:
        return [gettext("The weight last time was {weight} kg.").format(weight=f"{last_kg:g}")]
    return []


def ask_to_confirm(doubts: Sequence[str]) -> None:
    """All doubts come at once, since one confirmation answers them all."""
    if doubts:
        advice = gettext("Look again, then correct or confirm it.")
        raise InvalidError(" ".join([*doubts, advice]), field="confirmed")


def _outside(value: float, limits: tuple[float, float]) -> bool:
    return not limits[0] <= value <= limits[1]


def _between(limits: tuple[float, float]) -> str:
    return gettext("Enter a number from {low} to {high}.").format(low=limits[0], high=limits[1])


def _written(pressures: Pressures) -> str:
    return f"{pressures.systolic_mmhg:.0f}/{pressures.diastolic_mmhg:.0f}"
