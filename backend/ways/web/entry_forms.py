"""Read a subject's details and consent from a page's fields, and fill those fields."""

import re
from datetime import date
from typing import TypeVar

from pydantic import BaseModel

from backend.ground.errors import InvalidError
from backend.records.models.subjects import Subject
from backend.ways.web.forms import Form
from frontend.language import gettext

_ModelT = TypeVar("_ModelT", bound=BaseModel)
_BIRTH_FIELDS = ("birth_year", "birth_month", "birth_day")


def parse_entry(form: Form, model: type[_ModelT]) -> _ModelT:
    """A birth date comes as three numbers, and choosing how consent was given records it."""
    values = {"consent": "true" if form.values.get("consent_method") else "false"} | form.values
    parts = [values.get(name, "").strip() for name in _BIRTH_FIELDS]
    if any(parts):
        values["birth_date"] = _date(*parts).isoformat()
    return Form(values).parse(model)


def _date(year: str, month: str, day: str) -> date:
    if not re.fullmatch(r"\d{4} \d{1,2} \d{1,2}", f"{year} {month} {day}"):
        message = gettext("Enter the day, the month and all four digits of the year.")
        raise InvalidError(message, field="birth_date")
    try:
        return date(int(year), int(month), int(day))
    except ValueError:
        message = gettext("There is no such date. Check the day and the month.")
        raise InvalidError(message, field="birth_date") from None


def details_form(subject: Subject, today: date) -> Form:
    born = subject.birth_date
    values: dict[str, object] = {"name": subject.name, "sex": subject.sex}
    values |= {"phone": subject.phone or "", "place": subject.place or ""}
    if subject.birth_date_estimated:
        values["age_years"] = subject.age_on(today)
    else:
        values |= dict(zip(_BIRTH_FIELDS, (born.year, born.month, born.day), strict=True))
    values["revision"] = subject.revision
    return Form({name: str(value) for name, value in values.items()})
