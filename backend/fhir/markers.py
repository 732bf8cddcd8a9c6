"""A scan's markers as observations."""

from collections.abc import Iterator

from backend.fhir import codes
from backend.fhir.codes import Json, concept, quantity
from backend.fhir.form import Form, filled
from backend.fhir.loading import Scan, Visit
from backend.fhir.vitals import CONDITIONS, absent, vital_sign
from pulsewave.markers import MARKERS, Marker

_HEART_RATE = "heart_rate_bpm"
_NOT_AT_ONE_SITE = {"pwv_regional_m_s", _HEART_RATE}


def scan_observations(form: Form, visit: Visit, scan: Scan) -> Iterator[Json]:
    """A marker that only a replaced result had is sent as absent, to take that value back."""
    recording, result = scan.recording, scan.results[-1]
    posture = concept(codes.SNOMED, codes.POSTURES[recording.posture], recording.posture.value)
    position = f"{codes.PROFILES}/observation-bodyPosition"
    common = {
        "extension": [{"url": position, "valueCodeableConcept": posture}],
        "status": "amended" if result.revision > 1 else "final",
        "note": [{"text": note} for note in _notes(form, scan)],
    }
    for name, marker in MARKERS.items():
        if all(each.markers.get(name) is None for each in scan.results):
            continue
        found = common | _value(form, scan, marker) | {"method": _method(marker)}
        if name == _HEART_RATE:
            key = form.part_id(visit, "heartrate", recording.id, scan.number)
            yield vital_sign(form, visit, "heartrate", key, recording.started_at) | found
        yield {
            **form.resource("Observation", form.part_id(visit, name, recording.id, scan.number)),
            "category": [concept(f"{codes.HL7}/observation-category", "exam", "Exam")],
            "code": codes.marker_code(marker),
            **form.about(visit, recording.started_at),
            **found,
            **filled(bodySite=_site(scan, marker), component=_spreads(scan, marker)),
        }


def _value(form: Form, scan: Scan, marker: Marker) -> Json:
    result = scan.results[-1]
    value = result.markers.get(marker.name)
    if value is None:
        reason = None if form.deidentified else result.missing.get(marker.name) or result.reason
        return absent(reason or "The current result has no value.")
    if marker.classify:
        return {"valueCodeableConcept": {"text": value}}
    return {"valueQuantity": quantity(value, marker.unit)}


def _method(marker: Marker) -> Json:
    kind = "An estimate, not a measurement. " if codes.is_estimate(marker) else ""
    return concept(codes.MARKER_SYSTEM, marker.name, f"{kind}{marker.label}: {marker.definition}")


def _site(scan: Scan, marker: Marker) -> Json | None:
    side = scan.recording.side
    if marker.name in _NOT_AT_ONE_SITE:
        return None
    if scan.recording.is_imported:
        return {"text": f"{side.capitalize()} side; the artery was not recorded"}
    return concept(codes.SNOMED, codes.CAROTIDS[side], f"{side.capitalize()} common carotid artery")


def _spreads(scan: Scan, marker: Marker) -> list[Json]:
    result, components = scan.results[-1], []
    for words, ends in (
        ("95% interval over the scan's beats", result.intervals.get(marker.name)),
        ("95% range from beats, walls, scale, cuff and method", result.ranges.get(marker.name)),
    ):
        if ends and not marker.classify and None not in ends:
            low, high = (quantity(end, marker.unit) for end in ends)
            components.append({"code": {"text": words}, "valueRange": {"low": low, "high": high}})
    return components


def _notes(form: Form, scan: Scan) -> Iterator[str]:
    recording, result = scan.recording, scan.results[-1]
    yield CONDITIONS[recording.condition]
    yield (
        f"Scan {scan.number}; source: {recording.source}; good beats: {result.good_beats}; "
        f"algorithm version: {result.algorithm_version}."
    )
    if recording.signal_version:
        kind = recording.signal_kind or "not known"
        yield f"Kind of signal: {kind}; signal version: {recording.signal_version}."
    if result.irregular_rhythm:
        yield "The rhythm was irregular, which makes every value less sure."
    if not form.deidentified:
        yield from result.notes
