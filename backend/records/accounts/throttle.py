"""Count attempts in Postgres, so that a limit holds across processes and restarts."""

import math
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import case, delete, or_, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session
from starlette.requests import HTTPConnection

from backend.ground.database.base import now
from backend.ground.errors import TooManyError
from backend.records.accounts.tokens import hash_token
from backend.records.models.accounts import Tally
from frontend.language import gettext


@dataclass(frozen=True)
class Limit:
    """So many attempts in a window that opens with the first of them."""

    name: str
    attempts: int
    window: timedelta

    def on(self, *whose: object) -> "Allowance":
        # Hashed, since what is typed as a username is sometimes a password.
        return Allowance(self, hash_token(repr((self.name, *map(str, whose)))))


@dataclass(frozen=True)
class Allowance:
    limit: Limit
    key: str


def address_of(connection: HTTPConnection) -> str:
    return connection.client.host if connection.client else ""


def spend(db: Session, *allowances: Allowance) -> None:
    """Count one attempt against each. If one is used up, refuse, and count against none.

    The count is part of the caller's transaction: commit it whatever comes of the attempt.
    """
    at = now()
    with db.begin_nested():
        for allowance in _in_lock_order(allowances):
            ends_at = at + allowance.limit.window
            # A window that ends too far ahead was opened before the clock was set back.
            over = or_(Tally.ends_at <= at, Tally.ends_at > ends_at + allowance.limit.window)
            counted = insert(Tally).values(key=allowance.key, attempts=1, ends_at=ends_at)
            counted = counted.on_conflict_do_update(
                index_elements=[Tally.key],
                set_={
                    "attempts": case((over, 1), else_=Tally.attempts + 1),
                    "ends_at": case((over, ends_at), else_=Tally.ends_at),
                },
            )
            attempts, ends_at = db.execute(counted.returning(Tally.attempts, Tally.ends_at)).one()
            if attempts > allowance.limit.attempts:
                raise too_many((ends_at - at).total_seconds())
    stale = select(Tally.key).where(Tally.ends_at <= at).with_for_update(skip_locked=True)
    db.execute(delete(Tally).where(Tally.key.in_(stale)))


def refund(db: Session, *allowances: Allowance) -> None:
    """Take back an attempt that proved honest."""
    for allowance in _in_lock_order(allowances):
        spent = update(Tally).where(Tally.key == allowance.key, Tally.attempts > 0)
        db.execute(spent.values(attempts=Tally.attempts - 1))


def too_many(wait_s: float) -> TooManyError:
    message = gettext("Too many attempts. Try again in {minutes} min.")
    return TooManyError(message.format(minutes=math.ceil(wait_s / 60)), wait_s=math.ceil(wait_s))


def _in_lock_order(allowances: tuple[Allowance, ...]) -> list[Allowance]:
    return sorted(allowances, key=lambda allowance: allowance.key)
