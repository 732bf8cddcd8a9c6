"""How stiff the wall is."""

import numpy as np

from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import Measurements
from pulsewave.markers.speeds import bramwell_hill_m_s
from pulsewave.markers.swing import Swing
from pulsewave.recording import FloatArray

_BETA_RANGE = (0.5, 80.0)
_REFERENCE_MMHG = 100.0


def _strain(lumen: Swing) -> FloatArray:
    return lumen.height / lumen.low


def _stiffness_index(lumen: Swing, pressure_ratio: FloatArray | float) -> FloatArray:
    index: FloatArray = np.log(pressure_ratio) / _strain(lumen)
    return index


@marker(
    label="Stiffness index β",
    unit="",
    precision=1,
    plausible=_BETA_RANGE,
    citation=papers.HYDROSTATIC,
    for_operators=True,
)
def beta(beats: Measurements) -> FloatArray:
    """ln(Ps/Pd) / (ΔD/Dd), with local pressures, corrected for height where it is known."""
    lumen, pressure = beats.lumen, beats.pressure
    return _stiffness_index(lumen, pressure.systolic_mmhg / pressure.diastolic_mmhg)


@marker(
    label="β without height correction",
    unit="",
    precision=1,
    plausible=_BETA_RANGE,
    citation=papers.HYDROSTATIC,
)
def beta_uncorrected(beats: Measurements) -> FloatArray:
    """β with local pressures before the height correction."""
    lumen, pressure = beats.lumen, beats.uncorrected_pressure
    return _stiffness_index(lumen, pressure.systolic_mmhg / pressure.diastolic_mmhg)


@marker(
    label="β with cuff pressures",
    unit="",
    precision=1,
    plausible=_BETA_RANGE,
    citation=papers.HYDROSTATIC,
)
def beta_brachial(beats: Measurements) -> FloatArray:
    """β with the cuff's systolic and diastolic pressure, as most published tables have it."""
    return _stiffness_index(beats.lumen, beats.cuff.systolic_mmhg / beats.cuff.diastolic_mmhg)


@marker(
    label="β of the outer diameter",
    unit="",
    precision=1,
    plausible=_BETA_RANGE,
    citation=papers.HYDROSTATIC,
    added_in=2,
)
def beta_outer(beats: Measurements) -> FloatArray:
    """β with the diameter and its widening taken from adventitia to adventitia."""
    outer, pressure = beats.outer, beats.pressure
    return _stiffness_index(outer, pressure.systolic_mmhg / pressure.diastolic_mmhg)


@marker(
    label="Pressure-independent β₀",
    unit="",
    precision=1,
    plausible=_BETA_RANGE,
    citation="After Spronck",
)
def beta0(beats: Measurements) -> FloatArray:
    """β − ln(Pd / 100 mmHg)."""
    return beta.compute(beats) - np.log(beats.pressure.diastolic_mmhg / _REFERENCE_MMHG)


@marker(
    label="Elastic modulus Ep",
    unit="kPa",
    precision=0,
    plausible=(5, 1500),
    citation=papers.REFLECTION,
    for_operators=True,
)
def ep_kpa(beats: Measurements) -> FloatArray:
    """Peterson's modulus, ΔP·Dd / ΔD."""
    strain = _strain(beats.lumen)
    return beats.pressure.pulse_pa / 1000 / strain


@marker(
    label="Arterial compliance",
    unit="mm²/kPa",
    precision=2,
    plausible=(0.02, 60),
    citation=papers.REFLECTION,
)
def ac_mm2_per_kpa(beats: Measurements) -> FloatArray:
    """π·(Ds² − Dd²) / (4·ΔP), the gain in lumen area per unit of pressure."""
    area_gain_mm2 = np.pi * (beats.lumen.high**2 - beats.lumen.low**2) / 4
    return area_gain_mm2 / (beats.pressure.pulse_pa / 1000)


@marker(
    label="Distensibility",
    unit="1/MPa",
    precision=1,
    plausible=(1, 400),
    citation=papers.WAVE_SPEED,
)
def dc_per_mpa(beats: Measurements) -> FloatArray:
    """(Ds² − Dd²) / (Dd²·ΔP), the relative gain in lumen area per unit of pressure."""
    area_strain = (beats.lumen.high / beats.lumen.low) ** 2 - 1
    return area_strain / (beats.pressure.pulse_pa / 1e6)


@marker(
    label="Wave speed (Bramwell-Hill)",
    unit="m/s",
    precision=1,
    plausible=(1.5, 27),
    citation=f"{papers.WAVE_SPEED}, after Bramwell and Hill 1922",
    for_operators=True,
)
def pwv_bh_m_s(beats: Measurements) -> FloatArray:
    """√(Dd·ΔP / (2·ρ·ΔD)), the local pulse wave velocity that the stiffness implies."""
    return bramwell_hill_m_s(beats)
