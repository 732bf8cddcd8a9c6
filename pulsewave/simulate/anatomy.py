"""The neck along the beam as point scatterers, and how each of them moves."""

import math
from dataclasses import dataclass

import numpy as np

from pulsewave.recording import FloatArray
from pulsewave.simulate.beam import PULSE_SD_CYCLES
from pulsewave.simulate.neck import SKIN_MM, Artery, Neck, Vein
from pulsewave.simulate.rig import Rig

# About four in each resolution cell, which gives developed speckle.
_SCATTERERS_PER_CYCLE = 2.5
# Tissue from beyond the frame's end can move into it.
_BEYOND_FRAME_MM = 3.0
# The adventitia's fibres lie behind its bright inner face and move with it.
_ADVENTITIA_MM = 0.4
_VEIN_WALL_MM = 0.3
# Tissue follows a wall less and less: by 1/e over this distance.
_FOLLOWING_MM = 4.0
_FASCIA_PER_MM = 0.12
# Levels relative to the adventitia's echo.
_BLOOD_DB = -38.0
_FASCIA_DB = (-12.0, -1.0)
_WALL_IMBALANCE_DB = 2.0
# Relative to the tissue: smooth muscle is dark.
_MEDIA_DB = -10.0
# Blood crosses the beam in a few milliseconds.
_BLOOD_TURNOVER_RAD_S = 1000.0


@dataclass(frozen=True, eq=False)
class Scatterers:
    """One entry per scatterer.

    The echo's strength is `amplitude · cos(fade_phase + fade_per_width · beam widths moved +
    fade_per_s · time)`: speckle changes as the beam moves, blood all the time, an interface never.
    The rows of `motion` are the movement per mm of distension, of the vein's swelling, and of
    shift. The two `wall_*` fields describe the echoes by which gain and noise are set.
    """

    depth_mm: FloatArray
    amplitude: FloatArray
    phase: FloatArray
    fade_phase: FloatArray
    fade_per_width: FloatArray
    fade_per_s: FloatArray
    motion: FloatArray
    wall_depth_mm: FloatArray
    wall_amplitude: FloatArray


@dataclass(frozen=True, eq=False)
class _Group:
    """`moves_as_mm` is the depth whose movement the group shares, if not its own; 0 is at rest."""

    depth_mm: FloatArray
    amplitude: FloatArray
    speckle: bool = False
    flowing: bool = False
    moves_as_mm: float | None = None


def scatterers(neck: Neck, rig: Rig, rng: np.random.Generator) -> Scatterers:
    draw = _Draw(rig, rng)
    # Without an artery, gain and noise are what they would be with the usual one.
    artery = neck.artery or Artery()
    walls = _Group(
        np.array([artery.near_wall_mm - artery.wall_mm, artery.far_wall_mm + artery.wall_mm]),
        10 ** (rng.uniform(-_WALL_IMBALANCE_DB, _WALL_IMBALANCE_DB, 2) / 20),
    )
    groups = _tissue(neck, rig.depth_mm + _BEYOND_FRAME_MM, draw)
    if neck.artery:
        groups += [walls, *_artery(neck.artery, neck.tissue_db, draw)]
    if neck.vein:
        vein = neck.vein
        groups.append(draw.interfaces([vein.near_wall_mm, vein.far_wall_mm], vein.wall_db))
        groups.append(draw.speckle(vein.near_wall_mm, vein.far_wall_mm, _BLOOD_DB, flowing=True))

    sizes = [len(group.depth_mm) for group in groups]
    count = sum(sizes)
    speckle = np.repeat([group.speckle for group in groups], sizes)
    flowing = np.repeat([group.flowing for group in groups], sizes)
    anchors_mm = [
        group.depth_mm if group.moves_as_mm is None else np.full(size, group.moves_as_mm)
        for group, size in zip(groups, sizes, strict=True)
    ]
    return Scatterers(
        depth_mm=np.concatenate([group.depth_mm for group in groups]),
        amplitude=np.concatenate([group.amplitude for group in groups]),
        phase=rng.uniform(0, 2 * np.pi, count),
        fade_phase=speckle * rng.uniform(0, 2 * np.pi, count),
        fade_per_width=speckle * rng.standard_normal(count),
        fade_per_s=flowing * rng.normal(0, _BLOOD_TURNOVER_RAD_S, count),
        motion=_motion(neck, np.concatenate(anchors_mm)),
        wall_depth_mm=walls.depth_mm,
        wall_amplitude=walls.amplitude,
    )


class _Draw:
    """Draws groups of scatterers at a stated echo level."""

    def __init__(self, rig: Rig, rng: np.random.Generator) -> None:
        self.rng = rng
        self._per_mm = _SCATTERERS_PER_CYCLE / rig.format.mm_per_cycle

    def interfaces(
        self, depths_mm: list[float], level_db: float, moves_as_mm: float | None = None
    ) -> _Group:
        amplitude = np.full(len(depths_mm), 10 ** (level_db / 20))
        return _Group(np.array(depths_mm), amplitude, moves_as_mm=moves_as_mm)

    def speckle(
        self,
        start_mm: float,
        end_mm: float,
        level_db: float,
        *,
        flowing: bool = False,
        moves_as_mm: float | None = None,
    ) -> _Group:
        """`level_db` is the RMS of the envelope."""
        count = round(max(end_mm - start_mm, 0) * self._per_mm)
        # Powers add over the pulse's length, and fading halves them.
        power_gain = _SCATTERERS_PER_CYCLE * PULSE_SD_CYCLES * math.sqrt(math.pi) / 2
        amplitude = np.full(count, 10 ** (level_db / 20) / math.sqrt(power_gain))
        depth_mm = start_mm + (end_mm - start_mm) * self.rng.random(count)
        return _Group(depth_mm, amplitude, True, flowing, moves_as_mm)


def _tissue(neck: Neck, end_mm: float, draw: _Draw) -> list[_Group]:
    """Speckle and sheets of fascia, everywhere outside the vessels."""
    edges_mm = [0.0]
    if vein := neck.vein:
        edges_mm += [vein.near_wall_mm, vein.far_wall_mm]
    if artery := neck.artery:
        edges_mm += [artery.near_wall_mm - artery.wall_mm, artery.far_wall_mm + artery.wall_mm]
    edges_mm.append(end_mm)
    groups = []
    for top_mm, bottom_mm in zip(edges_mm[::2], edges_mm[1::2], strict=True):
        groups.append(draw.speckle(top_mm, bottom_mm, neck.tissue_db))
        clear_mm = 2 * _ADVENTITIA_MM
        room_mm = max(bottom_mm - top_mm - 2 * clear_mm, 0)
        for _ in range(draw.rng.poisson(_FASCIA_PER_MM * room_mm)):
            depth_mm = top_mm + clear_mm + room_mm * draw.rng.random()
            level_db = draw.rng.uniform(*_FASCIA_DB) + neck.tissue_db - Neck.tissue_db
            groups.append(draw.interfaces([depth_mm], level_db))
    return groups


def _artery(artery: Artery, tissue_db: float, draw: _Draw) -> list[_Group]:
    """Everything inside the adventitia."""
    near_mm, far_mm = artery.near_wall_mm, artery.far_wall_mm
    groups = [
        draw.speckle(near_mm - artery.wall_mm, near_mm, tissue_db + _MEDIA_DB),
        draw.speckle(far_mm, far_mm + artery.wall_mm, tissue_db + _MEDIA_DB),
        draw.speckle(near_mm, far_mm, min(_BLOOD_DB, tissue_db), flowing=True),
    ]
    if artery.intima_db is not None:
        groups.append(draw.interfaces([near_mm, far_mm], artery.intima_db))
    if artery.clutter_db is not None:
        # Half of its power echoes the near wall and moves with it; half comes from still tissue.
        groups += [
            draw.speckle(near_mm, far_mm, artery.clutter_db - 3, moves_as_mm=anchor_mm)
            for anchor_mm in (near_mm, 0.0)
        ]
    if artery.reverberation_db is not None:
        depths_mm = near_mm + artery.diameter_mm * draw.rng.uniform(0.1, 0.9, 2)
        groups.append(draw.interfaces(depths_mm.tolist(), artery.reverberation_db, 0.0))
    return groups


def _motion(neck: Neck, depth_mm: FloatArray) -> FloatArray:
    """Skin stays with the probe, so every movement fades to nothing at depth 0."""
    vessel = neck.vein or neck.artery or Artery()
    shift = np.minimum(depth_mm / max(vessel.near_wall_mm - 2, SKIN_MM), 1)
    still = np.zeros_like(depth_mm)
    if artery := neck.artery:
        # The wall moves as one, however near the skin it lies.
        shift = np.maximum(shift, depth_mm >= artery.near_wall_mm - artery.wall_mm)
    return np.array(
        [
            _with_artery(neck.artery, depth_mm) if neck.artery else still,
            _with_vein(neck.vein, neck.artery, depth_mm) if neck.vein else still,
            shift,
        ]
    )


def _with_artery(artery: Artery, depth_mm: FloatArray) -> FloatArray:
    radius_mm = artery.diameter_mm / 2
    outer_mm = radius_mm + artery.wall_mm + _ADVENTITIA_MM
    offset_mm = depth_mm - artery.depth_mm
    widening = np.clip(offset_mm / radius_mm, -1, 1) / 2
    if artery.wall_thinning:
        widening *= radius_mm / np.clip(np.abs(offset_mm), radius_mm, outer_mm)
    following = _following(depth_mm, artery.depth_mm - outer_mm, artery.depth_mm + outer_mm)
    return np.asarray((widening + artery.sway_mm / artery.distension_mm) * following)


def _with_vein(vein: Vein, artery: Artery | None, depth_mm: FloatArray) -> FloatArray:
    """The vein swells mostly towards the skin, and does not dent the far stiffer artery."""
    top_mm, bottom_mm = vein.near_wall_mm - _VEIN_WALL_MM, vein.far_wall_mm + _VEIN_WALL_MM
    swelling = np.interp(depth_mm, [vein.near_wall_mm, vein.far_wall_mm], [-0.75, 0.25])
    if artery:
        wall_mm = artery.near_wall_mm - artery.wall_mm
        swelling *= np.interp(depth_mm, [vein.far_wall_mm, wall_mm], [1, 0])
    return np.asarray(swelling * _following(depth_mm, top_mm, bottom_mm))


def _following(depth_mm: FloatArray, top_mm: float, bottom_mm: float) -> FloatArray:
    distance_mm = np.abs(depth_mm - np.clip(depth_mm, top_mm, bottom_mm))
    return np.asarray(np.exp(-distance_mm / _FOLLOWING_MM) * np.minimum(depth_mm / top_mm, 1))
