"""Seeded search windows whose walls are known: simulated necks, and lines from real pictures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from benchmarks.necks import vein_floor_neck
from pulsecamp.validation.pictures import PictureLine
from pulsewave.recording import EchoFrames, FloatArray
from pulsewave.simulate import (
    Artery,
    Neck,
    Profile,
    Rig,
    Simulator,
    handling,
    random_neck,
    random_neck_without_artery,
    varied_neck,
)
from pulsewave.simulate.motion import motion

# Tests and benchmarks draw their necks from seeds below this.
FIRST_SEED = 1_000_000

# Echoes up to this far into the lumen may move with the wall, so motion cannot place its edge.
_DEEPEST_SMEAR_MM = 1.45

_BARE_SHARE = 0.25

_KINDS = {
    "plain": 0.1,
    "thick": 0.1,
    "varied": 0.22,
    "vein floor": 0.06,
    "picture": 0.22,
    "coarse": 0.08,
    "frozen": 0.08,
    "no artery": 0.08,
    "beside the artery": 0.06,
}


@dataclass(frozen=True, eq=False)
class Window:
    """`borders_mm` has a row for each frame: near outer, near lumen, far lumen and far outer.

    It is None without an artery. `vein_mm` is a vein's two walls: empty where there is no vein, and
    None where nobody marked it. `own_mm` is how far behind each outer border an echo is the wall's.
    """

    kind: str
    frames: EchoFrames
    borders_mm: FloatArray | None
    vein_mm: tuple[float, ...] | None
    own_mm: tuple[float, float]


def draw_window(seed: int, pictures: Sequence[PictureLine]) -> Window:
    rng = np.random.default_rng([seed, 7])
    kind = str(rng.choice(list(_KINDS), p=list(_KINDS.values())))
    neck, rig = _neck(kind, seed, pictures, rng)
    if _is_bare(seed, kind):
        neck = _bare(neck, rng)
    slips = tuple(replace(slip, start_s=slip.start_s / 3) for slip in neck.slips[: seed % 2])
    neck = replace(neck, lifts=(), slips=slips)
    deepest_mm = (neck.artery or Artery(25)).far_wall_mm + rng.uniform(5, 18)
    simulator = Simulator(neck, _as_searched(rig, deepest_mm), seed)
    seconds = rng.uniform(2.3, 3.4)
    frames = simulator.read(seconds).echo
    assert frames is not None
    diameter = simulator.waveforms(seconds, 500, ["diameter_mm"]).traces["diameter_mm"]
    pulse_mm = np.interp(frames.time_s, diameter.time_s, diameter.samples)
    pulse_mm -= simulator.truth.diameter_diastolic_mm
    shift_mm = handling.shift_mm(neck, frames.time_s)

    def depths_mm(at_rest_mm: FloatArray, moved: Neck, smear_mm: float = 0.0) -> FloatArray:
        by_pulse, _, by_shift = motion(moved, at_rest_mm, smear_mm)
        return at_rest_mm + np.outer(pulse_mm, by_pulse) + np.outer(shift_mm, by_shift)

    if kind in ("frozen", "beside the artery"):
        frames = _frozen(kind, simulator, frames, depths_mm, rng)
    artery, vein = neck.artery, neck.vein
    vein_mm = (vein.near_wall_mm + shift_mm[-1], vein.far_wall_mm + shift_mm[-1]) if vein else ()
    if artery is None:
        return Window(kind, frames, None, vein_mm, (0, 0))
    top_mm, bottom_mm = artery.borders_mm
    borders_mm = np.array([top_mm, artery.near_wall_mm, artery.far_wall_mm, bottom_mm])
    own_mm = max(artery.adventitia_mm, 0.4) + 0.1
    above_mm = min(own_mm, top_mm - vein.far_wall_mm - 0.2) if vein else own_mm
    known_vein = None if kind in ("picture", "frozen") else vein_mm
    return Window(kind, frames, depths_mm(borders_mm, neck), known_vein, (above_mm, own_mm))


def _neck(
    kind: str, seed: int, pictures: Sequence[PictureLine], rng: np.random.Generator
) -> tuple[Neck, Rig]:
    neck, rig = random_neck(seed)
    artery = neck.artery or Artery()
    if kind == "plain":
        return replace(neck, artery=replace(artery, wall_thinning=rng.random() < 0.3)), rig
    if kind == "thick":
        intima_db = artery.intima_db and rng.uniform(-18, -1)
        artery = replace(artery, wall_mm=rng.uniform(0.4, 1.25), intima_db=intima_db)
        return replace(neck, artery=replace(artery, wall_thinning=rng.random() < 0.7)), rig
    if kind == "coarse":
        return _coarse_neck(neck, artery, rng)
    if kind == "vein floor":
        return vein_floor_neck(seed)
    if kind == "picture":
        return _picture_neck(pictures[rng.integers(len(pictures))], neck, rig, rng)
    if kind in ("no artery", "beside the artery"):
        return random_neck_without_artery(3 * seed + int(kind != "no artery" or seed % 3 == 0))
    neck, rig = varied_neck(seed)
    if kind == "frozen" and neck.artery:
        artery = replace(neck.artery, clutter_db=neck.tissue_db - rng.uniform(2, 16))
        return replace(neck, artery=artery), rig
    return neck, rig


def _is_bare(seed: int, kind: str) -> bool:
    has_layers = kind in ("plain", "thick", "varied", "vein floor")
    return has_layers and np.random.default_rng([seed, 9]).random() < _BARE_SHARE


def _bare(neck: Neck, rng: np.random.Generator) -> Neck:
    """Sheets with next to no speckle between them, as where a beam meets the walls squarely."""
    vein = neck.vein and replace(neck.vein, pulsation_mm=neck.vein.pulsation_mm * rng.random() ** 2)
    return replace(neck, tissue_db=rng.uniform(-70, -26), vein=vein)


def _coarse_neck(neck: Neck, artery: Artery, rng: np.random.Generator) -> tuple[Neck, Rig]:
    """Under a wearable probe: a low frequency, and an artery that is pushed more than it widens."""
    distension_mm = rng.uniform(0.1, 0.5)
    artery = replace(
        artery,
        distension_mm=distension_mm,
        sway_mm=distension_mm * rng.uniform(-1.5, 2),
        near_wall_db=rng.uniform(-4, 12),
        wall_thinning=rng.random() < 0.5,
    )
    frequency_hz = rng.uniform(2e6, 4e6)
    rig = Rig(frequency_hz, 4 * frequency_hz, rng.uniform(40, 70), snr_db=rng.uniform(16, 30))
    neck = replace(neck, artery=artery, breathing_mm=neck.breathing_mm / 2)
    return neck, replace(rig, depth_mm=max(40, artery.far_wall_mm + 6))


def _picture_neck(
    line: PictureLine, like: Neck, rig: Rig, rng: np.random.Generator
) -> tuple[Neck, Rig]:
    """A picture's line at another size and contrast, with the pulse and probe of a random neck."""
    scale, artery = rng.uniform(0.85, 1.3), line.artery
    distension_mm = rng.uniform(0.025, 0.13) * scale * artery.diameter_mm
    artery = replace(
        artery,
        depth_mm=scale * artery.depth_mm,
        diameter_mm=scale * artery.diameter_mm,
        distension_mm=distension_mm,
        wall_mm=scale * artery.wall_mm,
        near_thickness_mm=scale * artery.thicknesses_mm[0],
        sway_mm=distension_mm * rng.normal(0, 0.3) * rng.integers(2),
        wall_thinning=rng.random() < 0.3,
    )
    profile = Profile(
        tuple(rng.uniform(0.7, 1.5) * np.array(line.profile.level_db)),
        scale * line.profile.step_mm,
        speckle=rng.random() < 0.3,
        smear_mm=rng.uniform(0.1, _DEEPEST_SMEAR_MM),
    )
    pulse = replace(like.pulse, heart_rate_bpm=rng.uniform(48, 110))
    neck = Neck(artery, pulse, None, 0, like.breathing_mm / 2, attenuation_db_cm_mhz=0)
    return replace(neck, profile=profile), Rig(
        center_frequency_hz=rng.uniform(4e6, 7.5e6),
        frame_rate_hz=rng.uniform(55, 90),
        depth_mm=min(profile.depth_mm, 45),
        snr_db=rng.uniform(16, 40),
        wall_level=0.06,
        ring_down_mm=rig.ring_down_mm * (rng.random() < 0.3),
    )


def _as_searched(rig: Rig, deepest_mm: float) -> Rig:
    """Only the frames that a search reads, with few samples but the same noise in the band."""
    fs_hz = min(rig.fs_hz, 4.6 * rig.center_frequency_hz)
    return replace(
        rig,
        fs_hz=fs_hz,
        depth_mm=min(rig.depth_mm, deepest_mm),
        frame_rate_hz=rig.frame_rate_hz / max(int(rig.frame_rate_hz / 50), 1),
        snr_db=rig.snr_db + 10 * np.log10(rig.fs_hz / fs_hz),
    )


def _frozen(
    kind: str,
    simulator: Simulator,
    frames: EchoFrames,
    depths_mm: Callable[..., FloatArray],
    rng: np.random.Generator,
) -> EchoFrames:
    """One line, clutter and all, stretched as a whole. Beside an artery, tissue moves so."""
    neck, echo_format = simulator.neck, frames.format
    artery = neck.artery or random_neck(int(rng.integers(2**32)))[0].artery
    smear_mm = rng.uniform(0, _DEEPEST_SMEAR_MM)
    moved = replace(neck, artery=artery, vein=None)
    fine = signal.resample(frames.rf[0].astype(float), 8 * frames.rf.shape[1])
    at_rest_mm = np.arange(len(fine)) * echo_format.mm_per_sample / 8
    sampled_mm = at_rest_mm[::8]
    if kind == "beside the artery" and rng.random() < 0.6:
        fine += _two_sheets(at_rest_mm, fine, echo_format.mm_per_cycle, rng)
    moved_mm = depths_mm(sampled_mm, moved, smear_mm)
    if kind == "beside the artery" and rng.random() < 0.5:
        rise_mm = np.diff(depths_mm(np.array(artery.borders_mm), moved))[:, 0]
        rise_mm = (rise_mm - rise_mm.min()) * rng.uniform(0.4, 1.5)
        moved_mm = sampled_mm + np.outer(rise_mm, np.minimum(sampled_mm / rng.uniform(8, 30), 1))
    elif kind == "beside the artery":
        # Along a line that misses the artery, only a part of its widening shows.
        moved_mm = sampled_mm + rng.uniform(0.1, 0.4) * (moved_mm - sampled_mm)
    sources_mm = [np.interp(sampled_mm, row, sampled_mm) for row in moved_mm]
    rf = np.interp(sources_mm, at_rest_mm, fine)
    floor = np.quantile(np.abs(frames.rf[0]), 0.3) + 1
    return replace(frames, rf=rf + rng.normal(0, floor * rng.uniform(0.05, 1.5), rf.shape))


def _two_sheets(
    depth_mm: FloatArray, tissue: FloatArray, cycle_mm: float, rng: np.random.Generator
) -> FloatArray:
    """Fascia as bright as walls, and as far apart."""
    offsets = depth_mm - (rng.uniform(4, 16) + np.array([[0], [rng.uniform(4, 11)]]))
    cycles = offsets / cycle_mm
    echoes = np.exp(-((cycles / 0.65) ** 2) / 2) * np.cos(2 * np.pi * cycles)
    return tissue[(depth_mm > 8) & (depth_mm < 20)].std() * rng.uniform(4, 20, 2) @ echoes
