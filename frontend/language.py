"""The language of the page being made, and its translations through gettext."""

import gettext as catalogs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

ENGLISH = "en"
# Each by the name that its own speakers know.
LANGUAGES = {ENGLISH: "English", "hi": "हिन्दी", "ta": "தமிழ்"}
LOCALE_DIR = Path(__file__).parent / "locale"

_current = ContextVar("language", default=ENGLISH)


def current_language() -> str:
    return _current.get()


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """Translate into `language` within the block."""
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


def gettext(message: str) -> str:
    return _catalog(current_language()).gettext(message)


def ngettext(singular: str, plural: str, count: int) -> str:
    return _catalog(current_language()).ngettext(singular, plural, count)


def gettext_noop(message: str) -> str:
    """Mark a constant for the catalogs. It goes through `gettext` where it is shown."""
    return message


@cache
def _catalog(language: str) -> catalogs.NullTranslations:
    """Compiled on first use, so that there is no build step."""
    source = LOCALE_DIR / f"{language}.po"
    if not source.exists():
        return catalogs.NullTranslations()
    compiled = io.BytesIO()
    with source.open("rb") as file:
        write_mo(compiled, read_po(file, locale=language))
    compiled.seek(0)
    return catalogs.GNUTranslations(compiled)
