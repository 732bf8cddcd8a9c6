"""What lies under the probe, and what the hand that holds the probe does."""

import math
from dataclasses import dataclass, field
from typing import Literal

from pulsewave.errors import InputError
from pulsewave.simulate.limits import require_within

WaveType = Literal["A", "B", "C"]

# Young carotids reach about a fifth; beyond this no wall is elastic.
MAX_STRAIN = 0.22
# Skin and platysma: no vessel lies nearer to the probe.
SKIN_MM = 2.5
_ANY = (0.0, math.inf)


@dataclass(frozen=True)
class Head:
    """The load at the end of the carotid. The defaults are the benchmark's (Boileau et al. 2015).

    A wave comes back from the head after `return_s`. A mismatch at the bifurcation returns the
    share `reflection` of it at once, and the compliant bed the rest, smeared over `bed_s`.
    """

    reflection: float = 0.0
    return_s: float = 0.038
    bed_s: float = 0.069

    def __post_init__(self) -> None:
        require_within(self, reflection=(-0.3, 0.7), return_s=(0, 0.1), bed_s=(0.01, 0.3))


@dataclass(frozen=True)
class WaveShape:
    """The ejection and the reflecting line. Times are shares of the ejection's duration.

    `reflection` is the part of the forward wave that the main reflection site returns, after
    `return_time`. The compliant beds return the rest, smeared over `bed_time`. With a `head`,
    flow and the separated waves are those of a carotid branch, and without it the aorta's.
    """

    reflection: float
    return_time: float
    bed_time: float
    flow_peak_time: float
    head: Head | None = None

    def __post_init__(self) -> None:
        require_within(
            self,
            reflection=(0, 0.7),
            return_time=(0.2, 1.5),
            bed_time=(0.1, 3),
            flow_peak_time=(0.15, 0.45),
        )


WAVE_SHAPES: dict[WaveType, WaveShape] = {
    "A": WaveShape(reflection=0.28, return_time=0.36, bed_time=0.62, flow_peak_time=0.3),
    "B": WaveShape(reflection=0.18, return_time=0.46, bed_time=1.4, flow_peak_time=0.33),
    "C": WaveShape(reflection=0.22, return_time=0.68, bed_time=1.3, flow_peak_time=0.28),
}


@dataclass(frozen=True)
class Pulse:
    """The heart and its load. The pressures are those that a cuff on the arm reads.

    `variability` is the relative SD of interval and stroke volume in sinus rhythm. `irregularity`
    is the SD of the log interval on top of that; 0.2 resembles atrial fibrillation.
    `ectopic_share` is the chance that a beat comes early and weak, with a pause after it.
    """

    heart_rate_bpm: float = 68.0
    systolic_mmhg: float = 122
    diastolic_mmhg: float = 78
    wave: WaveType | WaveShape = "A"
    variability: float = 0.015
    irregularity: float = 0.0
    ectopic_share: float = 0.0

    def __post_init__(self) -> None:
        require_within(
            self,
            heart_rate_bpm=(30, 220),
            diastolic_mmhg=(40, 180),
            systolic_mmhg=(self.diastolic_mmhg + 10, 300),
            variability=(0, 0.1),
            irregularity=(0, 0.3),
            ectopic_share=(0, 0.5),
        )
        if not isinstance(self.wave, WaveShape) and self.wave not in WAVE_SHAPES:
            raise InputError(f"Pulse.wave must be A, B, C or a WaveShape, not {self.wave!r}")

    @property
    def shape(self) -> WaveShape:
        return self.wave if isinstance(self.wave, WaveShape) else WAVE_SHAPES[self.wave]


@dataclass(frozen=True)
class Artery:
    """The carotid at end-diastole: `depth_mm` to its centre, `diameter_mm` from intima to intima.

    `sway_mm` moves the whole vessel deeper with each pulse; beyond half the distension, both walls
    move the same way. Levels in dB are relative to the adventitia's echo, and None leaves that
    echo out. `wall_thinning` keeps the wall's volume, so the adventitia moves less than the intima.

    `wall_mm` is the intima and media together; `near_thickness_mm` gives the near wall its own.
    `near_wall_db` dims all of the near wall's echoes. `adventitia_mm` puts an uneven bright layer
    of that thickness behind each media-adventitia border.
    """

    depth_mm: float = 18.0
    diameter_mm: float = 6.2
    distension_mm: float = 0.5
    wall_mm: float = 0.6
    sway_mm: float = 0.0
    intima_db: float | None = -9.0
    clutter_db: float | None = None
    reverberation_db: float | None = None
    wall_thinning: bool = False
    near_thickness_mm: float | None = None
    near_wall_db: float = 0.0
    adventitia_mm: float = 0.0

    def __post_init__(self) -> None:
        require_within(self, diameter_mm=(2, 15), wall_mm=(0.2, 2), sway_mm=(-2, 2))
        require_within(self, near_wall_db=(-40, 20), adventitia_mm=(0, 2))
        if self.near_thickness_mm is not None:
            require_within(self, near_thickness_mm=(0.2, 2))
        require_within(
            self,
            distension_mm=(0.01, MAX_STRAIN * self.diameter_mm),
            depth_mm=(SKIN_MM + self.thicknesses_mm[0] + self.diameter_mm / 2, 60),
        )

    @property
    def near_wall_mm(self) -> float:
        return self.depth_mm - self.diameter_mm / 2

    @property
    def far_wall_mm(self) -> float:
        return self.depth_mm + self.diameter_mm / 2

    @property
    def thicknesses_mm(self) -> tuple[float, float]:
        """Intima and media of the near wall, and of the far wall."""
        return self.near_thickness_mm or self.wall_mm, self.wall_mm

    @property
    def borders_mm(self) -> tuple[float, float]:
        """The depths of the near and the far media-adventitia border."""
        near_mm, far_mm = self.thicknesses_mm
        return self.near_wall_mm - near_mm, self.far_wall_mm + far_mm

    @property
    def top_mm(self) -> float:
        """Where the near adventitia begins."""
        return self.borders_mm[0] - self.adventitia_mm


@dataclass(frozen=True)
class Profile:
    """A measured echo level for every `step_mm` of depth from the skin, as from a B-mode picture.

    Without `speckle` the echo's envelope is the profile itself, and only its phase is random. With
    it, the profile is the RMS envelope of random scatterers, and the blood among them flows.
    A picture smears each wall into the lumen, so echoes up to `smear_mm` inside it move with the
    wall, and the stretch happens between them.
    """

    level_db: tuple[float, ...] = field(repr=False)
    step_mm: float
    speckle: bool = False
    smear_mm: float = 0.5

    def __post_init__(self) -> None:
        require_within(self, step_mm=(0.001, 1), smear_mm=(0, 2))
        if len(self.level_db) < 2 or not all(map(math.isfinite, self.level_db)):
            raise InputError("Profile.level_db must hold at least two levels, all finite")

    @property
    def depth_mm(self) -> float:
        return (len(self.level_db) - 1) * self.step_mm


@dataclass(frozen=True)
class Vein:
    """The jugular vein, at its narrowest. It swells by `pulsation_mm` in two slow waves a beat."""

    depth_mm: float = 9.5
    diameter_mm: float = 7.0
    pulsation_mm: float = 0.5
    wall_db: float = 2.0

    def __post_init__(self) -> None:
        require_within(self, diameter_mm=(1, 20), pulsation_mm=(0, 2), wall_db=(-40, 20))
        require_within(self, depth_mm=(SKIN_MM + self.diameter_mm / 2, 60))

    @property
    def near_wall_mm(self) -> float:
        return self.depth_mm - self.diameter_mm / 2

    @property
    def far_wall_mm(self) -> float:
        return self.depth_mm + self.diameter_mm / 2


@dataclass(frozen=True)
class Slip:
    """The probe slides: vessels end up `shift_mm` deeper, and the speckle changes.

    A move of one beam width leaves the speckle a correlation of 0.6, and of three none.
    """

    start_s: float
    duration_s: float = 0.4
    shift_mm: float = 1.0
    beam_widths: float = 1.0

    def __post_init__(self) -> None:
        require_within(
            self, start_s=_ANY, duration_s=(0.01, math.inf), shift_mm=(-5, 5), beam_widths=(0, 100)
        )


@dataclass(frozen=True)
class Lift:
    """The probe is off the skin. From 0 it is late contact; without an end, no contact at all."""

    start_s: float = 0.0
    end_s: float = math.inf

    def __post_init__(self) -> None:
        require_within(self, start_s=_ANY, end_s=(self.start_s, math.inf))


@dataclass(frozen=True)
class Neck:
    """One person under the probe. Without an artery the beam meets only tissue, or only the vein.

    `height_mm` is the probe's height above the heart: 0 lying down, about 260 seated.
    `breathing_mm` is peak to peak. `tissue_db` is the speckle's RMS envelope relative to the
    adventitia's echo. A `profile` replaces every echo of tissue and vessels; the artery then says
    only where its walls lie in that profile, and how they move.
    """

    artery: Artery | None = Artery()
    pulse: Pulse = Pulse()
    vein: Vein | None = None
    height_mm: float = 0.0
    breathing_mm: float = 0.1
    breaths_per_min: float = 14.0
    tissue_db: float = -16.0
    attenuation_db_cm_mhz: float = 0.7
    slips: tuple[Slip, ...] = ()
    lifts: tuple[Lift, ...] = ()
    profile: Profile | None = None

    def __post_init__(self) -> None:
        require_within(
            self,
            height_mm=(-450, 450),
            breathing_mm=(0, 4),
            breaths_per_min=(4, 60),
            tissue_db=(-200, 0),
            attenuation_db_cm_mhz=(0, 1.2),
        )
        if self.artery and self.vein:
            room_mm = self.artery.top_mm
            if self.vein.far_wall_mm > room_mm:
                raise InputError(
                    f"The vein must end above the artery's wall at {room_mm:g} mm, "
                    f"not at {self.vein.far_wall_mm:g} mm"
                )
        if self.artery and self.profile:
            require_within(self.profile, smear_mm=(0, 0.4 * self.artery.diameter_mm))
            if self.artery.borders_mm[1] > self.profile.depth_mm:
                raise InputError(
                    f"The profile must reach the artery's far wall at "
                    f"{self.artery.borders_mm[1]:g} mm, not end at {self.profile.depth_mm:g} mm"
                )
