"""Reasons and notes are codes in the database, and sentences everywhere else in the server."""

import json
from typing import Annotated, Any

from pydantic import (
    PlainSerializer,
    SerializationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
)
from sqlalchemy import Dialect, TypeDecorator
from sqlalchemy.dialects.postgresql import JSONB

from pulsewave.reasons.catalogue import WORDING
from pulsewave.reasons.text import CodedText, Stored, from_stored, to_stored

# The `context` in which a model that holds a `ReasonField` is dumped for a JSON column.
FOR_STORAGE = {"codes": True}


class ReasonColumn(TypeDecorator[str]):
    impl = JSONB(none_as_null=True)
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> Stored | None:
        return None if value is None else to_stored(value)

    def process_result_value(self, value: Stored | None, dialect: Dialect) -> str | None:
        return None if value is None else from_stored(value)


class ReasonListColumn(TypeDecorator[list[str]]):
    impl = JSONB
    cache_ok = True

    def process_bind_param(self, value: list[str] | None, dialect: Dialect) -> list[Stored] | None:
        return None if value is None else [to_stored(text) for text in value]

    def process_result_value(self, value: Any, dialect: Dialect) -> list[str] | None:
        return None if value is None else [from_stored(stored) for stored in value]


class ReasonsByNameColumn(TypeDecorator[dict[str, str]]):
    impl = JSONB
    cache_ok = True

    def process_bind_param(self, value: dict[str, str] | None, dialect: Dialect) -> Any:
        return value and {name: to_stored(text) for name, text in value.items()}

    def process_result_value(self, value: Any, dialect: Dialect) -> dict[str, str] | None:
        return None if value is None else {name: from_stored(v) for name, v in value.items()}


def worded_sql(stored: str) -> str:
    """SQL for the English sentence of a stored reason. Migration 0004 makes the function."""
    return f"worded({stored}, $wording${json.dumps(WORDING)}$wording$)"


def _read(value: object, as_str: ValidatorFunctionWrapHandler) -> Any:
    value = from_stored(value) if isinstance(value, dict) else value
    return value if isinstance(value, CodedText) else as_str(value)


def _write(text: str, info: SerializationInfo) -> Any:
    return to_stored(text) if info.context == FOR_STORAGE else str(text)


# A model's field that keeps its code, where `str` would drop it. The API shows the sentence.
ReasonField = Annotated[
    str, WrapValidator(_read), PlainSerializer(_write), WithJsonSchema({"type": "string"})
]
