"""Pressure, diameter and flow in the carotid at any moment, and the jugular pulse beside them.

The carotid's diastolic and mean pressure equal the cuff's, with the mean at 40% of the cuff's pulse
pressure. Diameter follows the exponential pressure-area law, and `Neck.height_mm` then lowers the
whole pressure wave by ρgh. Downstream sensors see the same wave, later by the distance over √(A·ΔP
/ (ρ·ΔA)). True AIx takes the early pressure at the first peak, or at the aorta's peak flow where
there is none.

Without a `Head`, velocity has the aorta's shape on top of a steady diastolic flow, which flatters
methods that assume no flow after the notch. With one, the probe is at the branch's mouth, so the
head leaves no trace in the pressure. Velocity is flow over the diastolic area: the benchmark's own,
lowered by the widening lumen, gives a somewhat higher RM.
"""

import itertools
import math

import numpy as np

from pulsewave.recording import FloatArray
from pulsewave.simulate.line import GRID_HZ, LEAD_SAMPLES, augmentation_index_pct, line_response
from pulsewave.simulate.motion import outer_distension_mm
from pulsewave.simulate.neck import Artery, Neck
from pulsewave.simulate.rhythm import Rhythm
from pulsewave.simulate.truth import (
    BLOOD_DENSITY_KG_M3,
    CUFF_FORM_FACTOR,
    GRAVITY_M_S2,
    PA_PER_MMHG,
    Pressures,
    TrueBeat,
    Truth,
)

# The brain draws blood all through diastole.
_DIASTOLIC_VELOCITY_M_S = 0.18
# No pause in the rhythm empties the arteries below their filling pressure.
_FILLING_PRESSURE_MMHG = 15.0
# Longer than any beat, and than the delay to any sensor.
_MARGIN_SAMPLES = 5 * GRID_HZ


class Circulation:
    """The line is linear, so its waves are the sum of the responses to all earlier ejections."""

    def __init__(self, neck: Neck, rng: np.random.Generator) -> None:
        pulse, artery = neck.pulse, neck.artery or Artery()
        aorta = line_response(pulse.shape, pulse.heart_rate_bpm)
        response = aorta.in_branch(pulse.shape.head) if pulse.shape.head else aorta
        self._rhythm = Rhythm(pulse, response.waves.shape[1] + _MARGIN_SAMPLES, rng)
        steady = response.repeated(self._rhythm.period_samples)
        total = steady.sum(axis=0)
        foot = int(np.argmin(total))
        self._foot_lag_samples = foot - LEAD_SAMPLES

        # Diastolic and mean pressure are the same in the arm and, at heart level, in the carotid.
        mean_rise_mmhg = CUFF_FORM_FACTOR * (pulse.systolic_mmhg - pulse.diastolic_mmhg)
        scale_mmhg = mean_rise_mmhg / float(total.mean() - total[foot])
        self._response_mmhg = scale_mmhg * response.waves
        self._foot_mmhg = scale_mmhg * steady[:, foot, None]
        pulse_mmhg = scale_mmhg * float(np.ptp(total))
        column_mmhg = BLOOD_DENSITY_KG_M3 * GRAVITY_M_S2 * neck.height_mm / 1000 / PA_PER_MMHG
        local_mmhg = pulse.diastolic_mmhg - column_mmhg

        self.truth = Truth(
            has_artery=neck.artery is not None,
            heart_rate_bpm=60 * GRID_HZ / self._rhythm.period_samples,
            diameter_diastolic_mm=artery.diameter_mm,
            distension_mm=artery.distension_mm,
            near_wall_mm=artery.near_wall_mm,
            far_wall_mm=artery.far_wall_mm,
            cuff=Pressures(
                pulse.systolic_mmhg, pulse.diastolic_mmhg, pulse.diastolic_mmhg + mean_rise_mmhg
            ),
            local=Pressures(local_mmhg + pulse_mmhg, local_mmhg, local_mmhg + mean_rise_mmhg),
            rm=float(np.ptp(steady[1]) / np.ptp(steady[0])),
            aix_pct=augmentation_index_pct(
                aorta.repeated(self._rhythm.period_samples), aorta.ejection_s
            ),
            ejection_s=response.ejection_s,
            outer_diameter_mm=artery.diameter_mm + sum(artery.thicknesses_mm),
            outer_distension_mm=outer_distension_mm(artery),
        )
        area_strain = (1 + self.truth.strain) ** 2 - 1
        self._alpha = math.log1p(pulse_mmhg / pulse.diastolic_mmhg) / area_strain
        self.distension_rms_mm = float(np.std(self._diameter(scale_mmhg * (total - total[foot]))))

    def diameter_mm(self, time_s: FloatArray) -> FloatArray:
        first, waves = self._waves_around(time_s)
        return _interpolate(self._diameter(waves.sum(axis=0)), first, time_s)

    def channels(self, time_s: FloatArray) -> dict[str, FloatArray]:
        """Every true wave. Forward and backward pressure add up to the rise above diastolic."""
        first, waves = self._waves_around(time_s)
        forward, backward = (_interpolate(wave, first, time_s) for wave in waves)
        diameter_mm = self._diameter(forward + backward)
        impedance = BLOOD_DENSITY_KG_M3 * self.truth.pwv_m_s / PA_PER_MMHG
        velocity_m_s = _DIASTOLIC_VELOCITY_M_S + (forward - backward) / impedance
        return {
            "pressure_mmHg": self.truth.local.diastolic_mmhg + forward + backward,
            "diameter_mm": diameter_mm,
            "velocity_m_s": velocity_m_s,
            "flow_ml_s": velocity_m_s * np.pi / 4 * diameter_mm**2,
            "forward_mmHg": forward,
            "backward_mmHg": backward,
        }

    def jugular(self, time_s: FloatArray) -> FloatArray:
        """From 0 to about 1: the a wave just before each ejection and the v wave after it."""
        samples = time_s * GRID_HZ
        ejections = self._rhythm.between(
            samples[0] - _MARGIN_SAMPLES, samples[-1] + _MARGIN_SAMPLES
        )
        starts = [ejection.sample for ejection in ejections]
        angle = 2 * np.pi * np.interp(samples, starts, np.arange(len(starts)))
        a_wave = np.exp(3.0 * (np.cos(angle + 0.5) - 1))
        v_wave = np.exp(2.5 * (np.cos(angle - 2.8) - 1))
        return np.asarray((a_wave + 0.75 * v_wave - 0.1) / 0.9)

    def onsets_s(self, end_s: float) -> tuple[float, ...]:
        lag = self._foot_lag_samples
        ejections = self._rhythm.between(-lag, end_s * GRID_HZ - lag)
        return tuple((ejection.sample + lag) / GRID_HZ for ejection in ejections)

    def beats(self, end_s: float) -> list[TrueBeat]:
        lag = self._foot_lag_samples
        beats = []
        for this, following in itertools.pairwise(
            self._rhythm.between(-lag, end_s * GRID_HZ - lag)
        ):
            rise_mmhg = self._waves(this.sample + lag, following.sample + lag).sum(axis=0)
            diameter_mm = self._diameter(rise_mmhg)
            beats.append(
                TrueBeat(
                    onset_s=(this.sample + lag) / GRID_HZ,
                    duration_s=(following.sample - this.sample) / GRID_HZ,
                    ectopic=this.ectopic,
                    diameter_diastolic_mm=float(diameter_mm[0]),
                    distension_mm=float(diameter_mm.max() - diameter_mm[0]),
                    pulse_pressure_mmhg=float(rise_mmhg.max() - rise_mmhg[0]),
                )
            )
        return beats

    def _diameter(self, rise_mmhg: FloatArray) -> FloatArray:
        """P = Pd · exp(α · (A/Ad − 1)) at heart level, solved for the diameter."""
        diastolic_mmhg = self.truth.cuff.diastolic_mmhg
        ratio = np.maximum(diastolic_mmhg + rise_mmhg, _FILLING_PRESSURE_MMHG) / diastolic_mmhg
        area_ratio = np.maximum(1 + np.log(ratio) / self._alpha, 0)
        return np.asarray(self.truth.diameter_diastolic_mm * np.sqrt(area_ratio))

    def _waves_around(self, time_s: FloatArray) -> tuple[int, FloatArray]:
        if not len(time_s):
            return 0, np.empty((2, 0))
        first = math.floor(time_s[0] * GRID_HZ) - 1
        return first, self._waves(first, math.floor(time_s[-1] * GRID_HZ) + 3)

    def _waves(self, first: int, last: int) -> FloatArray:
        """Forward and backward pressure on the grid, above their steady end-diastolic values."""
        length = self._response_mmhg.shape[1]
        waves = np.zeros((2, last - first))
        for ejection in self._rhythm.between(first + LEAD_SAMPLES - length, last + LEAD_SAMPLES):
            origin = ejection.sample - LEAD_SAMPLES
            start, stop = max(first, origin), min(last, origin + length)
            part = self._response_mmhg[:, start - origin : stop - origin]
            waves[:, start - first : stop - first] += ejection.stroke * part
        return waves - self._foot_mmhg


def _interpolate(grid: FloatArray, first: int, time_s: FloatArray) -> FloatArray:
    """Catmull-Rom: local, so that a value does not depend on the span asked for."""
    position = time_s * GRID_HZ
    whole = np.floor(position)
    x, index = position - whole, whole.astype(np.intp) - first
    before, here, after, beyond = (grid[index + step] for step in (-1, 0, 1, 2))
    cubic = 3 * (here - after) + beyond - before
    square = 2 * before - 5 * here + 4 * after - beyond
    return np.asarray(here + x / 2 * (after - before + x * (square + x * cubic)))
