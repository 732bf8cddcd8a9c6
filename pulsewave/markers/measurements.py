"""What marker functions are computed from. Each part is worked out once, when first asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from pulsewave.beat import Beat
from pulsewave.errors import UnmeasurableError
from pulsewave.markers import calibration
from pulsewave.markers.calibration import Pressure
from pulsewave.markers.cuff import CuffPressure
from pulsewave.markers.grid import BeatGrid
from pulsewave.markers.swing import Swing, measure_swing, without_drift
from pulsewave.pulse.channels import DIAMETER_CHANNELS, HEIGHT_CHANNEL, PRESSURE_CHANNELS
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray

# From a child's carotid to an aorta. Outside these ranges, whatever rests on the value is absent.
DIAMETER_RANGE_MM = (2.0, 45.0)
DISTENSION_RANGE_MM = (0.02, 5.0)
DIASTOLIC_RANGE_MMHG = (10.0, 200.0)
PULSE_PRESSURE_RANGE_MMHG = (5.0, 200.0)
HEIGHT_RANGE_MM = (-1000.0, 1000.0)


@dataclass(frozen=True)
class Settings:
    cuff: CuffPressure | None
    form_factor: float
    height_mm: float | None


class Measurements:
    """The accepted beats of a recording. Every array has a row for each of them.

    A part that this recording cannot give raises `UnmeasurableError`, and so makes every marker
    that rests on it absent for the same reason.
    """

    def __init__(self, beats: Sequence[Beat], settings: Settings) -> None:
        self.grid = BeatGrid(beats)
        self.settings = settings
        self.parts: dict[object, Any] = {}
        self._swings: dict[str, Swing] = {}
        self.channel = beats[0].channel
        self.diameter_channel = next(filter(self.grid.has, DIAMETER_CHANNELS), None)
        self.pressure_channel = next(filter(self.grid.has, PRESSURE_CHANNELS), None)

    @property
    def cuff(self) -> CuffPressure:
        if self.settings.cuff is None:
            raise UnmeasurableError(coded("marker.no_cuff"))
        return self.settings.cuff

    @property
    def has_height(self) -> bool:
        return self.settings.height_mm is not None or self.grid.has(HEIGHT_CHANNEL)

    @property
    def is_height_corrected(self) -> bool:
        return self.has_height and self.pressure_channel is None

    @cached_property
    def lumen(self) -> Swing:
        """The diameter in mm."""
        if self.diameter_channel is None:
            raise UnmeasurableError(coded("marker.no_diameter"))
        lumen = self.swing(self.diameter_channel)
        require(coded("term.diameter"), lumen.low, DIAMETER_RANGE_MM, "mm")
        require(coded("term.distension"), lumen.height, DISTENSION_RANGE_MM, "mm")
        return lumen

    @cached_property
    def outer(self) -> Swing:
        """The diameter from adventitia to adventitia, in mm."""
        lumen, placed = self.lumen, [beat.placement for beat in self.grid.beats]
        if not any(placed):
            raise UnmeasurableError(coded("marker.no_outer_walls"))
        walls_mm, share = np.array(
            [(each.walls_mm, each.outer_share) if each else (np.nan, np.nan) for each in placed]
        ).T
        low = lumen.low + walls_mm
        waves = low[:, None] + share[:, None] * (lumen.waves - lumen.low[:, None])
        return Swing(waves, low, low + share * lumen.height, lumen.noise_share)

    @cached_property
    def imt_mm(self) -> FloatArray:
        """The far wall's intima and media together."""
        placed = [beat.placement for beat in self.grid.beats]
        if not any(each and each.frame_rate_hz for each in placed):
            raise UnmeasurableError(coded("marker.needs_clip"))
        thickness_mm = np.array([each and each.imt_mm for each in placed], dtype=np.float64)
        if np.isnan(thickness_mm).all():
            raise UnmeasurableError(coded("marker.no_intima"))
        return thickness_mm

    @cached_property
    def uncorrected_pressure(self) -> Pressure:
        """Pressure as measured, or else as the cuff calibrates it at the level of the heart."""
        if self.pressure_channel is not None:
            pressure = calibration.as_measured(self.grid, self.swing(self.pressure_channel))
        else:
            levels = (
                self.cuff.diastolic_mmhg,
                self.cuff.mean_or_estimate_mmhg(self.settings.form_factor),
            )
            if self.diameter_channel is not None:
                pressure = calibration.from_diameter(self.grid, self.lumen, *levels)
            else:
                pressure = calibration.from_pulse(self.grid, self.swing(self.channel), *levels)
        require(
            coded("term.pulse_pressure"), pressure.pulse_mmhg, PULSE_PRESSURE_RANGE_MMHG, "mmHg"
        )
        return pressure

    @cached_property
    def hydrostatic_offset_mmhg(self) -> FloatArray:
        if self.pressure_channel is not None:
            raise UnmeasurableError(coded("marker.measured_pressure"))
        if not self.has_height:
            raise UnmeasurableError(coded("marker.no_height"))
        if self.settings.height_mm is not None:
            height_mm = np.full(len(self.grid.beats), float(self.settings.height_mm))
        else:
            height_mm = self.grid.mean(self.grid.waves(HEIGHT_CHANNEL))
        require(coded("term.probe_height"), height_mm, HEIGHT_RANGE_MM, "mm")
        return calibration.blood_column_mmhg(height_mm)

    @cached_property
    def pressure(self) -> Pressure:
        """Pressure at the probe."""
        pressure = self.uncorrected_pressure
        if self.is_height_corrected:
            pressure = pressure.lowered_by(self.hydrostatic_offset_mmhg)
        require(
            coded("term.local_diastolic"), pressure.diastolic_mmhg, DIASTOLIC_RANGE_MMHG, "mmHg"
        )
        return pressure

    @cached_property
    def shape(self) -> FloatArray:
        """The pressure wave from 0 to 1, or the pulse's own where pressure is not to be had."""
        try:
            return self.uncorrected_pressure.shape
        except UnmeasurableError:
            return self.swing(self.channel).normalised()

    def swing(self, channel: str) -> Swing:
        if channel not in self._swings:
            waves = self.grid.waves(channel)
            if channel not in PRESSURE_CHANNELS:
                waves = without_drift(self.grid, waves)
            self._swings[channel] = measure_swing(self.grid, waves)
        return self._swings[channel]


_Part = TypeVar("_Part")


def once(compute: Callable[[Measurements], _Part]) -> Callable[[Measurements], _Part]:
    """Make a function of the measurements run once for a recording, however many markers ask."""

    @wraps(compute)
    def remembered(beats: Measurements) -> _Part:
        if compute not in beats.parts:
            beats.parts[compute] = compute(beats)
        part: _Part = beats.parts[compute]
        return part

    return remembered


def typical(values: FloatArray) -> float:
    """The median of the beats that have a value; NaN if none has."""
    known = np.sort(values[np.isfinite(values)])
    return (
        float(known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2 if len(known) else np.nan
    )


def require(what: str, values: FloatArray, plausible: tuple[float, float], unit: str) -> None:
    """Raise `UnmeasurableError` unless the typical value is plausible."""
    usual = typical(values)
    if np.isnan(usual):
        raise UnmeasurableError(coded("marker.input_unmeasured", what=what))
    if not plausible[0] <= usual <= plausible[1]:
        raise UnmeasurableError(
            coded("marker.input_implausible", what=what, value=f"{usual:.3g}", unit=unit)
        )
