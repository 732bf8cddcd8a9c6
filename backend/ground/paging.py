"""The one way in which the API gives a list: a page of `items`, and where the next one starts."""

import re
from collections.abc import Sequence
from typing import Annotated, Generic, Self, TypeVar
from uuid import UUID

from pydantic import Field

from backend.ground.errors import InvalidError
from backend.ground.outputs import Output
from frontend.language import gettext

PAGE_ITEMS = 100

After = Annotated[str | None, Field(description="The `next_after` of the page before.")]
ItemT = TypeVar("ItemT")


class Page(Output, Generic[ItemT]):
    """Each list has a subclass, whose name is that of its schema."""

    items: list[ItemT]
    next_after: str | None = Field(description="The next page's `after`, or null on the last.")

    @classmethod
    def cut_from(cls, rows: Sequence[object], after: str | None) -> Self:
        """A page of a list that is short enough to be read whole."""
        start = position_in(after)
        end = start + PAGE_ITEMS
        return cls.model_validate({"items": rows[start:end], "next_after": onward(end, len(rows))})


def onward(end: int, total: int) -> str | None:
    """The `next_after` of a list that is paged by position."""
    return str(end) if end < total else None


def position_in(after: str | None) -> int:
    if after and not re.fullmatch("[0-9]{1,9}", after):
        raise no_such_page()
    return int(after or 0)


def key_in(after: str) -> UUID:
    try:
        return UUID(after)
    except ValueError:
        raise no_such_page() from None


def no_such_page() -> InvalidError:
    return InvalidError(gettext("There is no such page."), field="after")
