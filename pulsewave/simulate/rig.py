"""The probe and its electronics."""

import math
from dataclasses import dataclass

from pulsewave.recording import EchoFormat
from pulsewave.simulate.limits import require_within

FULL_SCALE = 2047
# Below this the upper part of the echo's band folds over.
MIN_SAMPLES_PER_CYCLE = 3.5


@dataclass(frozen=True)
class Rig:
    """A probe. The default is the 5 MHz, 80 MS/s, 12-bit element of Joseph et al. (2018).

    `snr_db` is the weaker adventitia echo's peak over the RMS of the white noise in the raw
    samples. `wall_level` is the brighter one's peak as a share of full scale, so above 1 it clips.
    `depth_gain_share` is how much of the attenuation the receiver makes up for. The ring-down
    starts at twice full scale and falls by 1/e every `ring_down_mm`. `sensor_snr_db` is a magnetic
    sensor's pulse RMS over its noise RMS. On a neck with a profile, `snr_db` and `wall_level` are
    both the far wall's.
    """

    center_frequency_hz: float = 5e6
    fs_hz: float = 80e6
    frame_rate_hz: float = 82.0
    depth_mm: float = 40.04
    snr_db: float = 28.0
    wall_level: float = 0.15
    depth_gain_share: float = 0.5
    ring_down_mm: float = 0.9
    lost_frame_share: float = 0.0
    echo: bool = True
    distal_echo: bool = False
    echo_distance_mm: float = 35.0
    pulse_sensors: bool = False
    sensor_rate_hz: float = 25_000.0
    sensor_distance_mm: float = 23.0
    sensor_snr_db: float = 30.0
    height_sensor: bool = False
    height_rate_hz: float = 250.0
    height_noise_mm: float = 2.0

    def __post_init__(self) -> None:
        require_within(
            self,
            center_frequency_hz=(1e6, 12e6),
            fs_hz=(MIN_SAMPLES_PER_CYCLE * self.center_frequency_hz, 250e6),
            frame_rate_hz=(10, 2000),
            depth_mm=(10, 60),
            snr_db=(-20, math.inf),
            wall_level=(0.001, 10),
            depth_gain_share=(0, 1),
            ring_down_mm=(0, 5),
            lost_frame_share=(0, 0.5),
            echo_distance_mm=(1, 1000),
            sensor_rate_hz=(10, 1e5),
            sensor_distance_mm=(1, 1000),
            sensor_snr_db=(-20, math.inf),
            height_rate_hz=(1, 1e4),
            height_noise_mm=(0, 100),
        )

    @property
    def format(self) -> EchoFormat:
        return EchoFormat(self.fs_hz, self.frame_rate_hz, self.center_frequency_hz)

    @property
    def samples_per_frame(self) -> int:
        return round(self.depth_mm / self.format.mm_per_sample)
