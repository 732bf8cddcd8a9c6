"""What differs between forms of export: ids, references, times and labels."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID, uuid5

from backend.records.models.subjects import Subject
from backend.ways.fhir.codes import HL7, PSEUDONYM_SYSTEM, Json, coding
from backend.ways.fhir.loading import ExportedVisit


@dataclass(frozen=True)
class Form:
    """De-identified ids are made from no key, for keys could be tried against them."""

    subject: Subject
    deidentified: bool
    bundled: bool

    @property
    def patient_id(self) -> UUID:
        if self.deidentified:
            return uuid5(UUID(PSEUDONYM_SYSTEM), self.subject.pseudonym)
        return self.subject.id

    def visit_id(self, exported: ExportedVisit) -> UUID:
        if self.deidentified:
            return uuid5(self.patient_id, f"{self._shifted_day(exported)} {exported.number}")
        return exported.visit.id

    def part_id(
        self, visit: ExportedVisit, name: str, key: UUID | None = None, number: int = 0
    ) -> UUID:
        """Of something in a visit, or in the scan or reading that has this key and number."""
        if key and not self.deidentified:
            return uuid5(key, name)
        return uuid5(self.visit_id(visit), f"{name} {number}")

    def time(self, exported: ExportedVisit, moment: datetime) -> str:
        if self.deidentified:
            return self._shifted_day(exported)
        return exported.visit.camp.local(moment).isoformat(timespec="seconds")

    def reference(self, kind: str, key: UUID | str) -> Json:
        return {"reference": f"urn:uuid:{key}" if self.bundled else f"{kind}/{key}"}

    def resource(self, kind: str, key: UUID, *profiles: str) -> Json:
        labels = []
        if self.subject.training:
            labels.append(coding(f"{HL7}/v3-ActReason", "HTEST"))
        if self.deidentified:
            labels.append(coding(f"{HL7}/v3-ObservationValue", "PSEUDED"))
        meta = filled(profile=list(profiles), security=labels)
        return filled(resourceType=kind, id=str(key), meta=meta)

    def about(self, visit: ExportedVisit, moment: datetime) -> Json:
        return {
            "subject": self.reference("Patient", self.patient_id),
            "encounter": self.reference("Encounter", self.visit_id(visit)),
            "effectiveDateTime": self.time(visit, moment),
        }

    def _shifted_day(self, exported: ExportedVisit) -> str:
        return (exported.visit.day + timedelta(days=self.subject.date_shift_days)).isoformat()


def filled(**elements: object) -> Json:
    """FHIR allows no null, and no empty text, list or object."""
    return {name: value for name, value in elements.items() if value not in (None, "", [], {})}
