"""A recording's beats, parted into forward and backward waves: by Gaussians, or by a flow wave."""

from collections.abc import Mapping

import numpy as np
from scipy import fft, ndimage

from pulsewave.markers.calibration import BLOOD_DENSITY_KG_M3
from pulsewave.markers.contour import augmentation_index_pct, contour, peak_s, type_of_wave
from pulsewave.markers.gaussians import Counts, Separation, separate
from pulsewave.markers.grid import GRID_HZ, differences
from pulsewave.markers.marker import MarkerValue
from pulsewave.markers.measurements import Measurements, once
from pulsewave.markers.speeds import characteristic_speed_m_s, pressure_pa, velocity_m_s
from pulsewave.markers.summary import summarise
from pulsewave.markers.swing import measure_swing
from pulsewave.recording import FloatArray

# By wave type, as `benchmarks.reflection_choice` finds them. A wave without a shoulder has no type,
# and takes the pair that is best over all three.
COUNTS: Mapping[MarkerValue, Counts] = {
    "A": Counts(7, 3),
    "B": Counts(7, 3),
    "C": Counts(7, 2),
    None: Counts(7, 3),
}

# On either side. They outlast a spell of false notches, and still follow recovery from exercise.
_STEADYING_BEATS = 30
_LONGEST_EJECTION_SHARE = 0.75
# Where the triangle peaks, as a share of ejection. A peak at the shoulder moves with its ledge.
_FLOW_PEAK = 0.3
# Reflections cancel at these harmonics, which leaves the characteristic impedance.
_IMPEDANCE_HARMONICS = slice(4, 8)
_TRIANGLE_PHASES = np.arange(128) / 128


@once
def separation(beats: Measurements) -> Separation:
    return separate(beats.grid, beats.shape, ejection_s(beats), COUNTS[recording_type(beats)])


@once
def gaussian_magnitude(beats: Measurements) -> FloatArray:
    return separation(beats).magnitude()


@once
def ejection_s(beats: Measurements) -> FloatArray:
    """Ejection time, steadied: both estimates scale with it, and a faint notch wanders."""
    found_s = contour(beats).ejection_s
    steady_s = _steadied(found_s)
    # A beat much shorter than its neighbours has no room for their ejection.
    return np.where(steady_s < _LONGEST_EJECTION_SHARE * beats.grid.duration_s, steady_s, found_s)


def recording_type(beats: Measurements) -> MarkerValue:
    """The type of the whole recording. Single beats near a boundary fall on either side of it."""
    augmentation_pct = augmentation_index_pct(beats)
    known = augmentation_pct[np.isfinite(augmentation_pct)]
    if 2 * len(known) < len(augmentation_pct):
        return None
    return type_of_wave(summarise(known).value)


def triangular_magnitude(beats: Measurements) -> FloatArray:
    """Backward over forward amplitude, with a triangle over ejection for flow."""
    closing_s, opening_s = ejection_s(beats)[:, None], _opening_s(beats)[:, None]
    time_s = np.outer(beats.grid.duration_s, _TRIANGLE_PHASES)
    flow = np.interp((time_s - opening_s) / (closing_s - opening_s), (0, _FLOW_PEAK, 1), (0, 1, 0))
    pressure = beats.grid.at(beats.shape, time_s)
    # A ratio of sums, as one harmonic of a triangle can be next to nothing.
    moduli = [
        np.abs(fft.rfft(wave)[:, _IMPEDANCE_HARMONICS]).sum(axis=1) for wave in (pressure, flow)
    ]
    hammer = (moduli[0] / moduli[1])[:, None] * flow
    return np.asarray(np.ptp(pressure - hammer, axis=1) / np.ptp(pressure + hammer, axis=1))


def measured_magnitude(beats: Measurements) -> FloatArray:
    """The amplitude of P − ρcU over that of P + ρcU."""
    velocity = velocity_m_s(beats)
    speed = characteristic_speed_m_s(beats)[:, None]
    if beats.diameter_channel and not (beats.pressure_channel or beats.settings.cuff):
        # dP = 2ρc²·d(ln D), so the wall itself gives pressure.
        strain = np.log(beats.lumen.waves / beats.lumen.low[:, None])
        pressure = 2 * BLOOD_DENSITY_KG_M3 * speed**2 * strain
    else:
        pressure = pressure_pa(beats)
    hammer = BLOOD_DENSITY_KG_M3 * speed * velocity
    backward, forward = (measure_swing(beats.grid, pressure + way * hammer) for way in (-1, 1))
    return backward.height / forward.height


def _opening_s(beats: Measurements) -> FloatArray:
    """Where the upstroke's tangent meets diastolic pressure. The rounded foot begins earlier."""
    grid = beats.grid.until(np.fmax.reduce(peak_s(beats), initial=0) + 2 / GRID_HZ)
    slope = differences(grid.cut(beats.shape))
    steepest_s, steepness = grid.crest(slope, grid.window(0, peak_s(beats)))
    return _steadied(np.nan_to_num(steepest_s - grid.at(beats.shape, steepest_s) / steepness))


def _steadied(times_s: FloatArray) -> FloatArray:
    reach = min(_STEADYING_BEATS, len(times_s) - 1)
    return np.asarray(ndimage.median_filter(times_s, 2 * reach + 1, mode="mirror"))
