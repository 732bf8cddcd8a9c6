"""Wave speed at one site, by each method under its own name."""

from collections.abc import Callable

import numpy as np

from pulsewave.markers import speeds, whole_beat
from pulsewave.markers.calibration import BLOOD_DENSITY_KG_M3
from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import Measurements
from pulsewave.markers.trials import Trials
from pulsewave.pulse.channels import VELOCITY_CHANNEL
from pulsewave.recording import FloatArray
from pulsewave.walls import Bounds

# Wider than any artery's, as reflections push these methods far to either side.
_RANGE_M_S = (1.0, 40.0)


def _within(low: float, high: float) -> Callable[[float], Bounds]:
    return lambda speed_m_s: (low * speed_m_s, high * speed_m_s)


# The true speed over each method's. Reflections cause the misses. These hold those of the
# benchmark's carotid and aorta, with some room: two waves cannot give a 95% bound.
_LOOP_ERROR = _within(0.8, 1.2)
_SQUARES_ERROR = _within(0.45, 1.1)
_IMPEDANCE_ERROR = _within(0.8, 1.6)


def _velocity(trials: Trials) -> FloatArray | float:
    """A velocity that is worked out from flow rests on the lumen's area."""
    return 1.0 if trials.measured.grid.has(VELOCITY_CHANNEL) else trials.lumen.low**-2


def _pressure_over_velocity(trials: Trials) -> FloatArray:
    return trials.uncorrected_pressure.pulse_mmhg / _velocity(trials)


def _velocity_over_strain(trials: Trials) -> FloatArray:
    return _velocity(trials) * trials.lumen.low / trials.lumen.height


def _root_of_pressure_over_strain(trials: Trials) -> FloatArray:
    return np.sqrt(trials.uncorrected_pressure.pulse_mmhg * trials.lumen.low / trials.lumen.height)


@marker(
    label="Wave speed (PU loop)",
    unit="m/s",
    precision=1,
    plausible=_RANGE_M_S,
    citation=f"{papers.WAVE_SPEED}, after Khir 2001",
    varies_as=_pressure_over_velocity,
    method_error=_LOOP_ERROR,
)
def pwv_pu_m_s(beats: Measurements) -> FloatArray:
    """(dP/dU) / ρ on the straight part of the pressure-velocity loop in early systole."""
    return speeds.pu_loop_m_s(beats)


@marker(
    label="Wave speed (QA loop)",
    unit="m/s",
    precision=1,
    plausible=_RANGE_M_S,
    citation=f"{papers.WAVE_SPEED}, after Rabben 2004",
    varies_as=_velocity_over_strain,
    method_error=_LOOP_ERROR,
)
def pwv_qa_m_s(beats: Measurements) -> FloatArray:
    """dQ/dA on the straight part of the flow-area loop in early systole."""
    return speeds.qa_loop_m_s(beats)


@marker(
    label="Wave speed (ln(D)U loop)",
    unit="m/s",
    precision=1,
    plausible=_RANGE_M_S,
    citation=f"{papers.WAVE_SPEED}, after Feng and Khir 2010",
    varies_as=_velocity_over_strain,
    method_error=_LOOP_ERROR,
)
def pwv_lndu_m_s(beats: Measurements) -> FloatArray:
    """½·dU/d(ln D) on the straight part of the diameter-velocity loop in early systole."""
    return speeds.lndu_loop_m_s(beats)


@marker(
    label="Wave speed (D²P loop)",
    unit="m/s",
    precision=1,
    plausible=_RANGE_M_S,
    citation=f"{papers.WAVE_SPEED}, after Alastruey 2011",
    varies_as=_root_of_pressure_over_strain,
    method_error=_LOOP_ERROR,
)
def pwv_d2p_m_s(beats: Measurements) -> FloatArray:
    """Mean D·√((dP/d(D²)) / ρ) on the loop's straight part in early systole, with pressure from
    a sensor of its own."""
    return speeds.d2p_loop_m_s(beats)


@marker(
    label="Wave speed (sum of squares)",
    unit="m/s",
    precision=1,
    plausible=_RANGE_M_S,
    citation=f"{papers.WAVE_SPEED}, after Davies 2006",
    varies_as=_pressure_over_velocity,
    method_error=_SQUARES_ERROR,
)
def pwv_ss_m_s(beats: Measurements) -> FloatArray:
    """√(ΣdP² / ΣdU²) / ρ over the whole beat. A near reflection can double it."""
    velocity, pressure = speeds.velocity_m_s(beats), speeds.pressure_pa(beats)
    return whole_beat.root_ratio_of_squares(beats.grid, pressure, velocity) / BLOOD_DENSITY_KG_M3


@marker(
    label="Wave speed (impedance)",
    unit="m/s",
    precision=1,
    plausible=_RANGE_M_S,
    citation=f"{papers.WAVE_SPEED}, after Hughes and Parker 2009",
    varies_as=_pressure_over_velocity,
    method_error=_IMPEDANCE_ERROR,
)
def pwv_zc_m_s(beats: Measurements) -> FloatArray:
    """Ad·Zc / ρ, where Zc is the mean of |P/Q| over harmonics 4 to 10."""
    flow, pressure = speeds.flow_m3_s(beats), speeds.pressure_pa(beats)
    impedance = whole_beat.characteristic_impedance(beats.grid, pressure, flow)
    diastolic_area_m2 = np.pi / 4 * (beats.lumen.low / 1000) ** 2
    return diastolic_area_m2 * impedance / BLOOD_DENSITY_KG_M3
