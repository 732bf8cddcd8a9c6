"""Blood pressure classes and next steps, as data that a clinician can check on one page.

The limits come from secondary summaries of the guidelines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

from frontend.language import gettext_noop

_Name = TypeVar("_Name", bound=str)


class Guideline(StrEnum):
    ISH_2020 = "ish_2020"
    ESC_2024 = "esc_2024"
    ACC_AHA_2017 = "acc_aha_2017"


class Advice(StrEnum):
    """In rising order of urgency."""

    ROUTINE = "routine"
    RECHECK = "recheck"
    SAME_DAY = "same_day"
    URGENT = "urgent"

    @property
    def rank(self) -> int:
        return list(Advice).index(self)


@dataclass(frozen=True)
class Band(Generic[_Name]):
    """Begins where either pressure reaches its limit."""

    name: _Name
    label: str
    systolic_mmhg: int = 0
    diastolic_mmhg: int = 0


GUIDELINE_TITLES = {
    Guideline.ISH_2020: "ISH 2020",
    Guideline.ESC_2024: "ESC 2024",
    Guideline.ACC_AHA_2017: "ACC/AHA 2017",
}

CLASSES: dict[Guideline, Sequence[Band[str]]] = {
    Guideline.ISH_2020: (
        Band("normal", gettext_noop("Normal")),
        Band("high_normal", gettext_noop("High-normal"), 130, 85),
        Band("grade_1", gettext_noop("Grade 1 range"), 140, 90),
        Band("grade_2", gettext_noop("Grade 2 range"), 160, 100),
    ),
    Guideline.ESC_2024: (
        Band("non_elevated", gettext_noop("Non-elevated")),
        Band("elevated", gettext_noop("Elevated"), 120, 70),
        Band("hypertension", gettext_noop("Hypertensive range"), 140, 90),
    ),
    Guideline.ACC_AHA_2017: (
        Band("normal", gettext_noop("Normal")),
        Band("elevated", gettext_noop("Elevated"), 120, 80),
        Band("stage_1", gettext_noop("Stage 1 range"), 130, 80),
        Band("stage_2", gettext_noop("Stage 2 range"), 140, 90),
    ),
}

# The India Hypertension Control Initiative's steps, whichever guideline names the classes.
STEPS: Sequence[Band[Advice]] = (
    Band(Advice.ROUTINE, gettext_noop("Routine")),
    Band(Advice.RECHECK, gettext_noop("Recheck on another day"), 140, 90),
    Band(Advice.SAME_DAY, gettext_noop("See a doctor today"), 160, 100),
    Band(Advice.URGENT, gettext_noop("Refer now"), 180, 110),
)
# What a physician reads in place of a step, with no resting pressure and no referral.
NO_READING = Band("no_reading", "Take a cuff reading")
# The limits say nothing about a child, nor about pregnancy.
FOR_PHYSICIAN = Band("physician", gettext_noop("A physician decides"))
# An urgent pressure with confusion, severe headache, chest pain or breathlessness.
EMERGENCY = Band(Advice.URGENT, gettext_noop("To hospital now"))


def band_of(
    bands: Sequence[Band[_Name]], systolic_mmhg: float, diastolic_mmhg: float
) -> Band[_Name]:
    """The higher of the two pressures' bands. A mean is judged as it is shown: in whole mmHg."""
    systolic, diastolic = round(systolic_mmhg), round(diastolic_mmhg)
    return next(
        band
        for band in reversed(bands)
        if systolic >= band.systolic_mmhg or diastolic >= band.diastolic_mmhg
    )


# How far above diastolic a true mean lies, as a share of the pulse pressure.
USUAL_MEAN_PCT = (25, 55)


def is_unusual_mean(systolic_mmhg: int, diastolic_mmhg: int, mean_mmhg: int | None) -> bool:
    """Such a mean is most often the cuff's pulse, typed in the wrong box."""
    if mean_mmhg is None:
        return False
    low, high = (share * (systolic_mmhg - diastolic_mmhg) for share in USUAL_MEAN_PCT)
    return not low <= 100 * (mean_mmhg - diastolic_mmhg) <= high
