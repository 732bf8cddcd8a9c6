"""How much of the pulse is reflected."""

from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import Measurements
from pulsewave.markers.separation import measured_magnitude, separation, triangular_magnitude
from pulsewave.recording import FloatArray


@marker(
    label="Reflection magnitude (estimate)",
    unit="",
    precision=2,
    plausible=(0.05, 1),
    citation=f"{papers.REFLECTION}, after Manoj 2021",
    when_absent="the Gaussians do not fit the pulse",
)
def rm(beats: Measurements) -> FloatArray:
    """Backward over forward amplitude, estimated without flow by multi-Gaussian separation."""
    return separation(beats).magnitude()


@marker(
    label="Reflection index (estimate)",
    unit="%",
    precision=0,
    plausible=(4.7, 50),
    citation=f"{papers.REFLECTION}, after Manoj 2021",
    when_absent="the Gaussians do not fit the pulse",
)
def ri_pct(beats: Measurements) -> FloatArray:
    """100·backward / (forward + backward) amplitude, from the same separation."""
    magnitude = rm.compute(beats)
    return 100 * magnitude / (1 + magnitude)


@marker(
    label="Reflection magnitude, triangular flow (estimate)",
    unit="",
    precision=2,
    plausible=(0.05, 1),
    citation=f"{papers.REFLECTION}, after Westerhof 2006",
)
def rm_triangular(beats: Measurements) -> FloatArray:
    """Backward over forward amplitude, estimated with a triangle over ejection in place of flow."""
    return triangular_magnitude(beats)


@marker(
    label="Reflection magnitude, measured flow",
    unit="",
    precision=2,
    plausible=(0.05, 1),
    citation=f"{papers.REFLECTION}, after Westerhof 1972",
)
def rm_flow(beats: Measurements) -> FloatArray:
    """Amplitude of (P − ρcU)/2 over that of (P + ρcU)/2, with the recording's own wave speed c."""
    return measured_magnitude(beats)
