"""A visit's vital signs, and the subject's age at it."""

from collections.abc import Iterator
from datetime import datetime
from uuid import UUID

from backend.records.clinical.body import body_mass
from backend.records.cohort_filters import AGE_CAP_YEARS
from backend.records.models.visits import Condition, Intake
from backend.ways.fhir.codes import HL7, LOINC, PROFILES, Json, concept, quantity
from backend.ways.fhir.form import Form
from backend.ways.fhir.loading import ExportedVisit

CONDITIONS = {Condition.REST: "At rest.", Condition.POST_EXERCISE: "After exercise."}

# By the name of FHIR's profile.
_SIGNS = {
    "bp": ("85354-9", "Blood pressure"),
    "heartrate": ("8867-4", "Heart rate"),
    "bodyheight": ("8302-2", "Body height"),
    "bodyweight": ("29463-7", "Body weight"),
    "bmi": ("39156-5", "Body mass index"),
}
_BODY_UNITS = {"bodyheight": "cm", "bodyweight": "kg", "bmi": "kg/m²"}


def vital_sign(form: Form, visit: ExportedVisit, sign: str, key: UUID, at: datetime) -> Json:
    return {
        **form.resource("Observation", key, f"{PROFILES}/vitalsigns", f"{PROFILES}/{sign}"),
        "category": [concept(f"{HL7}/observation-category", "vital-signs", "Vital signs")],
        "code": concept(LOINC, *_SIGNS[sign]),
        **form.about(visit, at),
    }


def absent(reason: str) -> Json:
    return {"dataAbsentReason": concept(f"{HL7}/data-absent-reason", "unknown", reason)}


def pressures(form: Form, exported: ExportedVisit) -> Iterator[Json]:
    """A correction keeps the id of the reading as it was first entered."""
    corrections = {reading.replaces_id: reading for reading in exported.readings}
    for number, first in enumerate((r for r in exported.readings if not r.replaces_id), 1):
        reading = first
        while reading.id in corrections:
            reading = corrections[reading.id]
        if reading.replaced_at:
            continue
        parts = [
            ("8480-6", "Systolic pressure", reading.systolic_mmhg),
            ("8462-4", "Diastolic pressure", reading.diastolic_mmhg),
            ("8478-0", "Mean pressure", reading.mean_mmhg),
        ]
        notes = [CONDITIONS[reading.condition]]
        if exported.visit.irregular_rhythm:
            notes.append("The pulse was irregular in this visit, which makes a cuff unreliable.")
        key = form.part_id(exported, "bp", first.id, number)
        yield vital_sign(form, exported, "bp", key, reading.taken_at) | {
            "status": "final" if reading is first else "corrected",
            "method": {"text": "Arm cuff"},
            "note": [{"text": note} for note in notes],
            "component": [
                {"code": concept(LOINC, code, label), "valueQuantity": quantity(value, "mmHg")}
                for code, label, value in parts
                if value is not None
            ],
        }
        if reading.pulse_bpm is not None:
            key = form.part_id(exported, "pulse", first.id, number)
            is_changed = reading.pulse_bpm != first.pulse_bpm
            yield vital_sign(form, exported, "heartrate", key, reading.taken_at) | {
                "status": "corrected" if is_changed else "final",
                "method": {"text": "Arm cuff"},
                "note": [{"text": note} for note in notes],
                "valueQuantity": quantity(reading.pulse_bpm, "beats/min"),
            }


def body_size(form: Form, visit: ExportedVisit) -> Iterator[Json]:
    current = next((intake for intake in visit.intakes if not intake.replaced_at), None)
    if current is None:
        return
    for sign, value in _sizes(current).items():
        entered = {_sizes(intake)[sign] for intake in visit.intakes} - {None}
        if entered:
            yield {
                **vital_sign(form, visit, sign, form.part_id(visit, sign), current.entered_at),
                "status": "final" if entered == {value} else "corrected",
                **(
                    absent("The earlier value was removed.")
                    if value is None
                    else {"valueQuantity": quantity(value, _BODY_UNITS[sign])}
                ),
            }


def age(form: Form, exported: ExportedVisit) -> Json:
    """It stands in for a birth date that is estimated or withheld."""
    years = form.subject.age_on(exported.visit.day)
    value = quantity(years, "years")
    if form.deidentified and years >= AGE_CAP_YEARS:
        value |= {"value": AGE_CAP_YEARS, "comparator": ">="}
    is_stated = form.subject.birth_date_estimated
    return {
        **form.resource("Observation", form.part_id(exported, "age")),
        "status": "final",
        "code": {"text": "Age at the visit"},
        **form.about(exported, exported.visit.started_at),
        "valueQuantity": value,
        "method": {"text": "Estimated from a stated age" if is_stated else "From the birth date"},
    }


def _sizes(intake: Intake) -> dict[str, float | None]:
    mass = body_mass(intake.height_cm, intake.weight_kg)
    bmi = mass.bmi_kg_m2 if mass else None
    return {"bodyheight": intake.height_cm, "bodyweight": intake.weight_kg, "bmi": bmi}
