"""Keep operators to their camps' records, by the keys in a route's path."""

from collections.abc import Collection, Mapping
from functools import cache
from typing import Any
from uuid import UUID

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Select, Uuid, bindparam, select
from sqlalchemy.orm import Session

from backend.accounts.models import Role, User
from backend.camps.models import Camp
from backend.camps.teams import admits
from backend.database.base import Record
from backend.errors import ForbiddenError
from backend.imports.models import Import
from backend.screening.models import CuffReading, Recording, ScreeningSession
from backend.subjects.lookup import current_subject
from frontend.language import gettext

_OF_SESSION: dict[str, type[Record]] = {
    "recording_id": Recording,
    "reading_id": CuffReading,
    "import_id": Import,
}
# A slip's `code` opens no more than a search does.
# A clip, with its pictures by `number`, is named under a visit, and `clip_in` keeps it to that one.
_CHECKED_ELSEWHERE = ("code", "clip_id", "number")
CHECKED_KEYS = frozenset({"camp_id", "session_id", "subject_id", *_CHECKED_ELSEWHERE, *_OF_SESSION})

# The routes' own parser, so that no spelling of a key gets past this check and into a route.
_KEY = TypeAdapter(UUID)


def require_reach(db: Session, user: User, keys: Mapping[str, Any]) -> None:
    """Refuse an operator another camp's record. A key of nothing is left for the route to report.

    Under one of their camps an operator may name any subject, since that is how a visit begins.
    """
    if user.role is not Role.OPERATOR:
        return
    for name, text in keys.items():
        try:
            key = _KEY.validate_python(text)
        except ValidationError:
            continue
        if name == "subject_id":
            if "camp_id" not in keys and not seen_by(db, user, [current_subject(db, key).id]):
                raise ForbiddenError(gettext("Start a visit for this person first."))
        elif name in _CHECKED_ELSEWHERE:
            continue
        elif db.scalar(_admitted(name), {"user": user.id, "key": key}) is False:
            raise ForbiddenError(gettext("This belongs to a camp that you do not work in."))


@cache
def _admitted(name: str) -> Select[Any]:
    camps, key = select(admits(bindparam("user"))).select_from(Camp), bindparam("key", type_=Uuid)
    if name == "camp_id":
        return camps.where(Camp.id == key)
    sessions = camps.join(ScreeningSession)
    if name == "session_id":
        return sessions.where(ScreeningSession.id == key)
    record = _OF_SESSION[name]
    return sessions.join(record).where(record.id == key)


def seen_by(db: Session, operator: User, subject_ids: Collection[UUID]) -> set[UUID]:
    """Those of the subjects who have had a visit in one of the operator's camps."""
    whose = ScreeningSession.subject_id
    return set(
        db.scalars(select(whose).join(Camp).where(whose.in_(subject_ids), admits(operator.id)))
    )
