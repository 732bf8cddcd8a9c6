"""The waves behind each beat's markers, for plots. A trace is made only when it is asked for."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers.contour import contour_waves
from pulsewave.markers.grid import GRID_HZ
from pulsewave.markers.measurements import Measurements
from pulsewave.markers.separation import separation
from pulsewave.recording import FloatArray, Trace

# From a beat's row number to its wave on the grid; NaN if that beat lacks it.
_Rows = Callable[[int], FloatArray]


def beat_waves(beats: Measurements) -> Iterator[Mapping[str, Trace]]:
    """`BeatResult.waves` for each accepted beat."""
    rows: dict[str, _Rows] = {}
    for source in (_pressure, _shape, _contour, _separated):
        with suppress(UnmeasurableError):
            rows |= source(beats)
    grid = beats.grid
    first_columns_s = (grid.origin_s + grid.time_s[0]).tolist()
    return (
        _Waves(rows, row, first_columns_s[row], beat.onset_s, beat.end_s)
        for row, beat in enumerate(grid.beats)
    )


def _pressure(beats: Measurements) -> dict[str, _Rows]:
    pressure = beats.pressure
    return {
        "pressure": partial(_scaled, pressure.shape, pressure.diastolic_mmhg, pressure.pulse_mmhg)
    }


def _scaled(shape: FloatArray, low: FloatArray, height: FloatArray, row: int) -> FloatArray:
    return np.asarray(low[row] + height[row] * shape[row])


def _shape(beats: Measurements) -> dict[str, _Rows]:
    return {"shape": beats.shape.__getitem__}


def _contour(beats: Measurements) -> dict[str, _Rows]:
    return {name: waves.__getitem__ for name, waves in contour_waves(beats).items()}


def _separated(beats: Measurements) -> dict[str, _Rows]:
    fit = separation(beats)
    weights = {"forward": fit.forward_weights, "backward": fit.backward_weights}
    for number, alone in enumerate(np.eye(len(fit.forward_weights)), start=1):
        weights[f"gaussian_{number}"] = alone
    return {name: partial(fit.wave, each, beats.grid.time_s) for name, each in weights.items()}


@dataclass(frozen=True, eq=False, repr=False)
class _Waves(Mapping[str, Trace]):
    rows: Mapping[str, _Rows]
    row: int
    first_column_s: float
    onset_s: float
    end_s: float

    def __getitem__(self, name: str) -> Trace:
        whole = Trace(self.rows[name](self.row).astype(np.float64), GRID_HZ, self.first_column_s)
        trace = whole.between(self.onset_s, self.end_s)
        if not np.isfinite(trace.samples).all():
            raise KeyError(name)
        return trace

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.rows if name in self)

    def __len__(self) -> int:
        return sum(name in self for name in self.rows)

    def __repr__(self) -> str:
        return f"<waves {', '.join(self)}>"
