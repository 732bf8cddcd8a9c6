"""How much of the pulse is reflected."""

from functools import partial

from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import Measurements
from pulsewave.markers.separation import (
    gaussian_magnitude,
    measured_magnitude,
    triangular_magnitude,
)
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray
from pulsewave.walls import Bounds

# The truth less the estimate. Each low end is the limit of agreement on our simulated carotids, and
# each high end the miss on the carotid of the 56-artery model. Aortas lie between.
_GAUSSIAN_ERROR = (-0.16, 0.33)
_TRIANGLE_ERROR = (-0.12, 0.41)


def _magnitude_bounds(magnitude: float, error: Bounds = _GAUSSIAN_ERROR) -> Bounds:
    return max(magnitude + error[0], 0), magnitude + error[1]


def _index_bounds(index_pct: float) -> Bounds:
    low, high = _magnitude_bounds(index_pct / (100 - index_pct))
    return 100 * low / (1 + low), 100 * high / (1 + high)


@marker(
    label="Reflection magnitude (estimate)",
    unit="",
    precision=2,
    plausible=(0.05, 1),
    citation=f"{papers.REFLECTION}, after Manoj 2021",
    when_absent=coded("contour.no_fit"),
    method_error=_magnitude_bounds,
)
def rm(beats: Measurements) -> FloatArray:
    """Backward over forward amplitude, estimated without flow by multi-Gaussian separation."""
    return gaussian_magnitude(beats)


@marker(
    label="Reflection index (estimate)",
    unit="%",
    precision=0,
    plausible=(4.7, 50),
    citation=f"{papers.REFLECTION}, after Manoj 2021",
    when_absent=coded("contour.no_fit"),
    method_error=_index_bounds,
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
    method_error=partial(_magnitude_bounds, error=_TRIANGLE_ERROR),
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
