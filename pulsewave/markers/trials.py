"""A recording's typical beat many times over, each time as it might truly have been.

A row is one trial, with its own draw of every one of the `doubts`. `Trials` offers the levels that
`Measurements` does, so a marker's own formula gives all its trials at once. It has no waves: no
beat is filtered or fitted again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property
from statistics import NormalDist
from typing import NoReturn, Protocol, cast

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers import calibration, doubts
from pulsewave.markers.calibration import Pressure
from pulsewave.markers.measurements import Measurements, typical
from pulsewave.markers.swing import Swing
from pulsewave.recording import FloatArray
from pulsewave.walls import Bounds


class Doubt(IntEnum):
    """Errors that are independent of one another. No marker rests on both lumen and outer wall."""

    CUFF_PULSE = 0
    WALL_PLACE = auto()
    BEATS = auto()
    WALL_MOTION = auto()
    FORM_FACTOR = auto()
    CUFF_LEVEL = auto()
    METHOD = auto()
    SCALE = auto()
    HEIGHT = auto()
    DISTANCE = auto()


# The draws lie on a Korobov lattice, so a result is the same every time. Of all generators for this
# prime, this one gives the 95% reach of a sum of errors best: to 3%, where chance gives 4 to 5%.
TRIALS = 509
_GENERATOR = 215
# Calibration needs only how long the wave spends at each level, and this many levels show that.
_LEVELS = 8
# No draw takes a diameter or a pulse pressure below this share of what was measured.
_LEAST_SHARE = 0.05


def _draws() -> FloatArray:
    """Normal draws for each doubt, of which 95% lie between −1 and 1."""
    normal = NormalDist(sigma=1 / NormalDist().inv_cdf(0.975))
    levels = np.array([normal.inv_cdf((step + 0.5) / TRIALS) for step in range(TRIALS)])
    strides = [pow(_GENERATOR, doubt.value, TRIALS) for doubt in Doubt]
    return np.asarray(levels[(np.outer(strides, np.arange(TRIALS)) + TRIALS // 2) % TRIALS])


_DRAWS = _draws()


def drawn(doubt: Doubt, bounds: Bounds, measured: float = 0.0) -> FloatArray:
    """`measured`, and then a draw for each trial, of which 95% lie within the bounds."""
    low, high = bounds
    values = np.empty(TRIALS + 1)
    values[0], values[1:] = measured, (low + high) / 2 + (high - low) / 2 * _DRAWS[doubt]
    return values


def _factor(doubt: Doubt, bounds: Bounds) -> FloatArray:
    low, high = np.log(bounds)
    return np.exp(drawn(doubt, (low, high)))


def _shifted(measured: float, error: FloatArray) -> FloatArray:
    return np.maximum(measured + error, _LEAST_SHARE * measured)


class WavesNeededError(Exception):
    """The formula reads the beats' waves, which no doubt about their levels moves."""


@dataclass(frozen=True, eq=False)
class _Cuff:
    systolic_mmhg: FloatArray
    diastolic_mmhg: FloatArray
    mean_mmhg: FloatArray
    pulse_mmhg: FloatArray


class _EvenLevels:
    """Stands for the grid, where a wave is a few levels that each last equally long."""

    def mean(self, waves: FloatArray) -> FloatArray:
        return np.asarray(waves @ np.full(_LEVELS, 1 / _LEVELS))


class Formula(Protocol):
    """What the trials need of a marker."""

    @property
    def name(self) -> str: ...
    @property
    def signed(self) -> bool: ...
    @property
    def compute(self) -> Callable[[Measurements], FloatArray]: ...
    @property
    def varies_as(self) -> Callable[["Trials"], FloatArray] | None: ...


class Trials:
    """The first row of every array is the beat as it was measured."""

    def __init__(self, measured: Measurements, values: dict[str, float]) -> None:
        self.measured = measured
        self._values = values

    def of(self, marker: Formula) -> FloatArray:
        """The marker's value in each trial, before the errors of its beats and of its method."""
        if (value := self._values.get(marker.name)) is None:
            raise UnmeasurableError(f"{marker.name} has no value")
        if marker.varies_as:
            found = marker.varies_as(self)
        else:
            found = marker.compute(cast(Measurements, self))
        return np.asarray(value + found - found[0] if marker.signed else value * found / found[0])

    @cached_property
    def lumen(self) -> Swing:
        return self._diameter(self.measured.lumen, "lumen_error_mm", "distension_factor")

    @cached_property
    def outer(self) -> Swing:
        return self._diameter(self.measured.outer, "outer_error_mm", "outer_distension_factor")

    @cached_property
    def imt_mm(self) -> FloatArray:
        thickness_mm, beats = typical(self.measured.imt_mm), self.measured.grid.beats
        error_mm = max(beat.placement.imt_error_mm or 0.0 for beat in beats if beat.placement)
        scale = _factor(Doubt.SCALE, doubts.scale_factor(beats))
        return scale * _shifted(thickness_mm, drawn(Doubt.WALL_PLACE, (-error_mm, error_mm)))

    @cached_property
    def distance_factor(self) -> FloatArray:
        """The true distance between two sensors over the stated one."""
        return _factor(Doubt.DISTANCE, doubts.DISTANCE_FACTOR)

    @cached_property
    def cuff(self) -> _Cuff:
        """A mean that the cuff showed keeps its place between the other two pressures."""
        read = self.measured.cuff
        pulse = _shifted(read.pulse_mmhg, drawn(Doubt.CUFF_PULSE, doubts.CUFF_PULSE_ERROR_MMHG))
        error = drawn(Doubt.CUFF_LEVEL, doubts.CUFF_LEVEL_ERROR_MMHG)
        diastolic = _shifted(read.diastolic_mmhg, error - (pulse - read.pulse_mmhg) / 2)
        share: FloatArray | float
        if read.mean_mmhg is None:
            used, (low, high) = self.measured.settings.form_factor, doubts.FORM_FACTOR
            share = drawn(Doubt.FORM_FACTOR, (min(low, used), max(high, used)), used)
        else:
            share = (read.mean_mmhg - read.diastolic_mmhg) / read.pulse_mmhg
        return _Cuff(diastolic + pulse, diastolic, diastolic + share * pulse, pulse)

    @cached_property
    def uncorrected_pressure(self) -> Pressure:
        measured = self.measured
        if measured.pressure_channel is not None:
            found = measured.uncorrected_pressure
            levels = (found.systolic_mmhg, found.diastolic_mmhg, found.mean_mmhg)
            high, low, mean = (np.full(TRIALS + 1, typical(each)) for each in levels)
            return Pressure(high, low, mean, self._levels[None])
        cuff = self.cuff.diastolic_mmhg, self.cuff.mean_mmhg
        if measured.diameter_channel is not None:
            return calibration.from_diameter(_EvenLevels(), self.lumen, *cuff)
        pulse = self._swing(np.zeros(TRIALS + 1), np.ones(TRIALS + 1))
        return calibration.from_pulse(_EvenLevels(), pulse, *cuff)

    @cached_property
    def hydrostatic_offset_mmhg(self) -> FloatArray:
        error_mmhg = calibration.blood_column_mmhg(drawn(Doubt.HEIGHT, doubts.HEIGHT_ERROR_MM))
        return typical(self.measured.hydrostatic_offset_mmhg) + error_mmhg

    @cached_property
    def pressure(self) -> Pressure:
        if self.measured.is_height_corrected:
            return self.uncorrected_pressure.lowered_by(self.hydrostatic_offset_mmhg)
        return self.uncorrected_pressure

    def _no_waves(self) -> NoReturn:
        raise WavesNeededError

    grid = shape = swing = parts = property(_no_waves)

    def _diameter(self, measured: Swing, error: str, factor: str) -> Swing:
        beats, low_mm = self.measured.grid.beats, typical(measured.low)
        bounds = doubts.wall_bounds(beats, low_mm)
        scale = _factor(Doubt.SCALE, doubts.scale_factor(beats))
        low = _shifted(low_mm, drawn(Doubt.WALL_PLACE, bounds.get(error, (0, 0))))
        height = typical(measured.height) * _factor(Doubt.WALL_MOTION, bounds.get(factor, (1, 1)))
        return self._swing(scale * low, scale * height)

    def _swing(self, low: FloatArray, height: FloatArray) -> Swing:
        waves = low[:, None] + height[:, None] * self._levels
        return Swing(waves, low, low + height, np.zeros_like(low))

    @cached_property
    def _levels(self) -> FloatArray:
        """The typical pulse from 0 to 1, as the means of equal shares of its sorted samples."""
        measured = self.measured
        grid, pulse = measured.grid, measured.swing(measured.diameter_channel or measured.channel)
        means = (grid.mean(pulse.waves) - pulse.low) / pulse.height
        row = np.nan_to_num(np.abs(means - typical(means)), nan=np.inf).argmin()
        wave = np.sort(pulse.waves[row, grid.window(0, grid.duration_s[row])[0]])
        shares = np.repeat(wave, _LEVELS).reshape(_LEVELS, -1).mean(axis=1)
        return np.asarray((shares - pulse.low[row]) / pulse.height[row])
