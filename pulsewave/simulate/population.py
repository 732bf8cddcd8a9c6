"""Seeded draws: difficult necks to examine a tracker, and plausible people for a cohort.

`random_neck` has bright, rigid walls. `varied_neck` adds walls that thin, dim near walls, uneven
adventitia and large veins, but each neck stays one that an operator could scan.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pulsewave.errors import InputError
from pulsewave.simulate.circulation import Circulation
from pulsewave.simulate.neck import (
    MAX_STRAIN,
    SKIN_MM,
    WAVE_SHAPES,
    Artery,
    Head,
    Lift,
    Neck,
    Pulse,
    Slip,
    Vein,
    WaveShape,
)
from pulsewave.simulate.rig import MIN_SAMPLES_PER_CYCLE, Rig

Sex = Literal["female", "male"]

_SMALLEST_VEIN_MM = 3.0
# Room kept above the vein for its swelling.
_VEIN_TOP_MM = SKIN_MM + 1.0
# Slips and lifts fall within this time, so that a ten-second recording holds them.
_EVENTS_S = (1.0, 8.0)
# The stiffness of the carotid that `Head`'s defaults belong to.
_BENCHMARK_BETA = 6.9
# Without depth gain, an operator picks a probe that loses no more than this to the far wall.
_GREATEST_LOSS_DB = 24.0
# Speckle peaks about this far above its RMS.
_SPECKLE_PEAK_DB = 8.0


@dataclass(frozen=True)
class Person:
    """A made-up adult."""

    age_years: int
    sex: Sex
    neck: Neck


def random_neck(seed: int) -> tuple[Neck, Rig]:
    """An artery and a probe from across the whole working range, with several nuisances at once."""
    rng = np.random.default_rng(seed)
    artery = _difficult_artery(rng)
    diastolic_mmhg = int(rng.integers(55, 106))
    event_s = rng.uniform(*_EVENTS_S)
    slip = Slip(event_s, rng.uniform(0.2, 1), rng.uniform(-1.5, 1.5), rng.uniform(0.3, 2.5))
    lift_s = rng.uniform(*_EVENTS_S) if rng.random() < 0.5 else 0.0
    neck = Neck(
        artery=artery,
        pulse=Pulse(
            heart_rate_bpm=_log_uniform(rng, 40, 180),
            systolic_mmhg=diastolic_mmhg + int(rng.integers(28, 86)),
            diastolic_mmhg=diastolic_mmhg,
            wave=list(WAVE_SHAPES)[rng.integers(3)],
            variability=rng.uniform(0.005, 0.02),
        ),
        vein=_vein_above(artery, rng) if rng.random() < 0.55 else None,
        breathing_mm=_log_uniform(rng, 0.05, 1.5),
        breaths_per_min=rng.uniform(10, 24),
        tissue_db=rng.uniform(-20, -11),
        attenuation_db_cm_mhz=rng.uniform(0.4, 0.9),
        slips=(slip,) if rng.random() < 0.25 else (),
        lifts=(Lift(lift_s, lift_s + rng.uniform(0.5, 1.5)),) if rng.random() < 0.15 else (),
    )
    return neck, _difficult_rig(neck, artery, rng)


def varied_neck(seed: int) -> tuple[Neck, Rig]:
    """`random_neck`'s pulse and nuisances, on anatomy that varies as real necks do.

    Walls are 0.45 to 1.2 mm thick, and thin in four necks of five. About half have a thick uneven
    adventitia, half a dim near wall, a quarter a large vein, and a third no depth gain.
    """
    neck, _ = random_neck(seed)
    rng = np.random.default_rng([seed, 3])
    artery = _varied_walls(neck.artery or Artery(), rng)
    vein = _vein_above(artery, rng) if neck.vein else None
    if rng.random() < 0.25:
        artery, vein = _under_a_large_vein(artery, rng)
    # A dim wall still stands out of the speckle about it, though not out of every sheet of fascia.
    tissue_db = min(neck.tissue_db, artery.near_wall_db - rng.uniform(4, 10))
    neck = replace(neck, artery=artery, vein=vein, tissue_db=tissue_db)
    rig = _difficult_rig(neck, artery, rng)
    # The noise is set by the weaker wall, which a dim wall brings nearer to it: 14 dB at least.
    rig = replace(rig, snr_db=rig.snr_db + 0.3 * artery.near_wall_db)
    return neck, _without_depth_gain(neck, artery, rig) if rng.random() < 1 / 3 else rig


def random_neck_without_artery(seed: int) -> tuple[Neck, Rig]:
    """A scan that must give no result: in turn by seed, a vein only, tissue only, or no contact."""
    neck, rig = random_neck(seed)
    if seed % 3 == 2:
        return replace(neck, lifts=(Lift(),)), rig
    rng = np.random.default_rng([seed, 1])
    vein = _vein_above(Artery(depth_mm=rng.uniform(16, 32)), rng) if seed % 3 == 0 else None
    return replace(neck, artery=None, vein=vein), rig


def virtual_cohort(count: int, seed: int = 0) -> list[Person]:
    """Adults aged 20 to 80. A larger cohort begins with the people of a smaller one."""
    people = []
    for rng in np.random.default_rng(seed).spawn(count):
        age_years = round(rng.triangular(20, 48, 80))
        sex: Sex = "female" if rng.random() < 0.5 else "male"
        people.append(virtual_person(age_years, sex, int(rng.integers(2**32))))
    return people


def virtual_person(age_years: int, sex: Sex, seed: int = 0) -> Person:
    """A plausible adult, lying down. The same seed at another age is the same person, aged.

    The trends with age are made up to look right. They are not reference values.
    """
    if not 18 <= age_years <= 100:
        raise InputError(f"age_years must be from 18 to 100, not {age_years!r}")
    if sex not in ("female", "male"):
        raise InputError(f"sex must be female or male, not {sex!r}")
    rng = np.random.default_rng(seed)
    decades, female = (age_years - 49) / 10, sex == "female"
    tension, hardening = _spread(rng), _spread(rng)
    diastolic_mmhg = round(80 + 1.2 * decades - 2 * female + 9 * tension)
    pulse_mmhg = 47 * math.exp(0.08 * decades + 0.1 * tension + 0.1 * hardening)
    pulse = Pulse(
        heart_rate_bpm=72 + 3 * female + 9 * _spread(rng),
        systolic_mmhg=diastolic_mmhg + round(pulse_mmhg),
        diastolic_mmhg=diastolic_mmhg,
        wave=_wave_shape(0.45 + 0.25 * decades + 0.1 * female + 0.2 * hardening, rng),
    )
    beta = (7.3 if female else 6.0) * math.exp(0.19 * decades + 0.27 * hardening)
    local = Circulation(Neck(pulse=pulse), np.random.default_rng(0)).truth.local
    strain = min(math.log(local.systolic_mmhg / local.diastolic_mmhg) / beta, 0.8 * MAX_STRAIN)
    diameter_mm = 6.5 - 0.55 * female + 0.2 * decades + 0.5 * _spread(rng)
    artery = Artery(
        depth_mm=18 + 2.5 * _spread(rng),
        diameter_mm=diameter_mm,
        distension_mm=strain * diameter_mm,
        wall_mm=0.6 + 0.04 * decades,
        sway_mm=rng.uniform(-0.1, 0.1),
    )
    vein = _vein_above(artery, rng) if rng.random() < 0.3 else None
    breathing_mm = rng.uniform(0.05, 0.3)
    pulse = replace(pulse, wave=replace(pulse.shape, head=_head(beta, rng)))
    return Person(age_years, sex, Neck(artery, pulse, vein, breathing_mm=breathing_mm))


def _head(beta: float, rng: np.random.Generator) -> Head:
    """Scattered about the benchmark's. Only the return time follows stiffness."""
    return Head(
        reflection=0.1 * _spread(rng),
        return_s=Head.return_s * math.sqrt(_BENCHMARK_BETA / max(beta, _BENCHMARK_BETA / 4)),
        bed_s=Head.bed_s * math.exp(0.35 * _spread(rng)),
    )


def _wave_shape(ageing: float, rng: np.random.Generator) -> WaveShape:
    """Type C at 0 and type A at 1, with each property scattered on its own."""
    young, old = WAVE_SHAPES["C"], WAVE_SHAPES["A"]
    share = min(max(ageing, -0.2), 1.4)

    def between(at_young: float, at_old: float, scatter: float) -> float:
        return at_young * math.exp(share * math.log(at_old / at_young) + scatter * _spread(rng))

    return WaveShape(
        reflection=between(young.reflection, old.reflection, 0.1),
        return_time=between(young.return_time, old.return_time, 0.06),
        bed_time=between(young.bed_time, old.bed_time, 0.15),
        flow_peak_time=between(young.flow_peak_time, old.flow_peak_time, 0.08),
    )


def _difficult_artery(rng: np.random.Generator) -> Artery:
    diameter_mm = rng.uniform(4, 10)
    distension_mm = _log_uniform(rng, 0.1, min(1.2, MAX_STRAIN * diameter_mm))
    sway = rng.uniform(0.6, 1.2) if rng.random() < 0.3 else rng.uniform(0, 0.3)
    return Artery(
        depth_mm=rng.uniform(10, 32),
        diameter_mm=diameter_mm,
        distension_mm=distension_mm,
        wall_mm=rng.uniform(0.52, 0.68),
        sway_mm=sway * distension_mm * (1 if rng.random() < 0.5 else -1),
        intima_db=rng.uniform(-14, -6) if rng.random() < 0.8 else None,
        clutter_db=rng.uniform(-26, -16) if rng.random() < 0.25 else None,
        reverberation_db=rng.uniform(-16, -5) if rng.random() < 0.25 else None,
    )


def _varied_walls(artery: Artery, rng: np.random.Generator) -> Artery:
    wall_mm = rng.uniform(0.45, 1.2)
    near_wall_db = rng.uniform(-20, -6) if rng.random() < 0.5 else 0.0

    def dimmed(level_db: float | None) -> float | None:
        """Clutter and reverberation are echoes of what lies above the lumen."""
        return None if level_db is None else level_db + near_wall_db

    return replace(
        artery,
        wall_mm=wall_mm,
        near_thickness_mm=min(max(wall_mm * rng.uniform(0.85, 1.15), 0.45), 1.2),
        wall_thinning=rng.random() < 0.8,
        near_wall_db=near_wall_db,
        adventitia_mm=rng.uniform(0.4, 1.2) if rng.random() < 0.5 else 0.0,
        clutter_db=dimmed(artery.clutter_db),
        reverberation_db=dimmed(artery.reverberation_db),
    )


def _under_a_large_vein(artery: Artery, rng: np.random.Generator) -> tuple[Artery, Vein]:
    """The artery goes deeper if the vein needs the room."""
    diameter_mm, gap_mm = rng.uniform(10, 15), rng.uniform(0.5, 2)
    lacking_mm = max(_VEIN_TOP_MM + diameter_mm + gap_mm - artery.top_mm, 0)
    artery = replace(artery, depth_mm=artery.depth_mm + lacking_mm)
    depth_mm = artery.top_mm - gap_mm - diameter_mm / 2
    return artery, Vein(depth_mm, diameter_mm, rng.uniform(0.15, 1), rng.uniform(-3, 5))


def _without_depth_gain(neck: Neck, artery: Artery, rig: Rig) -> Rig:
    """With a frequency that reaches the far wall, and a gain at which shallow speckle fits."""
    loss_db_mhz = 2 * neck.attenuation_db_cm_mhz / 10 * artery.far_wall_mm
    frequency_hz = min(rig.center_frequency_hz, 1e6 * _GREATEST_LOSS_DB / loss_db_mhz)
    speckle_db = neck.tissue_db + _SPECKLE_PEAK_DB + loss_db_mhz * frequency_hz / 1e6
    return replace(
        rig,
        center_frequency_hz=frequency_hz,
        depth_gain_share=0.0,
        wall_level=min(rig.wall_level, 10 ** (-speckle_db / 20)),
    )


def _vein_above(artery: Artery, rng: np.random.Generator) -> Vein | None:
    """None where the artery lies too near the skin to leave room."""
    bottom_mm = artery.top_mm - rng.uniform(1, 2.5)
    diameter_mm = min(rng.uniform(5, 12), bottom_mm - _VEIN_TOP_MM)
    if diameter_mm < _SMALLEST_VEIN_MM:
        return None
    return Vein(bottom_mm - diameter_mm / 2, diameter_mm, rng.uniform(0.15, 1), rng.uniform(-3, 5))


def _difficult_rig(neck: Neck, artery: Artery, rng: np.random.Generator) -> Rig:
    frequency_hz = rng.uniform(2e6, 10e6)
    loss_db_mm = 2 * neck.attenuation_db_cm_mhz / 10 * frequency_hz / 1e6
    return Rig(
        center_frequency_hz=frequency_hz,
        fs_hz=_log_uniform(rng, max(8e6, MIN_SAMPLES_PER_CYCLE * frequency_hz), 100e6),
        frame_rate_hz=_log_uniform(rng, 40, 250),
        # The far wall stays in the frame however it moves.
        depth_mm=max(Rig.depth_mm, artery.far_wall_mm + 6),
        snr_db=rng.uniform(20, 32),
        wall_level=rng.uniform(1, 1.8) if rng.random() < 0.15 else _log_uniform(rng, 0.08, 0.6),
        depth_gain_share=max(1 - rng.uniform(0.05, 0.5) / loss_db_mm, 0),
        ring_down_mm=rng.uniform(0.4, 1.5),
        lost_frame_share=rng.uniform(0.005, 0.05) if rng.random() < 0.25 else 0.0,
    )


def _log_uniform(rng: np.random.Generator, lowest: float, highest: float) -> float:
    return math.exp(rng.uniform(math.log(lowest), math.log(highest)))


def _spread(rng: np.random.Generator) -> float:
    """A standard normal draw without its far tails."""
    return min(max(rng.standard_normal(), -2.5), 2.5)
