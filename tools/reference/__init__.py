"""The pages of `docs/reference`, made from the code: `python -m tools.reference`."""

from collections.abc import Callable, Iterable
from pathlib import Path

from tools.reference import api, commands, exports, files, markers, settings

REFERENCE_DIR = Path(__file__).resolve().parents[2] / "docs" / "reference"

# Each page's title, and the function that gives its Markdown blocks.
PAGES: dict[str, tuple[str, Callable[[], Iterable[str]]]] = {
    "api.md": ("API routes", api.blocks),
    "commands.md": ("Commands", commands.blocks),
    "exports.md": ("Export columns", exports.blocks),
    "files.md": ("File formats", files.blocks),
    "markers.md": ("List of markers", markers.blocks),
    "settings.md": ("Settings", settings.blocks),
}
_NOTICE = "`python -m tools.reference` makes this page from the code. Do not edit it by hand."


def page_text(name: str) -> str:
    title, blocks = PAGES[name]
    return "\n\n".join([f"# {title}", _NOTICE, *blocks()]) + "\n"
