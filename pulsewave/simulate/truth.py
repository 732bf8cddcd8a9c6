"""What a perfect analysis of a simulated neck would find."""

import math
from dataclasses import dataclass

from pulsewave.simulate.neck import WaveType

BLOOD_DENSITY_KG_M3 = 1060.0
PA_PER_MMHG = 133.322
GRAVITY_M_S2 = 9.81
# A cuff without a mean of its own is taken to have it at this share of its pulse pressure.
CUFF_FORM_FACTOR = 0.40


@dataclass(frozen=True)
class Pressures:
    systolic_mmhg: float
    diastolic_mmhg: float
    mean_mmhg: float

    @property
    def pulse_mmhg(self) -> float:
        return self.systolic_mmhg - self.diastolic_mmhg


@dataclass(frozen=True)
class TrueBeat:
    """One beat as it happened, with its own share of the variability."""

    onset_s: float
    duration_s: float
    ectopic: bool
    diameter_diastolic_mm: float
    distension_mm: float
    pulse_pressure_mmhg: float


@dataclass(frozen=True)
class Truth:
    """The steady beat, about which single beats vary, and the onsets read so far.

    Where `has_artery` is false, the values are those of an artery that the beam misses.
    Wall depths are the intima's at end-diastole, before breathing and slips. The outer diameter
    and its distension are from one media-adventitia border to the other.
    """

    has_artery: bool
    heart_rate_bpm: float
    diameter_diastolic_mm: float
    distension_mm: float
    near_wall_mm: float
    far_wall_mm: float
    cuff: Pressures
    local: Pressures
    rm: float
    aix_pct: float | None
    ejection_s: float
    onsets_s: tuple[float, ...] = ()
    outer_diameter_mm: float = math.nan
    outer_distension_mm: float = math.nan

    @property
    def strain(self) -> float:
        return self.distension_mm / self.diameter_diastolic_mm

    @property
    def beta(self) -> float:
        """Stiffness index at the local pressures, so with the height correction."""
        return math.log(self.local.systolic_mmhg / self.local.diastolic_mmhg) / self.strain

    @property
    def ep_kpa(self) -> float:
        return self.local.pulse_mmhg * PA_PER_MMHG / 1000 / self.strain

    @property
    def pwv_m_s(self) -> float:
        """The speed at which the wave travels: Bramwell-Hill in full, √(A·ΔP / (ρ·ΔA))."""
        area_strain = (1 + self.strain) ** 2 - 1
        return math.sqrt(1000 * self.ep_kpa * self.strain / (BLOOD_DENSITY_KG_M3 * area_strain))

    @property
    def pwv_bh_m_s(self) -> float:
        """Bramwell-Hill for small strain, √(D·ΔP / (2ρ·ΔD)): higher by a quarter of the strain."""
        return math.sqrt(1000 * self.ep_kpa / (2 * BLOOD_DENSITY_KG_M3))

    @property
    def wave_type(self) -> WaveType | None:
        if self.aix_pct is None:
            return None
        return "A" if self.aix_pct > 12 else "B" if self.aix_pct >= 0 else "C"
