"""Body mass index and its classes, as data that a clinician can check on one page."""

from collections.abc import Sequence
from dataclasses import dataclass

from frontend.language import gettext_noop


@dataclass(frozen=True)
class WeightClass:
    """Begins at `bmi_kg_m2`."""

    name: str
    label: str
    bmi_kg_m2: float = 0


def _scheme(overweight_kg_m2: float, obese_kg_m2: float) -> Sequence[WeightClass]:
    return (
        WeightClass("underweight", gettext_noop("Underweight range")),
        WeightClass("normal", gettext_noop("Normal range"), 18.5),
        WeightClass("overweight", gettext_noop("Overweight range"), overweight_kg_m2),
        WeightClass("obese", gettext_noop("Obese range"), obese_kg_m2),
    )


WHO_CLASSES = _scheme(overweight_kg_m2=25, obese_kg_m2=30)
INDIAN_CLASSES = _scheme(overweight_kg_m2=23, obese_kg_m2=25)


@dataclass(frozen=True)
class BodyMass:
    bmi_kg_m2: float
    who: WeightClass
    indian: WeightClass


def body_mass(height_cm: float | None, weight_kg: float | None) -> BodyMass | None:
    """None unless both are known. The index is judged as it is shown: to one decimal."""
    if height_cm is None or weight_kg is None:
        return None
    # The same steps as in the cohort's SQL, so that both round a half alike.
    bmi = round(1e5 * weight_kg / (height_cm * height_cm)) / 10
    who, indian = (
        next(each for each in reversed(scheme) if bmi >= each.bmi_kg_m2)
        for scheme in (WHO_CLASSES, INDIAN_CLASSES)
    )
    return BodyMass(bmi, who, indian)
