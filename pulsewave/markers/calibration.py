"""From a pulse's shape and the cuff to pressure in the artery."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pulsewave.markers.grid import BeatGrid
from pulsewave.markers.swing import Swing
from pulsewave.recording import FloatArray

BLOOD_DENSITY_KG_M3 = 1060.0
PA_PER_MMHG = 133.322
_GRAVITY_M_S2 = 9.80665
# Newton's method is nearly exact after three steps, as the equation is nearly linear in α.
_NEWTON_STEPS = 5


# One pressure for all beats, or one for each.
_Level = float | FloatArray


class _Averager(Protocol):
    def mean(self, waves: FloatArray) -> FloatArray: ...


@dataclass(frozen=True, eq=False)
class Pressure:
    """Each beat's pressures. `shape` runs from 0 at diastolic pressure to 1 at systolic."""

    systolic_mmhg: FloatArray
    diastolic_mmhg: FloatArray
    mean_mmhg: FloatArray
    shape: FloatArray

    @property
    def pulse_mmhg(self) -> FloatArray:
        return self.systolic_mmhg - self.diastolic_mmhg

    @property
    def pulse_pa(self) -> FloatArray:
        return self.pulse_mmhg * PA_PER_MMHG

    def lowered_by(self, offset_mmhg: FloatArray) -> "Pressure":
        return replace(
            self,
            systolic_mmhg=self.systolic_mmhg - offset_mmhg,
            diastolic_mmhg=self.diastolic_mmhg - offset_mmhg,
            mean_mmhg=self.mean_mmhg - offset_mmhg,
        )


def as_measured(grid: BeatGrid, pressure: Swing) -> Pressure:
    return Pressure(pressure.high, pressure.low, grid.mean(pressure.waves), pressure.normalised())


def from_diameter(
    grid: _Averager, lumen: Swing, diastolic_mmhg: _Level, mean_mmhg: _Level
) -> Pressure:
    """P = Pd·exp(α·(A/Ad − 1)), with α such that each beat has the cuff's mean (Meinders 2004)."""
    area_strain = (lumen.waves / lumen.low[:, None]) ** 2 - 1
    peak_strain = (lumen.high / lumen.low) ** 2 - 1
    # Beyond its own beat a row holds whatever followed, which must not overflow.
    area_strain = np.minimum(area_strain, 2 * peak_strain[:, None])
    target = np.log(mean_mmhg / diastolic_mmhg)
    alpha = target / grid.mean(area_strain)
    for _ in range(_NEWTON_STEPS):
        ratio = np.exp(alpha[:, None] * area_strain)
        mean_ratio = grid.mean(ratio)
        alpha -= (np.log(mean_ratio) - target) * mean_ratio / grid.mean(ratio * area_strain)
    shape = np.expm1(alpha[:, None] * area_strain) / np.expm1(alpha * peak_strain)[:, None]
    return _scaled(diastolic_mmhg * np.exp(alpha * peak_strain), diastolic_mmhg, mean_mmhg, shape)


def from_pulse(
    grid: _Averager, pulse: Swing, diastolic_mmhg: _Level, mean_mmhg: _Level
) -> Pressure:
    """An uncalibrated pulse, scaled linearly to the cuff's diastolic and mean pressure."""
    shape = pulse.normalised()
    systolic_mmhg = diastolic_mmhg + (mean_mmhg - diastolic_mmhg) / grid.mean(shape)
    return _scaled(systolic_mmhg, diastolic_mmhg, mean_mmhg, shape)


def blood_column_mmhg(height_mm: FloatArray) -> FloatArray:
    return BLOOD_DENSITY_KG_M3 * _GRAVITY_M_S2 * (height_mm / 1000) / PA_PER_MMHG


def _scaled(
    systolic_mmhg: FloatArray, diastolic_mmhg: _Level, mean_mmhg: _Level, shape: FloatArray
) -> Pressure:
    each_beat = np.where(np.isfinite(systolic_mmhg), 1.0, np.nan)
    return Pressure(systolic_mmhg, diastolic_mmhg * each_beat, mean_mmhg * each_beat, shape)
