"""Whether a visit is still going on."""

from datetime import timedelta

from backend.ground.database.base import now
from backend.records.models.visits import Visit

# How long a visit may run on past midnight, counted from its start.
LONGEST_VISIT = timedelta(hours=6)


def is_current(visit: Visit) -> bool:
    """Whether the subject may still be at the camp on this visit."""
    at = now()
    return visit.day == visit.camp.day_of(at) or at - visit.started_at < LONGEST_VISIT
