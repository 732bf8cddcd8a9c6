"""HTML forms: what was typed, and what is wrong with it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated, TypeVar
from uuid import uuid4

from fastapi import Depends, Request
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from sqlalchemy.orm import Session

from backend.ground.errors import RefusedError
from backend.ground.inputs import ascii_digits
from frontend.language import gettext, gettext_noop

_ModelT = TypeVar("_ModelT", bound=BaseModel)

_PLAIN_WORDS = {
    "missing": gettext_noop("This is needed."),
    "value_error": "{error}",
    "enum": gettext_noop("Choose one of these."),
    "literal_error": gettext_noop("Choose one of these."),
    "bool_parsing": gettext_noop("Choose one of these."),
    "finite_number": gettext_noop("Enter a number."),
    "int_parsing": gettext_noop("Enter a whole number."),
    "float_parsing": gettext_noop("Enter a number."),
    "date_from_datetime_parsing": gettext_noop("Enter a real date."),
    "greater_than_equal": gettext_noop("Enter {ge:g} or more."),
    "less_than_equal": gettext_noop("Enter {le:g} or less."),
    "string_too_short": gettext_noop("Use at least {min_length} characters."),
    "string_too_long": gettext_noop("Use at most {max_length} characters."),
}


@dataclass
class Form:
    """`errors` is keyed by field, and by the empty string for the form as a whole."""

    values: dict[str, str] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    status_code: int = 200

    @property
    def request_key(self) -> str:
        return self.values.get("request_key") or str(uuid4())

    def parse(self, model: type[_ModelT]) -> _ModelT:
        """An empty field is an unanswered one. A number may be typed in any script's digits."""
        answered = {
            name: text if "password" in name else _as_figure(text)
            for name, text in self.values.items()
            if text.strip()
        }
        asked = {about.alias or name for name, about in model.model_fields.items()}
        return model.model_validate({k: v for k, v in answered.items() if k in asked})

    @contextmanager
    def attempt(self, db: Session) -> Iterator[None]:
        """If the block is refused, undo it, note why, and go on to show the form again."""
        try:
            with db.begin_nested():
                yield
        except (ValidationError, RefusedError) as error:
            self.refuse(error)

    def refuse(self, error: ValidationError | RefusedError) -> None:
        if isinstance(error, ValidationError):
            self.errors = {_field_of(each): _plain(each) for each in error.errors()}
            self.status_code = 422
        else:
            self.errors = {error.field or "": str(error)}
            self.status_code = error.status_code


def _as_figure(text: str) -> str:
    return ascii_digits(text) if re.fullmatch(r"[\d\s.+-]+", text) else text


def _field_of(error: ErrorDetails) -> str:
    return str(error["loc"][0]) if error["loc"] else ""


def _plain(error: ErrorDetails) -> str:
    words = _PLAIN_WORDS.get(error["type"])
    return gettext(words).format(**error.get("ctx", {})) if words else f"{error['msg']}."


async def _posted(request: Request) -> Form:
    fields = await request.form()
    return Form({name: value for name, value in fields.items() if isinstance(value, str)})


Posted = Annotated[Form, Depends(_posted)]
