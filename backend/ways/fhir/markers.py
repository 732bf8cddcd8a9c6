"""A scan's markers as observations."""

from collections.abc import Iterator

from backend.ways.fhir import codes
from backend.ways.fhir.codes import Json, concept, quantity
from backend.ways.fhir.form import Form, filled
from backend.ways.fhir.loading import ExportedScan, ExportedVisit
from backend.ways.fhir.vitals import CONDITIONS, absent, vital_sign
from pulsewave.markers import MARKERS, Marker

_HEART_RATE = "heart_rate_bpm"
_NOT_AT_ONE_SITE = {"pwv_regional_m_s", _HEART_RATE}


def scan_observations(form: Form, visit: ExportedVisit, scanned: ExportedScan) -> Iterator[Json]:
    """A marker that only a replaced result had is sent as absent, to take that value back."""
    scan, result = scanned.scan, scanned.results[-1]
    posture = concept(codes.SNOMED, codes.POSTURES[scan.posture], scan.posture.value)
    position = f"{codes.PROFILES}/observation-bodyPosition"
    common = {
        "extension": [{"url": position, "valueCodeableConcept": posture}],
        "status": "amended" if result.revision > 1 else "final",
        "note": [{"text": note} for note in _notes(form, scanned)],
    }
    for name, marker in MARKERS.items():
        if all(each.markers.get(name) is None for each in scanned.results):
            continue
        found = common | _value(form, scanned, marker) | {"method": _method(marker)}
        if name == _HEART_RATE:
            key = form.part_id(visit, "heartrate", scan.id, scanned.number)
            yield vital_sign(form, visit, "heartrate", key, scan.started_at) | found
        yield {
            **form.resource("Observation", form.part_id(visit, name, scan.id, scanned.number)),
            "category": [concept(f"{codes.HL7}/observation-category", "exam", "Exam")],
            "code": codes.marker_code(marker),
            **form.about(visit, scan.started_at),
            **found,
            **filled(bodySite=_site(scanned, marker), component=_spreads(scanned, marker)),
        }


def _value(form: Form, scan: ExportedScan, marker: Marker) -> Json:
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


def _site(scanned: ExportedScan, marker: Marker) -> Json | None:
    side = scanned.scan.side
    if marker.name in _NOT_AT_ONE_SITE:
        return None
    if scanned.scan.is_imported:
        return {"text": f"{side.capitalize()} side; the artery was not recorded"}
    return concept(codes.SNOMED, codes.CAROTIDS[side], f"{side.capitalize()} common carotid artery")


def _spreads(scan: ExportedScan, marker: Marker) -> list[Json]:
    result, components = scan.results[-1], []
    for words, ends in (
        ("95% interval over the scan's beats", result.intervals.get(marker.name)),
        ("95% range from beats, walls, scale, cuff and method", result.ranges.get(marker.name)),
    ):
        if ends and not marker.classify and None not in ends:
            low, high = (quantity(end, marker.unit) for end in ends)
            components.append({"code": {"text": words}, "valueRange": {"low": low, "high": high}})
    return components


def _notes(form: Form, scanned: ExportedScan) -> Iterator[str]:
    scan, result = scanned.scan, scanned.results[-1]
    yield CONDITIONS[scan.condition]
    yield (
        f"Scan {scanned.number}; source: {scan.source}; good beats: {result.good_beats}; "
        f"algorithm version: {result.algorithm_version}."
    )
    if scan.signal_version:
        kind = scan.signal_kind or "not known"
        yield f"Kind of signal: {kind}; signal version: {scan.signal_version}."
    if result.irregular_rhythm:
        yield "The rhythm was irregular, which makes every value less sure."
    if not form.deidentified:
        yield from result.notes
