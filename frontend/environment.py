"""Where the templates and static files are, and what every template may use."""

import zlib
from collections.abc import Callable
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context

from frontend.language import LANGUAGES, current_language, gettext, ngettext
from frontend.reasons import translated, translated_rejections
from frontend.wording import (
    GUIDANCE,
    as_sentence,
    format_day,
    format_interval,
    format_range,
    format_value,
    term,
)
from pulsewave.markers.registry import FAMILIES, MARKERS

STATIC_DIR = Path(__file__).parent / "static"


def static_url(folder: Path = STATIC_DIR) -> str:
    """It changes with any script or style sheet, so that no page runs with an older release's."""
    files = sorted([*folder.glob("js/*.js"), *folder.glob("css/*.css")])
    return f"/static/v{zlib.crc32(b''.join(file.read_bytes() for file in files)):08x}"


def _each_time(translate: Callable[[str], str]) -> Callable[..., str]:
    """Jinja would run a plain filter on a literal once, in the first reader's language."""
    return pass_context(lambda _context, text: translate(text))


def make_environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("frontend"),
        extensions=["jinja2.ext.i18n"],
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["ext.i18n.trimmed"] = True
    environment.install_gettext_callables(gettext, ngettext, newstyle=True)  # type: ignore[attr-defined]
    environment.globals.update(
        FAMILIES=FAMILIES,
        GUIDANCE=GUIDANCE,
        LANGUAGES=LANGUAGES,
        MARKERS=MARKERS,
        STATIC=static_url(),
        current_language=current_language,
        format_interval=format_interval,
        format_range=format_range,
        format_value=format_value,
        translated_rejections=translated_rejections,
    )
    # `_()` takes its text for markup, so text that is not a literal goes through `translated`.
    environment.filters.update(
        term=_each_time(term),
        day=format_day,
        sentence=as_sentence,
        translated=_each_time(translated),
    )
    return environment
