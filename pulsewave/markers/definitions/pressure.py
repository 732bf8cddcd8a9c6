"""Pressure in the artery under the probe."""

from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import (
    DIASTOLIC_RANGE_MMHG,
    PULSE_PRESSURE_RANGE_MMHG,
    Measurements,
)
from pulsewave.recording import FloatArray


@marker(
    label="Local systolic pressure",
    unit="mmHg",
    precision=0,
    plausible=(30, 320),
    citation=f"{papers.HYDROSTATIC}, after Meinders 2004",
)
def local_sbp_mmhg(beats: Measurements) -> FloatArray:
    """Ps, the peak of the pressure wave at the probe."""
    return beats.pressure.systolic_mmhg


@marker(
    label="Local diastolic pressure",
    unit="mmHg",
    precision=0,
    plausible=DIASTOLIC_RANGE_MMHG,
    citation=f"{papers.HYDROSTATIC}, after Meinders 2004",
)
def local_dbp_mmhg(beats: Measurements) -> FloatArray:
    """Pd, the pressure at the probe at the end of diastole."""
    return beats.pressure.diastolic_mmhg


@marker(
    label="Local mean pressure",
    unit="mmHg",
    precision=0,
    plausible=(15, 250),
    citation=f"{papers.HYDROSTATIC}, after Meinders 2004",
)
def local_map_mmhg(beats: Measurements) -> FloatArray:
    """The mean of the pressure wave at the probe over one beat."""
    return beats.pressure.mean_mmhg


@marker(
    label="Local pulse pressure",
    unit="mmHg",
    precision=0,
    plausible=PULSE_PRESSURE_RANGE_MMHG,
    citation=f"{papers.HYDROSTATIC}, after Meinders 2004",
)
def local_pp_mmhg(beats: Measurements) -> FloatArray:
    """ΔP, local systolic minus local diastolic pressure."""
    return beats.pressure.pulse_mmhg


@marker(
    label="Height correction",
    unit="mmHg",
    precision=1,
    plausible=(-80, 80),
    citation=papers.HYDROSTATIC,
)
def hydrostatic_offset_mmhg(beats: Measurements) -> FloatArray:
    """ρ·g·h, subtracted from the calibrated wave; h is the probe's height above the heart."""
    return beats.hydrostatic_offset_mmhg


@marker(
    label="Pulse pressure amplification",
    unit="",
    precision=2,
    plausible=(0.4, 3),
    citation=papers.HYDROSTATIC,
)
def pp_amplification(beats: Measurements) -> FloatArray:
    """The cuff's pulse pressure divided by the local pulse pressure."""
    return beats.cuff.pulse_mmhg / beats.pressure.pulse_mmhg
