"""The public surface, as lines that the tests compare with those in `tests/tools/promised`.

A line is one thing that a program outside the project may rely on. It is worded so that an
addition to the product only adds lines, and a break loses one.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

from tools.surface import commands, exports, library, messages

PROMISED_DIR = Path(__file__).resolve().parents[2] / "tests" / "tools" / "promised"

PARTS: dict[str, Callable[[], Iterable[str]]] = {
    "api": messages.api,
    "commands": commands.commands,
    "exports": exports.columns,
    "python": library.names,
    "settings": commands.settings,
    "wire": messages.wire_messages,
}


def offered(part: str) -> set[str]:
    return set(PARTS[part]())


def promised(part: str) -> set[str]:
    return set((PROMISED_DIR / f"{part}.txt").read_text(encoding="utf-8").splitlines())
