"""The echo recording: NumPy arrays in a zip archive. Nothing in it is ever unpickled.

- `rf` holds frames by samples. It is required unless there is a `format_version`, and needs
  `fs_hz`, `frame_rate_hz` and `center_frequency_hz`.
- `time_s` and `rx_channel` give each frame's time and receiving element. `start_depth_mm` is the
  depth of a frame's first sample.
- `distal_rf` and `echo_distance_mm` give a second element's frames and its distance from the first.
  It shares the first's times and format unless it has `distal_time_s`, `distal_fs_hz` and so on.
- `distance_mm` is the distance between a pair of sensors.
- Any other channel is an array under its waveform-table name. It has one value a frame, unless
  `NAME_rate_hz` gives its own rate. `NAME_start_s` may then give its first sample's time.
- `time_origin_s` is the moment that results count from, by default the first frame's.
- `format_version` is 1, and a higher one is refused. `source` is `probe`, `simulator` or `replay`.
- `block_channels` and `block_counts` record the blocks in which a probe delivered its samples, so
  that a replay uses the same ones. A row counts one block's samples in each channel, with −1 for a
  channel that it lacked.

The archive may unpack to 8 GB.
"""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsewave.errors import ReadError
from pulsewave.io.contents import Block, Channel, Contents
from pulsewave.io.kept import ABSENT, ECHO_PREFIXES, FORMAT_VERSION, KeptScan
from pulsewave.io.names import split_unit
from pulsewave.io.timing import Clock, from_first
from pulsewave.pulse.channels import CHANNELS
from pulsewave.recording import EchoFormat, EchoFrames, FloatArray, Recording, Trace

# How `inspect` names the format, and the unit of a channel of echoes.
ECHO_FORMAT, FRAMES = "Echo recording", "frames"
# Wide enough for any vascular probe, and narrow enough to catch MHz or kHz written for Hz. A name
# has the range of its ending.
_RANGES = {
    "fs_hz": (1e6, 1e9),
    "frame_rate_hz": (1.0, 2e4),
    "center_frequency_hz": (3e5, 5e7),
    "start_depth_mm": (-50.0, 200.0),
    "distance_mm": (1.0, 2000.0),
    "_rate_hz": (0.1, 1e6),
    "_start_s": (-1e12, 1e12),
    "time_origin_s": (-1e12, 1e12),
    "format_version": (1, math.inf),
}
_FORMAT = ("fs_hz", "frame_rate_hz", "center_frequency_hz", "start_depth_mm")
_TEXTS = {"source", "block_channels"}
_KNOWN = {
    *(
        prefix + name
        for prefix in ECHO_PREFIXES.values()
        for name in ("rf", "time_s", "rx_channel", *_FORMAT)
    ),
    *("distance_mm", "echo_distance_mm", "time_origin_s", "format_version", "block_counts"),
    *_TEXTS,
}
SOURCE_NOTES = {
    "simulator": "This recording is simulated. It is not a person's.",
    "replay": "This recording is a replay of another, which may have been simulated.",
}
_FEWEST_SAMPLES = 32
# Lost frames lengthen some steps; if the usual step is off by this factor, a unit is wrong.
_STEP_RATIO = 2.5
_LONGEST_GAP_S = 3600.0
_MAX_UNPACKED_BYTES = 8e9
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    MemoryError,
    NotImplementedError,
    RuntimeError,
    SyntaxError,
    ValueError,
)

_Arrays = Mapping[str, NDArray[Any]]


def is_echo_npz(path: Path, head: bytes) -> bool:
    """A workbook is a zip archive too, but its first member is no array."""
    return path.suffix.lower() == ".npz" or (
        head.startswith(b"PK\x03\x04") and b".npy" in head[:200]
    )


def describe_echo_npz(path: Path) -> Contents:
    """An echo is listed by its frames' times."""
    recording = read_echo_npz(path, None)
    echoes = {"rf": recording.echo, "distal_rf": recording.distal_echo}
    channels = [
        Channel(name, FRAMES, echo.time_s, echo.format.frame_rate_hz)
        for name, echo in echoes.items()
        if echo
    ]
    for name, trace in recording.traces.items():
        channels.append(Channel(name, split_unit(name)[1], trace.samples, trace.rate_hz))
    return Contents(ECHO_FORMAT, (Block(tuple(channels), notes=recording.notes),))


def read_echo_npz(path: Path, rate_hz: float | None) -> Recording:
    arrays, unused = _load(path)
    # A file that states its version is meant for us, so a probe with no echo is no mistake.
    has_echo = "rf" in arrays or "format_version" not in arrays
    origin_s = _origin_s(arrays)
    echo = _echo(arrays, "", origin_s) if has_echo else None
    distal = _echo(arrays, "distal_", origin_s) if "distal_rf" in arrays else None
    traces = {
        name: _trace(arrays, name, echo, origin_s)
        for name in _trace_names(arrays)
        if name in arrays
    }
    notes = [SOURCE_NOTES[name] for name in _texts(arrays, "source") if name in SOURCE_NOTES]
    if unused:
        notes.append(f"Arrays not used: {', '.join(unused)}.")
    if rate_hz is not None:
        notes.append("The given sampling rate was not used: an echo file states its own.")
    recording = Recording(
        traces=traces,
        echo=echo,
        distal_echo=distal,
        distance_mm=_optional(arrays, "distance_mm"),
        echo_distance_mm=_optional(arrays, "echo_distance_mm"),
        notes=tuple(notes),
    )
    counts = _block_counts(arrays, [*traces, *(name for name in ECHO_PREFIXES if name in arrays)])
    if counts is None:
        return recording
    if counts:
        return KeptScan(**vars(recording), counts=counts)
    return replace(recording, notes=(*notes, "The probe gave no samples in this scan."))


def _load(path: Path) -> tuple[_Arrays, list[str]]:
    """The known arrays, and the names of the others."""
    arrays: dict[str, NDArray[Any]] = {}
    name = "the archive"
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ReadError("it unpacks to more than the limit of 8 GB")
            members = {member.removesuffix(".npy"): member for member in archive.namelist()}
            # The version says whether the rest can be understood, and the channels what it is.
            for name in sorted(members, key=lambda n: (n != "format_version", n not in _TEXTS)):
                if name in _KNOWN or _trace_of(name) in _trace_names(arrays):
                    with archive.open(members[name]) as file:
                        _admit(arrays, name, np.lib.format.read_array(file, allow_pickle=False))
    except _DAMAGE as error:
        fault = "holds Python objects, which are never loaded" if "pickle" in str(error) else None
        raise ReadError(f"{name} {fault or 'is damaged, or is not NumPy data'}") from error
    return arrays, [name for name in members if name not in arrays]


def _admit(arrays: dict[str, NDArray[Any]], name: str, array: NDArray[Any]) -> None:
    if name in _TEXTS:
        if array.dtype.kind == "U":
            arrays[name] = array
        return
    if array.dtype.kind not in "iuf":
        raise ReadError(f"{name} must hold real numbers, but holds {array.dtype.name}")
    arrays[name] = array
    if name == "format_version" and (version := _scalar(arrays, name)) > FORMAT_VERSION:
        raise ReadError(
            f"it has format version {version:g}, and this PulseCamp reads up to "
            f"{FORMAT_VERSION}; update PulseCamp"
        )


def _texts(arrays: _Arrays, name: str) -> list[str]:
    return [str(text) for text in arrays[name].flat] if name in arrays else []


def _trace_names(arrays: _Arrays) -> list[str]:
    """The waveform table's channels, and any other that a kept scan's probe had."""
    kept = (name for name in _texts(arrays, "block_channels") if name not in _KNOWN)
    return list(dict.fromkeys([*kept, *CHANNELS]))


def _trace_of(name: str) -> str:
    return name.removesuffix("_rate_hz").removesuffix("_start_s")


def _block_counts(arrays: _Arrays, channels: list[str]) -> dict[str, NDArray[np.int64]] | None:
    """None if there are none, or if the arrays were since cut, added or dropped."""
    names, table = _texts(arrays, "block_channels"), arrays.get("block_counts")
    if table is None or table.dtype.kind != "i" or table.shape[1:] != (len(names),):
        return None
    counts = dict(zip(names, table.astype(np.int64).T, strict=True))
    fits = sorted(names) == sorted(channels) and (table >= ABSENT).all()
    if fits and all(counts[name].clip(0).sum() == len(arrays[name]) for name in names):
        return counts
    return None


def _array(arrays: _Arrays, name: str) -> NDArray[Any]:
    if name not in arrays:
        raise ReadError(f"an echo recording needs {name}, which is missing")
    return arrays[name]


def _scalar(arrays: _Arrays, name: str) -> float:
    array = _array(arrays, name)
    if array.size != 1:
        raise ReadError(f"{name} must be one number, but has shape {array.shape}")
    value = float(array.item())
    low, high = next(bounds for ending, bounds in _RANGES.items() if name.endswith(ending))
    if not low <= value <= high:
        raise ReadError(f"{name} must be from {low:g} to {high:g}, but is {value:g}")
    return value


def _optional(arrays: _Arrays, name: str) -> float | None:
    return _scalar(arrays, name) if name in arrays else None


def _origin_s(arrays: _Arrays) -> float:
    """The stamp that becomes time 0: the first frame's, unless the file says otherwise."""
    if "time_origin_s" in arrays:
        return _scalar(arrays, "time_origin_s")
    has_stamps = "time_s" in arrays and arrays["time_s"].size
    return float(arrays["time_s"].flat[0]) if has_stamps else 0.0


def _echo(arrays: _Arrays, prefix: str, origin_s: float) -> EchoFrames:
    """One element's frames. The second has the first's times and format unless it has its own."""

    def own(name: str) -> str:
        return prefix + name if prefix + name in arrays else name

    echo_format = _format(arrays, *map(own, _FORMAT))
    shares_times = prefix and own("time_s") == "time_s" and "rf" in arrays
    rf = _frames(arrays, f"{prefix}rf", len(arrays["rf"]) if shares_times else None)
    time_s = _frame_times_s(arrays, own("time_s"), len(rf), echo_format.frame_rate_hz, origin_s)
    return EchoFrames(rf, time_s, echo_format, _rx_channel(arrays, f"{prefix}rx_channel", len(rf)))


def _format(arrays: _Arrays, fs: str, frame_rate: str, centre: str, start: str) -> EchoFormat:
    fs_hz, centre_hz = _scalar(arrays, fs), _scalar(arrays, centre)
    if centre_hz >= fs_hz / 2:
        raise ReadError(f"{centre} ({centre_hz:g}) must be under half of {fs} ({fs_hz:g})")
    start_mm = _optional(arrays, start) or 0.0
    return EchoFormat(fs_hz, _scalar(arrays, frame_rate), centre_hz, start_mm)


def _frames(arrays: _Arrays, name: str, count: int | None = None) -> NDArray[Any]:
    rf = _array(arrays, name)
    if rf.ndim != 2 or (len(rf) and rf.shape[1] < _FEWEST_SAMPLES) or count not in (None, len(rf)):
        raise ReadError(
            f"{name} must be {count or 'a table of'} frames by at least {_FEWEST_SAMPLES} "
            f"samples, but has shape {rf.shape}"
        )
    return rf


def _per_frame(arrays: _Arrays, name: str, count: int) -> FloatArray:
    if arrays[name].shape != (count,):
        raise ReadError(
            f"{name} must have a value for each of {count} frames, but has shape "
            f"{arrays[name].shape}"
        )
    return arrays[name].astype(np.float64)


def _frame_times_s(
    arrays: _Arrays, name: str, count: int, frame_rate_hz: float, origin_s: float
) -> FloatArray:
    if name not in arrays or not count:
        return np.arange(count) / frame_rate_hz
    stamps_s = _per_frame(arrays, name, count)
    steps_s = np.diff(from_first(stamps_s))
    if abs(stamps_s[0] - origin_s) > _LONGEST_GAP_S:
        raise ReadError(f"{name} starts at {stamps_s[0]:g} s, but time starts at {origin_s:g} s")
    if count > 1:
        step_s = np.median(steps_s)
        # A failed scan may have lost most of its frames, and its units are not in doubt.
        if "block_counts" not in arrays and not (
            1 / _STEP_RATIO < step_s * frame_rate_hz < _STEP_RATIO
        ):
            raise ReadError(
                f"{name} steps by {step_s:g} s, which contradicts a frame_rate_hz "
                f"of {frame_rate_hz:g}"
            )
        if steps_s.min() == 0:
            raise ReadError(f"{name} repeats at {stamps_s[steps_s.argmin()]:g} s")
        if steps_s.max() > _LONGEST_GAP_S:
            raise ReadError(f"{name} jumps by {steps_s.max():g} s, which is too long for a gap")
    return stamps_s - origin_s


def _rx_channel(arrays: _Arrays, name: str, count: int) -> NDArray[np.int64] | None:
    if name not in arrays:
        return None
    elements = _per_frame(arrays, name, count)
    if not np.isin(elements, np.arange(1024)).all():
        raise ReadError(f"{name} must hold whole numbers from 0 to 1023")
    return elements.astype(np.int64)


def _trace(arrays: _Arrays, name: str, echo: EchoFrames | None, origin_s: float) -> Trace:
    rate_hz = _optional(arrays, f"{name}_rate_hz")
    samples = arrays[name].astype(np.float64)
    if rate_hz is None:
        if echo is None or samples.shape != echo.time_s.shape:
            raise ReadError(f"{name} has no value for each frame, so it needs {name}_rate_hz")
        clock = (
            Clock.from_stamps(echo.time_s)
            if len(samples) > 1
            else Clock.at_rate(len(samples), echo.format.frame_rate_hz)
        )
        return replace(clock.trace(samples), start_s=float(echo.time_s[0]) if len(samples) else 0)
    if samples.ndim != 1:
        raise ReadError(f"{name} must be one row of samples, but has shape {samples.shape}")
    start_s = _optional(arrays, f"{name}_start_s")
    return Trace(samples, rate_hz, 0 if start_s is None else start_s - origin_s)
