"""A sentence that knows its code, so that it can be stored as one and worded afresh."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from enum import Enum, StrEnum
from functools import reduce
from typing import Any, Self

from pulsewave.reasons.catalogue import WORDING

# Bounds on what `from_code` believes, far beyond what any sentence holds.
_DEEPEST = 16
_LONGEST_VALUE = 500

# `{"code": …, "values": {…}}`, without `values` if there are none. Text with no code is itself.
Stored = str | dict[str, Any]


class CodedText(str):
    """The English wording of `code`, with `values` filled in. Made by `coded`.

    It compares, hashes and prints as that sentence. Text that is built from it has no code.
    """

    code: str
    values: Mapping[str, str]


class CodedChoice(StrEnum):
    """Members are defined by their codes, and each one's `value` is its `CodedText`."""

    def __new__(cls, code: str) -> Self:
        text = coded(code)
        member = str.__new__(cls, text)
        member._value_ = text
        return member


def coded(code: str, /, **values: object) -> CodedText:
    """A value is shown as `str` gives it, unless it has a code of its own."""
    texts = {name: _as_text(value) for name, value in values.items()}
    text = CodedText(WORDING[code].format_map(texts))
    text.code, text.values = code, texts
    return text


def joined(notes: Iterable[str]) -> str | None:
    """Several notes as one, which keeps the code of each."""
    if not (backwards := list(notes)[::-1]):
        return None
    return reduce(lambda rest, first: coded("note.several", first=first, rest=rest), backwards)


def reason_of(error: BaseException) -> str:
    """The error's message with its code, which `str(error)` would drop."""
    message = error.args[0] if len(error.args) == 1 else None
    return message if isinstance(message, CodedText) else str(error)


def worded(text: str, translate: Callable[[str], str]) -> str:
    """In another language. `translate` is given each wording, with its placeholders."""
    if not isinstance(text, CodedText):
        return text
    values = {name: worded(value, translate) for name, value in text.values.items()}
    return translate(WORDING[text.code]).format_map(values)


def plain(text: str | None) -> str | None:
    """The sentence alone, for plain data."""
    return None if text is None else str(text)


def to_code(text: str | None) -> dict[str, Any] | None:
    """The code and its values as plain data, or None for text that has no code."""
    if text is None or not isinstance(text := _as_text(text), CodedText):
        return None
    values = {name: to_stored(value) for name, value in text.values.items()}
    return {"code": text.code, "values": values} if values else {"code": text.code}


def from_code(data: object) -> CodedText | None:
    """What `to_code` described, in today's words. None if it is damaged, or a later release's."""
    with suppress(KeyError):
        return _decoded(data, _DEEPEST)
    return None


def to_stored(text: str) -> Stored:
    return to_code(text) or str(text)


def from_stored(stored: Stored) -> str:
    """A code that is not known is shown as it is, so that its record still opens."""
    return stored if isinstance(stored, str) else from_code(stored) or str(stored.get("code"))


def _as_text(value: object) -> str:
    value = value.value if isinstance(value, Enum) else value
    return value if isinstance(value, CodedText) else str(value)


def _decoded(data: object, depth: int) -> CodedText:
    if not (depth and isinstance(data, dict)):
        raise KeyError("code")
    code, values = data["code"], data.get("values", {})
    if not (isinstance(code, str) and isinstance(values, dict)):
        raise KeyError("code")
    texts = {
        name: value if _is_storable(value) else _decoded(value, depth - 1)
        for name, value in values.items()
        if f"{{{name}}}" in WORDING[code]
    }
    return coded(code, **texts)


def _is_storable(value: object) -> bool:
    """Postgres cannot store NUL."""
    return isinstance(value, str) and len(value) <= _LONGEST_VALUE and "\0" not in value
