"""Which of a folder's files are recordings."""

import os
from collections.abc import Sequence
from pathlib import Path

from pulsewave.io.instruments import FORMATS, wfdb_files
from pulsewave.io.instruments.text import head_text

# These are tried even if damaged, so that a study does not lose a recording without a word.
_ALWAYS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".npz")
_INSTRUMENTS = (".lvm", ".tdms", ".hea", ".edf", ".bdf", ".mat", ".acq")
# These may as well hold someone's notes, which have far fewer digits than a table.
_IF_NUMBERS, _DIGIT_SHARE = (".txt", ".dat", ".asc"), 0.25
_HEAD_BYTES = 4096


def is_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    # macOS, Excel and LabVIEW leave these beside the real files.
    if path.name.startswith((".", "~$")) or suffix == ".tdms_index" or not path.is_file():
        return False
    if suffix in _ALWAYS + _INSTRUMENTS:
        return True
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return suffix in _IF_NUMBERS
    if any(entry.recognises(path, head) for entry in FORMATS):
        return True
    text = "".join(head_text(head).split())
    return suffix in _IF_NUMBERS and sum(map(str.isdigit, text)) > _DIGIT_SHARE * len(text)


def without_companions(paths: Sequence[Path]) -> list[Path]:
    """The paths, less those that are read through a WFDB header among them."""
    companions = set()
    for path in paths:
        if path.suffix.lower() == ".hea" and (header := wfdb_files.header_at(path)):
            companions |= {_key(path.parent / name) for name in header.companions} - {_key(path)}
    return [path for path in paths if _key(path) not in companions]


def _key(path: Path) -> tuple[str, str]:
    return os.path.realpath(path.parent), path.name.casefold()
