"""Wave speed as distance over transit time."""

from functools import partial

from pulsewave.markers.definitions import papers
from pulsewave.markers.marker import marker
from pulsewave.markers.measurements import Measurements
from pulsewave.markers.transit import local_speed_m_s, regional_speed_m_s
from pulsewave.recording import FloatArray
from pulsewave.transit.pairs import SPEED_RANGE_M_S, Landmark

_speed = partial(
    marker,
    unit="m/s",
    precision=2,
    plausible=SPEED_RANGE_M_S,
    varies_as=lambda trials: trials.distance_factor,
)


@_speed(label="Local wave speed, transit time", citation=papers.CUFFLESS)
def pwv_tt_m_s(beats: Measurements) -> FloatArray:
    """Distance over transit time between two sites on one artery. Diameters are timed at the foot,
    uncalibrated pulse sensors at the steepest upstroke, and pressures at the second derivative's
    maximum.
    """
    return local_speed_m_s(beats)


@_speed(label="Local wave speed, timed at the foot", citation=papers.WAVE_SPEED)
def pwv_tt_foot_m_s(beats: Measurements) -> FloatArray:
    """Local transit-time speed, timed where the tangents to late diastole and the upstroke meet."""
    return local_speed_m_s(beats, Landmark.FOOT)


@_speed(label="Local wave speed, timed at the upstroke", citation=papers.CUFFLESS)
def pwv_tt_upstroke_m_s(beats: Measurements) -> FloatArray:
    """Local transit-time speed, timed at the first derivative's maximum."""
    return local_speed_m_s(beats, Landmark.UPSTROKE)


@_speed(label="Local wave speed, timed at the second derivative", citation=papers.CONTOUR)
def pwv_tt_second_derivative_m_s(beats: Measurements) -> FloatArray:
    """Local transit-time speed, timed at the second derivative's maximum."""
    return local_speed_m_s(beats, Landmark.ACCELERATION)


@_speed(label="Regional wave speed", citation=papers.CONTOUR)
def pwv_regional_m_s(beats: Measurements) -> FloatArray:
    """Distance over transit time between sites more than 100 mm apart, such as carotid and femoral,
    timed at the second derivative's maximum. The distance is used as given.
    """
    return regional_speed_m_s(beats)
