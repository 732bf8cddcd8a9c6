"""Which of a folder's files are recordings.

A `.txt`, `.dat` or `.asc` file counts only if over a quarter of its first characters are digits. A
WFDB record counts once, by its header. A folder of numbered pictures is one clip, unless it also
holds a recording for every 20 pictures. Its subfolders of pictures are a clip each, if there is no
other recording under it.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from pulsewave.io.clips.dicom import is_dicom
from pulsewave.io.clips.pictures import pictures_in
from pulsewave.io.instruments import FORMATS, wfdb_files
from pulsewave.io.instruments.text import head_text

# These are tried even if damaged, so that a study does not lose a recording without a word.
_ALWAYS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".npz")
_INSTRUMENTS = (".lvm", ".tdms", ".hea", ".edf", ".bdf", ".mat", ".acq")
_CLIPS = (".dcm", ".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".wmv")
# These may as well hold someone's notes, which have far fewer digits than a table.
_IF_NUMBERS, _DIGIT_SHARE = (".txt", ".dat", ".asc"), 0.25
_HEAD_BYTES = 4096
# A study has a plot or two for each recording, and a clip's frames at most a stray table.
_FRAMES_A_RECORDING = 20


def recordings_in(folder: Path) -> list[Path]:
    """The recordings under a folder. Beside recordings, subfolders of pictures are figures."""
    files = sorted(filter(is_recording, folder.rglob("*")))
    if _holds_frames(folder, beside=len(files)):
        return [folder]
    return files or sorted(filter(_holds_frames, filter(Path.is_dir, folder.rglob("*"))))


def is_picture_clip(folder: Path) -> bool:
    return _holds_frames(folder) and recordings_in(folder) == [folder]


def _holds_frames(folder: Path, beside: int = 0) -> bool:
    try:
        return len(pictures_in(folder)) > max(1, _FRAMES_A_RECORDING * beside)
    except OSError:
        return False


def is_recording(path: Path) -> bool:
    suffix = path.suffix.lower()
    # macOS, Excel and LabVIEW leave these beside the real files.
    if path.name.startswith((".", "~$")) or suffix == ".tdms_index" or not path.is_file():
        return False
    if suffix in _ALWAYS + _INSTRUMENTS + _CLIPS:
        return True
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return suffix in _IF_NUMBERS
    if is_dicom(head):
        # That one is the index of a scanner's export.
        return path.name.upper() != "DICOMDIR"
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
