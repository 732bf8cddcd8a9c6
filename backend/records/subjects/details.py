"""A subject's details as they are entered, and their checks."""

import re
from datetime import date, timedelta
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from backend.ground.errors import InvalidError
from backend.ground.inputs import Input, Line, ascii_digits
from backend.records.models.subjects import Sex
from backend.records.subjects.spelling import words_of
from frontend.language import gettext

MAX_AGE_YEARS = 120

_YEAR = timedelta(days=365.25)


def _name(text: str) -> str:
    if not words_of(text):
        raise ValueError(gettext("Enter a name."))
    return text


def _phone(text: str) -> str:
    text = ascii_digits(text)
    if not re.fullmatch(r"\+?[0-9]{6,15}", re.sub(r"[ ()-]", "", text)):
        raise ValueError(gettext("Enter 6 to 15 digits, or leave this empty."))
    return text


class Details(Input):
    """Give either `birth_date` or `age_years`."""

    name: Annotated[Line, AfterValidator(_name)]
    sex: Sex
    birth_date: date | None = None
    age_years: int | None = Field(default=None, ge=0, le=MAX_AGE_YEARS, validate_default=True)
    phone: Annotated[Line, AfterValidator(_phone)] | None = None
    place: Line | None = None

    @field_validator("age_years")
    @classmethod
    def _age_or_birth_date(cls, age_years: int | None, given: ValidationInfo) -> int | None:
        """Checked with the other fields, so that a form shows all that it lacks at once."""
        if age_years is None and given.data.get("birth_date", "refused") is None:
            raise ValueError(gettext("Enter either the age or the birth date."))
        return age_years

    def columns(self, today: date) -> dict[str, object]:
        """The details as a subject's row holds them."""
        birth_date = born_on(self.birth_date, self.age_years, today)
        born = {"birth_date": birth_date, "birth_date_estimated": self.birth_date is None}
        return self.model_dump(include={"name", "sex", "phone", "place"}) | born


def born_on(birth_date: date | None, age_years: int | None, today: date) -> date:
    """The birth date if it is possible, or an estimate from the age."""
    if birth_date is None and age_years is not None:
        # Halfway between two birthdays is the best guess.
        return today - _YEAR * (age_years + 0.5)
    if birth_date is None or age_years is not None:
        message = gettext("Enter either the age or the birth date.")
        raise InvalidError(message, field="age_years")
    if not today - _YEAR * (MAX_AGE_YEARS + 1) < birth_date <= today:
        message = gettext("Enter a date in the last %(years)d years.")
        raise InvalidError(message % {"years": MAX_AGE_YEARS}, field="birth_date")
    return birth_date
