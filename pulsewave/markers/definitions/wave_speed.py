"""Wave speed at one site, by each method under its own name."""

import numpy as np

from pulsewave.markers import speeds, whole_beat
from pulsewave.markers.calibration import BLOOD_DENSITY_KG_M3
from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import Measurements
from pulsewave.recording import FloatArray

# Wider than any artery's, as reflections push these methods far to either side.
_RANGE_M_S = (1.0, 40.0)


@marker(
    label="Wave speed (PU loop)",
    unit="m/s",
    precision=1,
    plausible=_RANGE_M_S,
    citation=f"{papers.WAVE_SPEED}, after Khir 2001",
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
)
def pwv_zc_m_s(beats: Measurements) -> FloatArray:
    """Ad·Zc / ρ, where Zc is the mean of |P/Q| over harmonics 4 to 10."""
    flow, pressure = speeds.flow_m3_s(beats), speeds.pressure_pa(beats)
    impedance = whole_beat.characteristic_impedance(beats.grid, pressure, flow)
    diastolic_area_m2 = np.pi / 4 * (beats.lumen.low / 1000) ** 2
    return diastolic_area_m2 * impedance / BLOOD_DENSITY_KG_M3
