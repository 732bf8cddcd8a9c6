"""A recording's stored beats, joined again into a waveform table."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from backend.ground.errors import ConflictError
from pulsewave.beat import Beat
from pulsewave.pulse.channels import CHANNELS, DISTAL_ECHO_CHANNEL
from pulsewave.recording import FloatArray, Trace
from pulsewave.transit.pairs import pairs_of

# A time within this share of a step of a sample is that sample's.
_SAME_STEP = 1e-4
# Over two hours at the stored rate. Beats further apart would fill memory with their gap.
_MOST_ROWS = 4_000_000


def waveform_csv(beats: Sequence[Beat], *, simulated: bool) -> str:
    """Every channel on the fastest one's clock, from the first sample. A gap's cells are empty.

    A made-up signal gets the column `simulated`, which keeps it out of real camps.
    """
    pieces = [trace for beat in beats for trace in beat.traces.values()]
    span_s = max(piece.end_s for piece in pieces) - min(piece.start_s for piece in pieces)
    if span_s * max(piece.rate_hz for piece in pieces) > _MOST_ROWS:
        raise ConflictError("These beats lie too far apart for one table.")
    traces = _as_columns(beats)
    if not any(len(trace.samples) for trace in traces.values()):
        raise ConflictError("These beats hold no channel of the waveform table.")
    time_s = _clock(traces)
    columns = {name: _at(trace, time_s) for name, trace in traces.items()}
    if simulated:
        columns["simulated"] = np.ones(len(time_s))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["time_s", *columns])
    table = np.column_stack([time_s - time_s[0], *columns.values()])
    for row in table:
        at_s, *values = row.tolist()
        writer.writerow([f"{at_s:.9f}", *("" if math.isnan(v) else f"{v:.9g}" for v in values)])
    return text.getvalue()


def analyze_options(beats: Sequence[Beat], inputs: Mapping[str, Any]) -> list[str]:
    """What `pulsecamp analyze` needs beside the table, to stand on a result's `inputs`."""
    cuff, pairs = inputs["cuff"] or {}, pairs_of(beats)
    options = []
    if cuff:
        options += ["--bp", f"{cuff['systolic_mmhg']:.8g}/{cuff['diastolic_mmhg']:.8g}"]
    for flag, value in (
        ("--map", cuff.get("mean_mmhg")),
        ("--height-mm", inputs["height_mm"]),
        ("--distance-mm", pairs[0].distance_mm if pairs else None),
    ):
        if value is not None:
            options += [flag, f"{value:.8g}"]
    return [*options, "--seated"] if inputs["seated"] else options


def _as_columns(beats: Sequence[Beat]) -> dict[str, Trace]:
    traces = {
        name: _joined(pieces)
        for name in (*CHANNELS, DISTAL_ECHO_CHANNEL)
        if (pieces := [beat.traces[name] for beat in beats if name in beat.traces])
    }
    # A table has one distance. Two echo elements get it where no pair of sensors comes first.
    if [pair.distal for pair in pairs_of(beats)] == [DISTAL_ECHO_CHANNEL]:
        traces["proximal_mm"] = traces["diameter_mm"]
        traces["distal_mm"] = traces.pop(DISTAL_ECHO_CHANNEL)
    return traces


def _joined(pieces: Sequence[Trace]) -> Trace:
    """Neighbours' margins overlap, and hold the same samples."""
    start_s, rate_hz = min(piece.start_s for piece in pieces), pieces[0].rate_hz
    places = [round((piece.start_s - start_s) * rate_hz) for piece in pieces]
    placed = list(zip(places, pieces, strict=True))
    samples = np.full(max(at + len(piece.samples) for at, piece in placed), np.nan)
    for at, piece in placed:
        samples[at : at + len(piece.samples)] = piece.samples
    return Trace(samples, rate_hz, start_s)


def _clock(traces: Mapping[str, Trace]) -> FloatArray:
    return max(traces.values(), key=lambda trace: trace.rate_hz).time_s


def _at(trace: Trace, time_s: FloatArray) -> FloatArray:
    """Each unbroken run has a spline of its own, so that no gap is bridged."""
    # Imported on use, since it would add a tenth to every server's start.
    from scipy.interpolate import CubicSpline

    position = (time_s - trace.start_s) * trace.rate_hz
    values = np.full(len(time_s), np.nan)
    edges = np.flatnonzero(np.diff(np.isfinite(trace.samples), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        within = slice(*np.searchsorted(position, [first - _SAME_STEP, end - 1 + _SAME_STEP]))
        run = trace.samples[first:end]
        spline = CubicSpline(np.arange(first, end), run) if len(run) > 1 else None
        values[within] = run[0] if spline is None else spline(position[within])
    return values
