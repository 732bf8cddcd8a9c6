"""A subject's visits, and the course of their pressure and markers."""

from dataclasses import dataclass
from uuid import UUID

from sqlalchemy.orm import Session

from backend.records.audit.log import audit
from backend.records.models.accounts import User
from backend.records.models.subjects import Subject
from backend.records.reference.centiles import References, references_for
from backend.records.review.case import Case, cases_of
from backend.records.subjects.lookup import current_subject
from backend.records.visits.visits import visits_of
from backend.ways.review import courses


@dataclass(frozen=True)
class History:
    """Visits are newest first."""

    subject: Subject
    visits: list[Case]
    cuff: list[courses.Course]
    like_scans: list[courses.LikeScans]
    references: References

    @property
    def centiles_pending(self) -> bool:
        return self.references.pending


def view_history(db: Session, subject_id: UUID, *, by: User) -> History:
    """Read a subject's history, and note who looked. A merged duplicate gives its survivor's."""
    subject = current_subject(db, subject_id)
    audit(db, by, "subject.view", subject)
    records = visits_of(db, subject)
    scans = courses.scans_by_setup(records)
    keys = {courses.cuff_peers(r.visit) for r in records if r.resting_cuff}
    keys |= {setup.peers(visit) for setup in scans for visit in scans[setup]}
    references = references_for(db, subject, keys)
    return History(
        subject=subject,
        visits=cases_of(db, records),
        cuff=courses.cuff_courses(records, references),
        like_scans=courses.marker_courses(scans, references),
        references=references,
    )
