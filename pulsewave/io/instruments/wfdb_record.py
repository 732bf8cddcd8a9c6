"""PhysioNet's WFDB records, through wfdb.

The library can open any path or address. It is therefore shown only copies, under our own names.

Give the `.hea`, a signal file, or a `.zip` of the record's files. Its segments are joined into one
block. A header with no rate means 250 Hz, and one with no unit means mV. Nothing outside the
record's folder is opened. A failed checksum is noted, and annotation files are not read. It needs
the extra `readers`.
"""

import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from pulsewave.errors import ReadError
from pulsewave.io.contents import Block, Channel, Choices, Contents
from pulsewave.io.instruments import wfdb_files as files
from pulsewave.io.instruments.guards import Budget, damaged, guarded, library
from pulsewave.io.instruments.text import cell_at, head_text
from pulsewave.io.instruments.wfdb_files import Folder, Header

_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([-+\d.eE]*)(\(-?\d+\))?(?:/(.*))?")
# The FLAC formats are absent, as their size shows nothing.
_BYTES_A_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5} | {
    "310": 4 / 3,
    "311": 4 / 3,
}
_ZIP = b"PK\x03\x04"


def recognises(path: Path, head: bytes) -> bool:
    if head.startswith(_ZIP):
        return files.is_zipped_record(path)
    if path.suffix.lower() == ".hea" or files.is_header(path, head):
        return True
    return files.header_beside(path, any_name=False) is not None


def is_lone_signal_file(path: Path, head: bytes) -> bool:
    """A signal file has no mark of its own. Tables are called `.dat` too, but they are text."""
    text = head_text(head)
    is_ascii = sum(sign.isascii() for sign in text) > 0.8 * len(text)
    is_text = is_ascii and re.search(r'\d[,;|"]*\s', text)
    return path.suffix.lower() == ".dat" and not is_text


def describe(path: Path, choices: Choices) -> Contents:
    with guarded("WFDB"):
        if files.is_zipped_record(path):
            with files.zipped_records(path) as records:
                return _contents(records, choices)
        is_header = path.suffix.lower() == ".hea" or files.header_at(path)
        header = path if is_header else files.header_beside(path, any_name=True)
        if header is None:
            raise files.missing(f"{path.stem}.hea")
        return _contents([(files.folder_of(header), header.name)], choices)


def _contents(records: list[tuple[Folder, str]], choices: Choices) -> Contents:
    budget = Budget()
    budget.spend(0, len(records))
    headers = [(folder, name, folder.header(name, choices.encoding)) for folder, name in records]
    segments = {(f, part.casefold()) for f, _, header in headers for part in header.companions}
    blocks = [
        _joined(folder, header, budget, choices)
        if header.has_segments
        else _segment(folder, header, budget)
        for folder, name, header in headers
        if (folder, name.casefold()) not in segments
    ]
    if not blocks:
        raise damaged("WFDB", "its header names itself")
    return Contents("WFDB", tuple(blocks))


def _joined(folder: Folder, header: Header, budget: Budget, choices: Choices) -> Block:
    """A record of several segments. A signal that a segment lacks has a gap there."""
    frames = sum(int(line[1]) for line in header.lines)
    channels: dict[tuple[str, str, int, int], Channel] = {}
    notes: list[str] = []
    start = 0
    for name, length in ((line[0], int(line[1])) for line in header.lines):
        if name != "~" and length:
            inner = folder.header(f"{name}.hea", choices.encoding)
            if inner.has_segments or int(inner.record[3]) != length:
                raise damaged("WFDB", f"segment {name} does not fit the record's header")
            block = _segment(folder, inner, Budget())
            notes += block.notes
            for at, part in enumerate(block.channels):
                each = part.length // length
                namesakes = sum(other.name == part.name for other in block.channels[:at])
                key = (part.name, part.unit, each, namesakes)
                if key not in channels:
                    budget.spend(frames * each, 1)
                    channels[key] = replace(part, samples=np.full(frames * each, np.nan))
                if part.rate_hz != channels[key].rate_hz:
                    raise damaged("WFDB", f"segment {name} has another sampling rate")
                channels[key].samples[start * each : (start + length) * each] = part.samples
        start += length
    name = header.record[0].partition("/")[0]
    return Block(tuple(channels.values()), name, header.comments, tuple(dict.fromkeys(notes)))


def _check_size(folder: Folder, header: Header, budget: Budget) -> None:
    if len(header.lines) != int(header.record[1]):
        raise damaged("WFDB", f"its header lists {len(header.lines)} of {header.record[1]} signals")
    budget.spend(0, len(header.lines))
    frames = int(cell_at(header.record, 3) or 0)
    needed = dict.fromkeys(header.companions, 0.0)
    for name, storage, *_ in header.lines:
        if name == "~":
            raise ReadError("it is only a record's layout; give the record's own header")
        if not (match := _STORAGE.fullmatch(storage)):
            raise damaged("WFDB", f"{storage!r} is no storage format")
        each, skew = int(match[2] or 1), int(match[3] or 0)
        budget.spend((frames + skew) * each)
        needed[name] += frames * each * _BYTES_A_SAMPLE.get(match[1], 0)
    for name, size in needed.items():
        if folder.size(name) < int(size):
            raise ReadError(f"{name} is cut short: it has {folder.size(name)} of {size:.0f} bytes")
        budget.spend(0 if frames else folder.size(name))


def _segment(folder: Folder, header: Header, budget: Budget) -> Block:
    _check_size(folder, header, budget)
    gains = [_GAIN.fullmatch(cell_at(line, 2)) for line in header.lines]
    if not all(gains):
        raise damaged("WFDB", "a signal's gain is no number")
    scales = [(float(gain[1] or 0), gain[2] or "", gain[3] or "mV") for gain in gains if gain]
    rate = cell_at(header.record, 2).partition("/")[0]
    notes = [] if rate else ["The header states no rate, which in WFDB means 250 Hz."]
    frames = int(cell_at(header.record, 3) or 0)
    copies = {name: f"s{at}.dat" for at, name in enumerate(header.companions)}
    lines = [f"r {len(header.lines)} 250 {frames or ''}"] + [
        " ".join([copies[line[0]], line[1], f"{gain!r}{baseline}/u", *line[3:8]])
        for line, (gain, baseline, _) in zip(header.lines, scales, strict=True)
    ]
    with tempfile.TemporaryDirectory() as place:
        for name, copy in copies.items():
            folder.copy(name, Path(place, copy))
        Path(place, "r.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
        record = library("wfdb").rdrecord(f"{place}/r", physical=False, smooth_frames=False)
    sums = [int(counts.sum()) for counts in record.e_d_signal]
    values = record.dac(expanded=True)
    channels = []
    for at, (line, (gain, _, unit)) in enumerate(zip(header.lines, scales, strict=True)):
        name, checksum = cell_at(line, 8), int(cell_at(line, 6) or 0)
        if checksum and ":" not in line[1] and (sums[at] - checksum) % 2**16:
            notes.append(f"{name or 'A signal'} fails its checksum, so the file may be damaged.")
        rate_hz = float(rate or 250) * record.samps_per_frame[at]
        if not 0 < rate_hz < np.inf:
            raise damaged("WFDB", f"its rate is {rate}")
        # A gain of 0 marks a signal as uncalibrated.
        channels.append(Channel(name, unit if gain else "", values[at], rate_hz))
    return Block(tuple(channels), header.record[0], header.comments, tuple(notes))
