"""Pressure, velocity and area at one site, and the wave speeds that pairs of them give."""

import math
from contextlib import suppress

import numpy as np

from pulsewave.errors import UnmeasurableError
from pulsewave.markers import calibration
from pulsewave.markers.calibration import BLOOD_DENSITY_KG_M3, PA_PER_MMHG
from pulsewave.markers.loops import loop_slope
from pulsewave.markers.mean_beat import Timing, find_timing
from pulsewave.markers.measurements import Measurements, once, require
from pulsewave.pulse.channels import FLOW_CHANNEL, VELOCITY_CHANNEL
from pulsewave.reasons.text import coded
from pulsewave.recording import FloatArray

_TONOMETER_CHANNEL = "pulse_au"
# Velocity in cm/s, or flow in ml/min, lies far outside this.
_VELOCITY_SWING_RANGE_M_S = (0.03, 4.0)
# Slower than this, the early upstroke holds fewer than two samples.
_LEAST_RATE_HZ = 50.0
# How long after the wall's foot the velocity's may come. A near reflection holds the wall's foot
# back, so velocity may lead by more than it may trail.
_VELOCITY_LAG_RANGE_S = (-0.022, 0.007)
# The wall's viscosity lets pressure lead diameter a little.
_PRESSURE_LAG_RANGE_S = (-0.015, 0.01)
# A reflection moves the foot alone. Velocity that is this early at a sharp notch too is misplaced.
_CLOCK_LEAD_S = 0.007
_SHARP_NOTCH_SHARE = 0.5
# Noise in the feet widens these limits by two standard errors, but by no more than this.
_MOST_DOUBT_S = 0.01


@once
def velocity_m_s(beats: Measurements) -> FloatArray:
    """Blood velocity on the grid, as measured or else as flow over the lumen's area.

    It is refused unless it rises with the pulse, as nothing can be learnt from it otherwise.
    """
    grid = beats.grid
    if grid.has(VELOCITY_CHANNEL):
        _require_rate(beats, VELOCITY_CHANNEL)
        velocity = grid.waves(VELOCITY_CHANNEL)
    elif not grid.has(FLOW_CHANNEL):
        raise UnmeasurableError(coded("speed.no_velocity"))
    elif beats.diameter_channel is None:
        raise UnmeasurableError(coded("speed.flow_needs_diameter"))
    else:
        _require_rate(beats, FLOW_CHANNEL)
        velocity = grid.waves(FLOW_CHANNEL) / 1e6 / area_m2(beats)
    require(
        coded("term.velocity_swing"), np.ptp(velocity, axis=1), _VELOCITY_SWING_RANGE_M_S, "m/s"
    )
    _require_in_step(beats, velocity, coded("term.velocity"))
    return velocity


@once
def flow_m3_s(beats: Measurements) -> FloatArray:
    """Flow on the grid, as measured or else as velocity times the lumen's area."""
    velocity, area = velocity_m_s(beats), area_m2(beats)
    if not beats.grid.has(FLOW_CHANNEL):
        return velocity * area
    _require_rate(beats, FLOW_CHANNEL)
    flow = beats.grid.waves(FLOW_CHANNEL) / 1e6
    swing_m_s = np.ptp(flow / area, axis=1)
    require(coded("term.flow_swing"), swing_m_s, _VELOCITY_SWING_RANGE_M_S, "m/s")
    _require_in_step(beats, flow, coded("term.flow"))
    return flow


@once
def area_m2(beats: Measurements) -> FloatArray:
    diameter_m = beats.lumen.waves / 1000
    _require_rate(beats, beats.diameter_channel)
    return np.pi / 4 * diameter_m**2


@once
def pressure_pa(beats: Measurements) -> FloatArray:
    """Pressure above diastolic on the grid, from a sensor of its own where there is one."""
    channel = _pressure_sensor(beats)
    if channel == _TONOMETER_CHANNEL:
        mean_mmhg = beats.cuff.mean_or_estimate_mmhg(beats.settings.form_factor)
        pulse = beats.swing(channel)
        pressure = calibration.from_pulse(beats.grid, pulse, beats.cuff.diastolic_mmhg, mean_mmhg)
    else:
        pressure = beats.uncorrected_pressure
    _require_rate(beats, channel or beats.channel)
    waves = pressure.shape * pressure.pulse_mmhg[:, None] * PA_PER_MMHG
    if channel and channel != beats.channel:
        _require_in_step(beats, waves, coded("term.pressure"))
    return waves


@once
def _velocity_timing(beats: Measurements) -> Timing:
    return find_timing(beats.grid, velocity_m_s(beats), coded("term.velocity"))


@once
def pu_loop_m_s(beats: Measurements) -> FloatArray:
    velocity, timing = velocity_m_s(beats), _velocity_timing(beats)
    return loop_slope(beats.grid, timing, velocity, pressure_pa(beats)) / BLOOD_DENSITY_KG_M3


@once
def lndu_loop_m_s(beats: Measurements) -> FloatArray:
    # ½·dU/d(ln D) is dU/d(ln A).
    velocity, timing = velocity_m_s(beats), _velocity_timing(beats)
    return 1 / loop_slope(beats.grid, timing, velocity, np.log(area_m2(beats)))


def qa_loop_m_s(beats: Measurements) -> FloatArray:
    return 1 / loop_slope(beats.grid, _velocity_timing(beats), flow_m3_s(beats), area_m2(beats))


def d2p_loop_m_s(beats: Measurements) -> FloatArray:
    grid, diameter_mm = beats.grid, beats.lumen.waves
    if _pressure_sensor(beats) is None:
        raise UnmeasurableError(coded("speed.needs_pressure"))
    _require_rate(beats, beats.diameter_channel)
    timing = find_timing(grid, diameter_mm, coded("term.diameter"))
    slope = loop_slope(grid, timing, diameter_mm**2, pressure_pa(beats))
    speed: FloatArray = grid.mean(diameter_mm) * np.sqrt(slope / BLOOD_DENSITY_KG_M3)
    return speed


def bramwell_hill_m_s(beats: Measurements) -> FloatArray:
    strain = beats.lumen.height / beats.lumen.low
    return np.sqrt(beats.pressure.pulse_pa / (2 * BLOOD_DENSITY_KG_M3 * strain))


@once
def characteristic_speed_m_s(beats: Measurements) -> FloatArray:
    """The best wave speed that the recording offers for each beat.

    Bramwell-Hill comes first, as reflections do not move it. Then comes the loop that the channels
    allow.
    """
    if beats.diameter_channel is None:
        return pu_loop_m_s(beats)
    with suppress(UnmeasurableError):
        return bramwell_hill_m_s(beats)
    return lndu_loop_m_s(beats)


def _pressure_sensor(beats: Measurements) -> str | None:
    """The channel that shows pressure without the diameter's help."""
    tonometer = _TONOMETER_CHANNEL if beats.grid.has(_TONOMETER_CHANNEL) else None
    return beats.pressure_channel or tonometer


def _require_rate(beats: Measurements, channel: str | None) -> None:
    traces = (beat.traces.get(channel or "") for beat in beats.grid.beats)
    rate_hz = next(filter(None, traces)).rate_hz
    if round(rate_hz) < _LEAST_RATE_HZ:
        raise UnmeasurableError(
            coded(
                "speed.slow_sampling",
                channel=channel,
                rate=f"{rate_hz:.3g}",
                needed=f"{_LEAST_RATE_HZ:g}",
            )
        )


@once
def _pulse_timing(beats: Measurements) -> Timing:
    return find_timing(beats.grid, beats.swing(beats.channel).waves, coded("term.pulse"))


def _require_in_step(beats: Measurements, waves: FloatArray, what: str) -> None:
    timing, pulse = find_timing(beats.grid, waves, what), _pulse_timing(beats)
    lag_s = timing.foot_s - pulse.foot_s
    earliest_s, latest_s = (
        _PRESSURE_LAG_RANGE_S if what == coded("term.pressure") else _VELOCITY_LAG_RANGE_S
    )
    is_sharp = min(timing.notch_sharpness, pulse.notch_sharpness) >= _SHARP_NOTCH_SHARE
    if (
        what != coded("term.pressure")
        and is_sharp
        and timing.notch_s - pulse.notch_s < -_CLOCK_LEAD_S
    ):
        earliest_s = -_CLOCK_LEAD_S
    doubt_s = min(2 * math.hypot(timing.foot_error_s, pulse.foot_error_s), _MOST_DOUBT_S)
    if not earliest_s - doubt_s <= lag_s <= latest_s + doubt_s:
        raise UnmeasurableError(
            coded(
                "speed.lags" if lag_s > 0 else "speed.leads",
                what=what,
                time=f"{1000 * abs(lag_s):.0f}",
                channel=beats.channel,
            )
        )
