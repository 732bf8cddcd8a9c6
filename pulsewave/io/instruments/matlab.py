"""MATLAB files, of versions 4 to 7.3, through SciPy and h5py.

Each vector is a channel, and time runs along a matrix's longer side. Tables, timetables and other
objects cannot be read: save their columns as vectors. A file may unpack to 1.6 GB, and is opened in
a process of its own for up to 120 s. Version 7.3 needs the extra `readers`.
"""

import re
import struct
import zlib
from importlib.util import find_spec
from pathlib import Path

from pulsewave.errors import ReadError
from pulsewave.io.contents import MAX_VALUES, Choices, Contents
from pulsewave.io.instruments import labchart_matlab
from pulsewave.io.instruments.guards import check_bytes, damaged, guarded, missing_library
from pulsewave.io.instruments.matlab_process import MOST_VARIABLES, variables_of
from pulsewave.io.instruments.matlab_variables import Variables, blocks_of
from pulsewave.io.isolation import CrashError, run_isolated

_PATIENCE_S = 120
# The libraries' own needs, and the copies of the data that they and the answer make.
_BASE_BYTES, _COPIES = 1_500_000_000, 4
_COMPRESSED = 15
_TOO_LARGE = (
    f"it unpacks to more than the limit of {MAX_VALUES // 10**6} million values "
    f"or {MOST_VARIABLES:,} variables, or than the memory allows"
)


def recognises(path: Path, head: bytes) -> bool:
    is_marked = re.match(rb"MATLAB \d\.\d MAT-file", head) or head[124:128] in (
        b"\0\1IM",
        b"\1\0MI",
    )
    # Version 4 has no mark, and starts with a small whole number.
    return bool(is_marked) or (path.suffix.lower() == ".mat" and bytes(2) in (head[:2], head[2:4]))


def describe(path: Path, choices: Choices) -> Contents:
    variables = _load(path)
    with guarded("MATLAB"):
        if labchart_matlab.is_export(variables):
            return Contents("LabChart MATLAB", labchart_matlab.blocks_of(variables))
        blocks = blocks_of(variables)
    unread = [".".join(name) for name, value in variables.items() if value is None]
    advice = "tables and other objects cannot be read, so save their columns as plain vectors"
    if not blocks:
        raise ReadError("it holds no vector or matrix of numbers" + f"; {advice}" * bool(unread))
    comments = (f"Not plain numbers, and left out: {', '.join(unread[:20])}",) if unread else ()
    return Contents("MATLAB", blocks, comments)


def _load(path: Path) -> Variables:
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        is_hdf5 = file.read(520).endswith(b"\x89HDF\r\n\x1a\n")
    if is_hdf5 and find_spec("h5py") is None:
        raise missing_library("h5py")
    with guarded("MATLAB"):
        data_bytes = 4 * MAX_VALUES if is_hdf5 else _unpacked_bytes(path)
    if data_bytes > 8 * MAX_VALUES:
        raise ReadError(_TOO_LARGE)
    memory_bytes = _BASE_BYTES + _COPIES * data_bytes
    try:
        answer = run_isolated(
            variables_of,
            path,
            is_hdf5,
            MAX_VALUES,
            memory_bytes=memory_bytes,
            patience_s=_PATIENCE_S,
        )
    except MemoryError:
        raise ReadError(_TOO_LARGE) from None
    except (CrashError, TimeoutError) as error:
        raise damaged("MATLAB", "its library could not get through it") from error
    if isinstance(answer, str):
        raise damaged("MATLAB", answer)
    return answer


def _unpacked_bytes(path: Path) -> int:
    """What the variables of a version 5 file say that they unpack to."""
    total = path.stat().st_size
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
                total += struct.unpack(f"{order}II", inner)[1] - size
            file.seek(end)
    return max(total, 0)
