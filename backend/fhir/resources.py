"""A subject's resources. Each comes after those that it refers to."""

from collections.abc import Iterator

from backend.fhir import vitals
from backend.fhir.codes import HL7, PSEUDONYM_SYSTEM, SUBJECT_SYSTEM, Json, coding, concept
from backend.fhir.form import Form, filled
from backend.fhir.loading import Person, Visit
from backend.fhir.markers import scan_observations

_STATEMENT = "PulseCamp screens; it does not diagnose. It is not a certified medical device."
_IRREGULAR_PULSE = concept("http://snomed.info/sct", "61086009", "Irregular pulse")


def resources_of(person: Person, *, deidentified: bool, bundled: bool) -> Iterator[Json]:
    form = Form(person.subject, deidentified, bundled)
    yield _patient(form, person)
    for visit in person.visits:
        yield _encounter(form, visit)
        observations = [
            vitals.age(form, visit),
            *vitals.pressures(form, visit),
            *vitals.body_size(form, visit),
            *(each for scan in visit.scans for each in scan_observations(form, visit, scan)),
        ]
        yield from observations
        yield _report(form, visit, observations)


def _patient(form: Form, person: Person) -> Json:
    subject = person.subject
    patient = form.resource("Patient", form.patient_id) | {"gender": subject.sex.value}
    if form.deidentified:
        return patient | {"identifier": [{"system": PSEUDONYM_SYSTEM, "value": subject.pseudonym}]}
    codes = [("usual", subject.code), *(("old", code) for code in person.other_codes)]
    return patient | filled(
        identifier=[{"use": use, "system": SUBJECT_SYSTEM, "value": code} for use, code in codes],
        name=[{"text": subject.name}],
        birthDate=None if subject.birth_date_estimated else subject.birth_date.isoformat(),
        telecom=subject.phone and [{"system": "phone", "value": subject.phone}],
        address=subject.place and [{"text": subject.place}],
    )


def _encounter(form: Form, visit: Visit) -> Json:
    session = visit.session
    return form.resource("Encounter", form.visit_id(visit)) | filled(
        status="finished" if session.finished_at or session.signed_off_at else "unknown",
        **{"class": coding(f"{HL7}/v3-ActCode", "FLD")},
        subject=form.reference("Patient", form.patient_id),
        period={"start": form.time(visit, session.started_at)},
        location=None if form.deidentified else [{"location": {"display": session.camp.name}}],
    )


def _report(form: Form, visit: Visit, observations: list[Json]) -> Json:
    return {
        **form.resource("DiagnosticReport", form.part_id(visit, "report")),
        "status": "final" if visit.session.signed_off_at else "preliminary",
        "code": {"text": "Blood pressure and arterial stiffness screening"},
        **form.about(visit, visit.session.started_at),
        "result": [form.reference("Observation", each["id"]) for each in observations],
        "conclusion": " ".join(_conclusion(form, visit)),
        **filled(conclusionCode=[_IRREGULAR_PULSE] if visit.session.irregular_rhythm else None),
    }


def _conclusion(form: Form, visit: Visit) -> Iterator[str]:
    if form.subject.training:
        yield "Training data, not about a real person."
    session = visit.session
    if session.pressure_class:
        mean = f"{session.systolic_mmhg:.0f}/{session.diastolic_mmhg:.0f}"
        yield f"Mean resting pressure: {mean} mmHg."
    yield f"Next step: {session.advice_in_words}."
    if session.is_child:
        yield "Under 18: the next step uses the limits for adults."
    if session.irregular_rhythm:
        yield "The rhythm was irregular in a scan, so cuff readings may be unreliable."
        yield "An ECG is advised."
    for referral in visit.referrals:
        yield f"Referred; urgency: {referral.urgency.replace('_', ' ')}."
        typed = {"Reason": referral.reason, "Referred to": referral.destination}
        if not form.deidentified:
            yield from (f"{label}: {text.rstrip('.')}." for label, text in typed.items() if text)
    if not visit.referrals:
        yield "No referral stands."
    if not any(scan.results[-1].status == "ok" for scan in visit.scans):
        yield "This report holds no usable scan."
    yield _STATEMENT
