"""Rate and size of the pulse."""

from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import DIAMETER_RANGE_MM, DISTENSION_RANGE_MM, Measurements
from pulsewave.recording import FloatArray


@marker(
    label="Heart rate",
    unit="beats/min",
    precision=0,
    plausible=(25, 230),
    citation=papers.CUFFLESS,
    for_operators=True,
)
def heart_rate_bpm(beats: Measurements) -> FloatArray:
    """60 over the time in seconds from one pulse's foot to the next. In an irregular rhythm, all
    heartbeats over the time they took. Beats that never reach the artery can be missed.
    """
    return 60 / beats.grid.duration_s


@marker(
    label="Diastolic diameter",
    unit="mm",
    precision=2,
    plausible=DIAMETER_RANGE_MM,
    citation=papers.CUFFLESS,
    for_operators=True,
)
def diameter_diastolic_mm(beats: Measurements) -> FloatArray:
    """Dd, the lumen's diameter from intima to intima at the end of diastole."""
    return beats.lumen.low


@marker(
    label="Distension",
    unit="mm",
    precision=3,
    plausible=DISTENSION_RANGE_MM,
    citation=papers.CUFFLESS,
)
def distension_mm(beats: Measurements) -> FloatArray:
    """ΔD, the systolic diameter Ds minus the diastolic diameter Dd."""
    return beats.lumen.height


@marker(
    label="Outer diameter",
    unit="mm",
    precision=2,
    plausible=DIAMETER_RANGE_MM,
    citation=papers.CUFFLESS,
    added_in=2,
)
def outer_diameter_mm(beats: Measurements) -> FloatArray:
    """The diameter from adventitia to adventitia at the end of diastole."""
    return beats.outer.low


@marker(
    label="Intima-media thickness",
    unit="mm",
    precision=2,
    plausible=(0.2, 3.0),
    citation="After Pignoli",
    added_in=3,
)
def imt_mm(beats: Measurements) -> FloatArray:
    """The far wall's mean thickness from lumen to adventitia at the end of diastole, along the
    measured stretch of a B-mode clip.
    """
    return beats.imt_mm
