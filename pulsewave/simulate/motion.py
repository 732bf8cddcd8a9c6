"""How far each depth of the neck moves with the artery, with the vein, and with a shift."""

import numpy as np

from pulsewave.recording import FloatArray
from pulsewave.simulate.neck import SKIN_MM, Artery, Neck, Vein

# The adventitia's fibres lie behind its bright inner face and move with it.
ADVENTITIA_MM = 0.4
_VEIN_WALL_MM = 0.3
# Tissue follows a wall less and less: by 1/e over this distance.
_FOLLOWING_MM = 4.0


def motion(neck: Neck, depth_mm: FloatArray, smear_mm: float = 0.0) -> FloatArray:
    """Rows of movement per mm of distension, of the vein's swelling, and of shift.

    Skin stays with the probe, so every movement fades to nothing at depth 0. Echoes up to
    `smear_mm` inside the lumen move with its wall.
    """
    vessel = neck.vein or neck.artery or Artery()
    shift = np.minimum(depth_mm / max(vessel.near_wall_mm - 2, SKIN_MM), 1)
    still = np.zeros_like(depth_mm)
    if artery := neck.artery:
        # The wall moves as one, however near the skin it lies.
        shift = np.maximum(shift, depth_mm >= artery.borders_mm[0])
    return np.array(
        [
            _with_artery(neck.artery, depth_mm, smear_mm) if neck.artery else still,
            _with_vein(neck.vein, neck.artery, depth_mm) if neck.vein else still,
            shift,
        ]
    )


def outer_distension_mm(artery: Artery) -> float:
    """How much further apart the two media-adventitia borders lie in systole."""
    near, far = _with_artery(artery, np.array(artery.borders_mm), 0.0)
    return float(far - near) * artery.distension_mm


def _with_artery(artery: Artery, depth_mm: FloatArray, smear_mm: float) -> FloatArray:
    radius_mm = artery.diameter_mm / 2
    adventitia_mm = max(artery.adventitia_mm, ADVENTITIA_MM)
    above_mm, below_mm = (radius_mm + wall_mm + adventitia_mm for wall_mm in artery.thicknesses_mm)
    offset_mm = depth_mm - artery.depth_mm
    widening = np.clip(offset_mm / (radius_mm - smear_mm), -1, 1) / 2
    if artery.wall_thinning:
        widening *= radius_mm / np.maximum(
            np.abs(np.clip(offset_mm, -above_mm, below_mm)), radius_mm
        )
    following = _following(depth_mm, artery.depth_mm - above_mm, artery.depth_mm + below_mm)
    return np.asarray((widening + artery.sway_mm / artery.distension_mm) * following)


def _with_vein(vein: Vein, artery: Artery | None, depth_mm: FloatArray) -> FloatArray:
    """The vein swells mostly towards the skin, and does not dent the far stiffer artery."""
    top_mm, bottom_mm = vein.near_wall_mm - _VEIN_WALL_MM, vein.far_wall_mm + _VEIN_WALL_MM
    swelling = np.interp(depth_mm, [vein.near_wall_mm, vein.far_wall_mm], [-0.75, 0.25])
    if artery:
        swelling *= np.interp(depth_mm, [vein.far_wall_mm, artery.top_mm], [1, 0])
    return np.asarray(swelling * _following(depth_mm, top_mm, bottom_mm))


def _following(depth_mm: FloatArray, top_mm: float, bottom_mm: float) -> FloatArray:
    distance_mm = np.abs(depth_mm - np.clip(depth_mm, top_mm, bottom_mm))
    return np.asarray(np.exp(-distance_mm / _FOLLOWING_MM) * np.minimum(depth_mm / top_mm, 1))
