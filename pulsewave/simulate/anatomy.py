"""The neck along the beam as point scatterers.

Each wall has an intima, a dark media and a bright adventitia. The true diameter is from intima to
intima, and the outer one from one media–adventitia border to the other.

A `Profile` replaces all this with a measured level for each depth. Its movement is still the
simulator's: a vein in it has no pulse of its own, and without speckle even black is a steady echo
that shows the stretch, which real blood does not.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pulsewave.recording import FloatArray
from pulsewave.simulate.beam import PULSE_SD_CYCLES, Beam
from pulsewave.simulate.motion import ADVENTITIA_MM, motion
from pulsewave.simulate.neck import Artery, Neck, Profile
from pulsewave.simulate.rig import Rig

# About four in each resolution cell, which gives developed speckle.
_SCATTERERS_PER_CYCLE = 2.5
# Tissue from beyond the frame's end can move into it.
_BEYOND_FRAME_MM = 3.0
# In a picture, the far wall's echo peaks within this distance behind its border.
_WALL_ECHO_MM = 1.0
_SHEETS_PER_ADVENTITIA_MM = 3.0
# Under a smooth profile the carrier's phase wanders: this far, and smoothed over these cycles.
_WANDER_RAD, _WANDER_CYCLES = 1.0, 3.0
_FASCIA_PER_MM = 0.12
# Levels relative to the adventitia's echo.
_BLOOD_DB = -38.0
_FASCIA_DB = (-12.0, -1.0)
_WALL_IMBALANCE_DB = 2.0
_ADVENTITIA_FIBRES_DB = -9.0
_ADVENTITIA_SHEETS_DB = (-9.0, 2.0)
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
    """`moves_as_mm` is the depth whose movement the group shares, if not its own; 0 is at rest.

    A group with a `lead_rad` has that phase over the carrier, in place of a random one.
    """

    depth_mm: FloatArray
    amplitude: FloatArray
    speckle: bool = False
    flowing: bool = False
    moves_as_mm: float | None = None
    lead_rad: FloatArray | None = None


def scatterers(neck: Neck, rig: Rig, beam: Beam, rng: np.random.Generator) -> Scatterers:
    draw = _Draw(rig, rng)
    end_mm = rig.depth_mm + _BEYOND_FRAME_MM
    if neck.profile:
        walls, groups = _measured(neck.profile, neck.artery, end_mm, draw)
    else:
        walls, groups = _modelled(neck, end_mm, draw)
    sizes = [len(group.depth_mm) for group in groups]
    count = sum(sizes)
    speckle = np.repeat([group.speckle for group in groups], sizes)
    flowing = np.repeat([group.flowing for group in groups], sizes)
    anchors_mm = [
        group.depth_mm if group.moves_as_mm is None else np.full(size, group.moves_as_mm)
        for group, size in zip(groups, sizes, strict=True)
    ]
    depth_mm = np.concatenate([group.depth_mm for group in groups])
    phase = rng.uniform(0, 2 * np.pi, count)
    for group, end in zip(groups, np.cumsum(sizes), strict=True):
        if group.lead_rad is not None:
            carrier = beam.phase(group.depth_mm) % (2 * np.pi)
            phase[end - len(carrier) : end] = carrier + group.lead_rad
    return Scatterers(
        depth_mm=depth_mm,
        amplitude=np.concatenate([group.amplitude for group in groups]),
        phase=phase,
        fade_phase=speckle * rng.uniform(0, 2 * np.pi, count),
        fade_per_width=speckle * rng.standard_normal(count),
        fade_per_s=flowing * rng.normal(0, _BLOOD_TURNOVER_RAD_S, count),
        motion=motion(
            neck, np.concatenate(anchors_mm), neck.profile.smear_mm if neck.profile else 0
        ),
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

    def smooth(self, profile: Profile, end_mm: float) -> _Group:
        """Evenly spaced, each in phase with the next, so that their envelope is the profile."""
        depth_mm = np.arange(0, end_mm, 1 / self._per_mm)
        noise = self.rng.standard_normal(len(depth_mm))
        wander = gaussian_filter1d(noise, _WANDER_CYCLES * _SCATTERERS_PER_CYCLE)
        wanted = _envelope(profile, depth_mm) * np.exp(1j * _WANDER_RAD * wander / wander.std())
        sd_steps = _SCATTERERS_PER_CYCLE * PULSE_SD_CYCLES
        # The profile holds its own scanner's blur, so take ours out, to second order.
        sharpened = wanted - sd_steps**2 / 2 * np.diff(np.pad(wanted, 1, "edge"), 2)
        amplitude = np.abs(sharpened) / (sd_steps * math.sqrt(2 * math.pi))
        return _Group(depth_mm, amplitude, lead_rad=np.angle(sharpened))


def _envelope(profile: Profile, depth_mm: FloatArray) -> FloatArray:
    """Beyond its end, a profile keeps its lowest level."""
    level_db = np.array(profile.level_db) - max(profile.level_db)
    steps = np.arange(len(level_db))
    found_db = np.interp(depth_mm / profile.step_mm, steps, level_db, right=level_db.min())
    return np.asarray(10 ** (found_db / 20))


def _measured(
    profile: Profile, artery: Artery | None, end_mm: float, draw: _Draw
) -> tuple[_Group, list[_Group]]:
    """The echo that sets gain and noise, the far wall's or else the brightest; and all echoes."""
    depth_mm = np.arange(len(profile.level_db), dtype=np.float64) * profile.step_mm
    edges_mm = [0.0, end_mm]
    if artery:
        depth_mm = np.linspace(artery.far_wall_mm, artery.borders_mm[1] + _WALL_ECHO_MM)
        edges_mm[1:1] = [
            artery.near_wall_mm + profile.smear_mm,
            artery.far_wall_mm - profile.smear_mm,
        ]
    peak_mm = depth_mm[[np.argmax(_envelope(profile, depth_mm))]]
    wall = _Group(peak_mm, _envelope(profile, peak_mm))
    if not profile.speckle:
        return wall, [draw.smooth(profile, end_mm)]
    even = [
        draw.speckle(top_mm, bottom_mm, 0.0, flowing=layer == 1)
        for layer, (top_mm, bottom_mm) in enumerate(itertools.pairwise(edges_mm))
    ]
    return wall, [
        replace(group, amplitude=group.amplitude * _envelope(profile, group.depth_mm))
        for group in even
    ]


def _modelled(neck: Neck, end_mm: float, draw: _Draw) -> tuple[_Group, list[_Group]]:
    """The two echoes that set gain and noise; and all echoes."""
    # Without an artery, gain and noise are what they would be with the usual one.
    artery = neck.artery or Artery()
    imbalance_db = draw.rng.uniform(-_WALL_IMBALANCE_DB, _WALL_IMBALANCE_DB, 2)
    level_db = imbalance_db + np.array([artery.near_wall_db, 0])
    walls = _Group(np.array(artery.borders_mm), 10 ** (level_db / 20))
    groups = _tissue(neck, end_mm, draw)
    if neck.artery:
        groups += [walls, *_artery(artery, neck.tissue_db, draw), *_adventitia(artery, draw)]
    if vein := neck.vein:
        groups.append(draw.interfaces([vein.near_wall_mm, vein.far_wall_mm], vein.wall_db))
        groups.append(draw.speckle(vein.near_wall_mm, vein.far_wall_mm, _BLOOD_DB, flowing=True))
    return walls, groups


def _tissue(neck: Neck, end_mm: float, draw: _Draw) -> list[_Group]:
    """Speckle and sheets of fascia, everywhere outside the vessels."""
    edges_mm = [0.0]
    if vein := neck.vein:
        edges_mm += [vein.near_wall_mm, vein.far_wall_mm]
    if artery := neck.artery:
        edges_mm += artery.borders_mm
    edges_mm.append(end_mm)
    groups = []
    for top_mm, bottom_mm in zip(edges_mm[::2], edges_mm[1::2], strict=True):
        groups.append(draw.speckle(top_mm, bottom_mm, neck.tissue_db))
        clear_mm = 2 * ADVENTITIA_MM
        room_mm = max(bottom_mm - top_mm - 2 * clear_mm, 0)
        for _ in range(draw.rng.poisson(_FASCIA_PER_MM * room_mm)):
            depth_mm = top_mm + clear_mm + room_mm * draw.rng.random()
            level_db = draw.rng.uniform(*_FASCIA_DB) + neck.tissue_db - Neck.tissue_db
            groups.append(draw.interfaces([depth_mm], level_db))
    return groups


def _artery(artery: Artery, tissue_db: float, draw: _Draw) -> list[_Group]:
    """Everything inside the adventitia."""
    near_mm, far_mm = artery.near_wall_mm, artery.far_wall_mm
    top_mm, bottom_mm = artery.borders_mm
    groups = [
        draw.speckle(top_mm, near_mm, tissue_db + _MEDIA_DB),
        draw.speckle(far_mm, bottom_mm, tissue_db + _MEDIA_DB),
        draw.speckle(near_mm, far_mm, min(_BLOOD_DB, tissue_db), flowing=True),
    ]
    if artery.intima_db is not None:
        groups.append(draw.interfaces([near_mm], artery.intima_db + artery.near_wall_db))
        groups.append(draw.interfaces([far_mm], artery.intima_db))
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


def _adventitia(artery: Artery, draw: _Draw) -> list[_Group]:
    """Bright fibres behind each border, and sheets among them that can outshine the border."""
    if not (thickness_mm := artery.adventitia_mm):
        return []
    groups = []
    for top_mm, wall_db in ((artery.top_mm, artery.near_wall_db), (artery.borders_mm[1], 0.0)):
        groups.append(draw.speckle(top_mm, top_mm + thickness_mm, wall_db + _ADVENTITIA_FIBRES_DB))
        for _ in range(draw.rng.poisson(_SHEETS_PER_ADVENTITIA_MM * thickness_mm)):
            depth_mm = top_mm + thickness_mm * draw.rng.random()
            level_db = wall_db + draw.rng.uniform(*_ADVENTITIA_SHEETS_DB)
            groups.append(draw.interfaces([depth_mm], level_db))
    return groups
