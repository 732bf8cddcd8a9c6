"""Pressure from transit time and distension."""

from pulsewave.markers.calibration import BLOOD_DENSITY_KG_M3, PA_PER_MMHG
from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import PULSE_PRESSURE_RANGE_MMHG, Measurements, require
from pulsewave.markers.transit import screened_speed_m_s
from pulsewave.markers.trials import Trials
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray


def _pulse_in(trials: Trials) -> FloatArray:
    return trials.distance_factor**2 * ((trials.lumen.high / trials.lumen.low) ** 2 - 1)


def _systolic_in(trials: Trials) -> FloatArray:
    return trials.of(pp_cuffless_mmhg) + trials.pressure.diastolic_mmhg


@marker(
    label="Cuffless pulse pressure",
    unit="mmHg",
    precision=0,
    plausible=PULSE_PRESSURE_RANGE_MMHG,
    citation=papers.CUFFLESS,
    varies_as=_pulse_in,
)
def pp_cuffless_mmhg(beats: Measurements) -> FloatArray:
    """ρ·PWV²·(2·ΔD/Dd + (ΔD/Dd)²), with the local transit-time wave speed."""
    speed_m_s = screened_speed_m_s(beats)
    strain = beats.lumen.height / beats.lumen.low
    return BLOOD_DENSITY_KG_M3 * speed_m_s**2 * (2 * strain + strain**2) / PA_PER_MMHG


@marker(
    label="Cuffless systolic pressure",
    unit="mmHg",
    precision=0,
    plausible=(30, 320),
    citation=papers.CUFFLESS,
    varies_as=_systolic_in,
)
def sbp_cuffless_mmhg(beats: Measurements) -> FloatArray:
    """Cuffless pulse pressure plus the local diastolic pressure, which still needs a cuff."""
    pulse_mmhg = pp_cuffless_mmhg.compute(beats)
    require(coded("term.cuffless_pulse_pressure"), pulse_mmhg, PULSE_PRESSURE_RANGE_MMHG, "mmHg")
    return pulse_mmhg + beats.pressure.diastolic_mmhg
