"""The channels of a waveform table, and which of them shows the beats."""

from collections.abc import Iterable

DIAMETER_CHANNELS = ("diameter_mm", "proximal_mm", "distal_mm")
PRESSURE_CHANNELS = ("pressure_mmHg", "proximal_mmHg", "distal_mmHg")
UNCALIBRATED_CHANNELS = ("pulse_au", "proximal_au", "distal_au")
HEIGHT_CHANNEL = "height_mm"
# It tells the rate and the rhythm, and nothing else.
ECG_CHANNEL = "ecg_mV"
# What the second echo element measures. It serves for timing only, and no table holds it.
DISTAL_ECHO_CHANNEL = "distal_diameter_mm"
VELOCITY_CHANNEL = "velocity_m_s"
FLOW_CHANNEL = "flow_ml_s"
BLOOD_CHANNELS = (VELOCITY_CHANNEL, FLOW_CHANNEL)

# In order of preference. Diameter leads, as stiffness is only as good as the diameter's beats.
PULSE_CHANNELS = tuple(
    name
    for site in zip(DIAMETER_CHANNELS, PRESSURE_CHANNELS, UNCALIBRATED_CHANNELS, strict=True)
    for name in site
)
CHANNELS = (*PULSE_CHANNELS, *BLOOD_CHANNELS, HEIGHT_CHANNEL, ECG_CHANNEL)

# Below this a pulse's upstroke falls between two samples.
MIN_PULSE_RATE_HZ = 20.0


def primary_channel(names: Iterable[str]) -> str | None:
    """The channel among `names` in which to find beats; None if none of them holds a pulse."""
    present = set(names)
    return next((name for name in PULSE_CHANNELS if name in present), None)
