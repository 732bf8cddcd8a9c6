"""Chooses the reader for a file, and turns whatever goes wrong into one clear line."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from pulsewave.errors import InputError, ReadError
from pulsewave.io.assembly import assemble, with_rates
from pulsewave.io.clips.reading import describe_clip, is_clip, read_clip
from pulsewave.io.contents import Choices, Contents
from pulsewave.io.echo_npz import describe_echo_npz, is_echo_npz, read_echo_npz
from pulsewave.io.instruments import FORMATS
from pulsewave.io.waveform_table import describe_table
from pulsewave.recording import Recording

_HEAD_BYTES = 4096


def read(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    distance_mm: float | None = None,
    channels: str | int | Sequence[str | int] | Mapping[str | int, str] | None = None,
    block: int | str | None = None,
    time_unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """The recording in a table, an instrument's file, an echo file (`.npz`) or an ultrasound clip.

    A clip is DICOM, a video or a folder of pictures. It is decoded when it is analysed, so the file
    must stay until then.

    Nothing is guessed: where a file is unclear, `AmbiguityError` names the option to give.

    - `rate_hz`: the sampling or frame rate of a file that states none.
    - `distance_mm`: from the proximal to the distal sensor.
    - `channels`: the only channels to use, each a name or a number from 1, with its meaning and
      unit if need be: `"ABP"`, `[2, "3=diameter_cm"]`, `"2,3"` or `{2: "pressure_kPa"}`.
    - `block`: a block's or sheet's number from 1, or its name.
    - `time_unit`: `s`, `ms`, `us`, `min`, `h` or `d`, for the time column.
    - `encoding`, `decimal`: a text file's codec, and its decimal mark, `.` or `,`.
    """
    if distance_mm is not None and not 0 < distance_mm < math.inf:
        raise InputError(f"distance_mm must be above 0, got {distance_mm:g}")
    if isinstance(channels, Mapping):
        channels = [f"{key}={meaning}" for key, meaning in channels.items()]
    asked = [channels] if isinstance(channels, str | int) else channels or []
    choices = Choices(
        rate_hz=rate_hz,
        channels=tuple(map(str, asked)),
        block=block,
        time_unit=time_unit,
        encoding=encoding,
        decimal=decimal,
    )
    with _opened(path) as head:
        if is_clip(Path(path), head):
            recording = read_clip(Path(path), head, rate_hz)
        elif is_echo_npz(Path(path), head):
            recording = read_echo_npz(Path(path), rate_hz)
        else:
            recording = assemble(_describe(Path(path), head, choices), choices)
    return recording if distance_mm is None else recording.with_distance(distance_mm)


def inspect(
    path: str | os.PathLike[str],
    *,
    time_unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Contents:
    """A file's format, blocks, channels, units and rates, whether or not it holds a pulse.

    A rate is None, and a unit empty, where the file does not show it. The options are `read`'s.
    """
    choices = Choices(time_unit=time_unit, encoding=encoding, decimal=decimal)
    with _opened(path) as head:
        if is_clip(Path(path), head):
            return describe_clip(Path(path), head)
        if is_echo_npz(Path(path), head):
            return describe_echo_npz(Path(path))
        contents = _describe(Path(path), head, choices)
        return replace(contents, blocks=tuple(with_rates(b, choices) for b in contents.blocks))


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[bytes]:
    """The file's first bytes, or none of a folder. What goes wrong meanwhile gets its name."""
    try:
        head = b""
        if not Path(path).is_dir():
            with Path(path).open("rb") as file:
                head = file.read(_HEAD_BYTES)
            if not head:
                raise ReadError("the file is empty")
        # Absurd numbers overflow to infinity, which is then a gap or a refusal.
        with np.errstate(all="ignore"):
            yield head
    except ReadError as error:
        raise error.about(path) from error
    except OSError as error:
        raise ReadError(f"{path}: {(error.strerror or 'it cannot be read').lower()}") from error
    except MemoryError:
        raise ReadError(f"{path}: it is too large for this computer's memory") from None


def _describe(path: Path, head: bytes, choices: Choices) -> Contents:
    known = (entry.describe for entry in FORMATS if entry.recognises(path, head))
    return next(known, describe_table)(path, choices)
