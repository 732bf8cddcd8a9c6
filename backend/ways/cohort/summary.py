"""The cohort page's numbers. The API gives `CohortSummary` as it is, so its fields are public."""

from dataclasses import dataclass

from pydantic import Field, field_validator
from sqlalchemy import text
from sqlalchemy.orm import Session

from backend.records.clinical.pressure import Guideline
from backend.records.cohort_filters import Filters
from backend.records.models.accounts import User
from backend.ways.cohort import counts, people
from frontend.language import gettext
from pulsewave.markers import MARKERS

PLOTTED_MARKERS = {name: marker for name, marker in MARKERS.items() if not marker.classify}
# Compiling these queries takes longer than it saves, and their sorts would spill early.
_PLANNING = text("SELECT set_config('jit', 'off', true), set_config('work_mem', '64MB', true)")


class View(Filters):
    marker: str = Field(default="beta", description="The name of a marker that is a number.")
    group_by: people.Grouping = people.Grouping.SEX

    @field_validator("marker")
    @classmethod
    def _is_a_number(cls, name: str) -> str:
        if name not in PLOTTED_MARKERS:
            raise ValueError(gettext("Choose a marker that is a number."))
        return name


@dataclass(frozen=True)
class MarkerSummary:
    """`n` people have a value. If `sampled`, they are those of a random sample of the cohort.

    With more than one of `signals`, unlike scans are pooled. The signal's filters part them.
    """

    name: str
    n: int
    sampled: bool
    postures: list[str]
    by_age: people.MarkerByAge
    by_group: people.MarkerByGroup
    signals: list[people.SignalCount]


@dataclass(frozen=True)
class CohortSummary:
    training: bool
    attendance: counts.Attendance
    operators: list[counts.UsableScans]
    devices: list[counts.UsableScans]
    pressure_classes: dict[Guideline, list[counts.PressureClass]]
    marker: MarkerSummary


def summarise(db: Session, view: View, *, by: User | None) -> CohortSummary:
    view.check(db).audit(db, by, "cohort.view")
    db.execute(_PLANNING)
    operators, devices = counts.usable_scans(db, view)
    values, sampled = people.latest_values(db, view, view.marker, view.group_by)
    return CohortSummary(
        training=view.training,
        attendance=counts.attendance(db, view),
        operators=operators,
        devices=devices,
        pressure_classes=counts.pressure_classes(db, view),
        marker=MarkerSummary(
            name=view.marker,
            n=len(values),
            sampled=sampled,
            postures=sorted({person.posture for person in values}),
            by_age=people.by_age(values),
            by_group=people.by_group(values, view.group_by),
            signals=people.signals(values),
        ),
    )
