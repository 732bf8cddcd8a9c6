"""Markers read from the shape of the pulse."""

from pulsewave.markers.contour import acceleration, augmentation_index_pct, type_of_wave
from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import Measurements
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray

_AIX_RANGE_PCT = (-70.0, 70.0)
_NO_LATE_WAVES = coded("contour.no_c_d")


@marker(
    label="Augmentation index",
    unit="%",
    precision=0,
    plausible=_AIX_RANGE_PCT,
    citation=papers.REFLECTION,
    when_absent=coded("contour.no_shoulder"),
)
def aix_pct(beats: Measurements) -> FloatArray:
    """100·(late − early systolic pressure) / ΔP."""
    return augmentation_index_pct(beats)


@marker(
    label="Wave type",
    unit="",
    precision=0,
    plausible=_AIX_RANGE_PCT,
    citation=papers.REFLECTION,
    when_absent=coded("contour.no_shoulder"),
    classify=type_of_wave,
)
def wave_type(beats: Measurements) -> FloatArray:
    """A for an augmentation index above 12%, B from 0 to 12%, C below 0."""
    return aix_pct.compute(beats)


def _over_a(beats: Measurements, wave: str) -> FloatArray:
    heights = acceleration(beats).heights
    return heights[wave] / heights["a"]


@marker(
    label="Contour b/a",
    unit="",
    precision=2,
    plausible=(-3, 0),
    citation=f"{papers.CONTOUR}, after Takazawa 1998",
    when_absent=coded("contour.no_b"),
)
def b_a(beats: Measurements) -> FloatArray:
    """The second derivative's b wave over its a wave: how hard the upstroke is braked."""
    return _over_a(beats, "b")


@marker(
    label="Contour c/a",
    unit="",
    precision=2,
    plausible=(-2, 2),
    citation=f"{papers.CONTOUR}, after Takazawa 1998",
    when_absent=_NO_LATE_WAVES,
)
def c_a(beats: Measurements) -> FloatArray:
    """The second derivative's c wave over its a wave: the start of the late systolic wave."""
    return _over_a(beats, "c")


@marker(
    label="Contour d/a",
    unit="",
    precision=2,
    plausible=(-3, 1),
    citation=f"{papers.CONTOUR}, after Takazawa 1998",
    when_absent=_NO_LATE_WAVES,
)
def d_a(beats: Measurements) -> FloatArray:
    """The second derivative's d wave over its a wave: the crest of the late systolic wave."""
    return _over_a(beats, "d")


@marker(
    label="Contour e/a",
    unit="",
    precision=2,
    plausible=(-0.5, 3),
    citation=f"{papers.CONTOUR}, after Takazawa 1998",
    when_absent=coded("contour.no_e"),
)
def e_a(beats: Measurements) -> FloatArray:
    """The second derivative's e wave over its a wave: the bend into the dicrotic notch."""
    return _over_a(beats, "e")


@marker(
    label="Ageing index",
    unit="",
    precision=2,
    plausible=(-4, 3),
    citation=f"{papers.CONTOUR}, after Takazawa 1998",
    when_absent=coded("contour.no_c_d_e"),
)
def ageing_index(beats: Measurements) -> FloatArray:
    """(b − c − d − e) / a, from the second derivative's waves."""
    return _over_a(beats, "b") - sum(_over_a(beats, wave) for wave in "cde")
