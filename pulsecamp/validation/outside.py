"""Reads the outside recordings and their labels. A damaged file is a `ReadError` that names it."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import pulsewave
from pulsewave import ReadError, Recording
from pulsewave.recording import FloatArray


def read_recording(path: Path, channel: str | None = None) -> Recording:
    """The recording, which must hold `channel`. An absent file is a `FileNotFoundError`."""
    path.stat()
    recording = pulsewave.read(path)
    if channel is not None:
        _require(path, recording.traces, [channel])
    return recording


def read_numbers(path: Path, needed: Iterable[str] = ()) -> dict[str, FloatArray]:
    """A CSV file's columns by name, with NaN for a cell that holds no number."""
    try:
        header, *lines = path.read_text(encoding="utf-8").splitlines()
        names = header.split(",")
        _require(path, names, needed)
        if not any(lines):
            raise ReadError(f"{path}: it has no rows")
        return dict(zip(names, np.genfromtxt(lines, delimiter=",", ndmin=2).T, strict=True))
    except ValueError as error:
        raise ReadError(f"{path}: it is not a table of numbers under a header") from error


def read_truths(
    path: Path, of_an_artery: Iterable[str], *, all_arteries: bool = False
) -> dict[str, dict[str, Any]]:
    """A JSON file that says of each recording whether it holds an artery, and its true values.

    With `all_arteries`, every recording holds one, and the file need not say so.
    """
    try:
        truths = {name: dict(truth) for name, truth in json.loads(path.read_bytes()).items()}
    except (AttributeError, TypeError, ValueError) as error:
        raise ReadError(f"{path}: it is not JSON with an object for each recording") from error
    for truth in truths.values():
        _require(path, truth, of_an_artery if all_arteries or truth.get("artery") else ["artery"])
    return truths


def _require(path: Path, held: Iterable[str], needed: Iterable[str]) -> None:
    if absent := sorted(set(needed) - set(held)):
        raise ReadError(f"{path}: it lacks {', '.join(absent)}")
