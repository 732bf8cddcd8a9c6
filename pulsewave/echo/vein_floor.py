"""Notice that the echo taken for the near wall is the floor of a vein that lies on it.

The floor carries the vein's pulse on top of the artery's, and can double the distension. It gives
itself away by a dimmer echo just below it, which keeps better time with the far wall than it does.
"""

import numpy as np
from scipy import ndimage

from pulsewave.echo.profile import WallProfile
from pulsewave.recording import FloatArray

# Where the true wall is looked for, and how bright it is at least. Further in, the search tells.
_INWARD_CYCLES, _DEEPEST_MM = 1.5, 1.1
_MIN_BRIGHTNESS_SHARE = 0.2

# Gaussian widths that keep the pulses of both vessels, and drop noise and breathing.
_SIGMAS_S = (0.03, 0.15)

# The two echoes part, out of step with the width, by more than this share of its pulse.
_MIN_PARTING_SHARE = 0.07
# The inner one has at most this share of the outer one's motion out of step with the far wall.
_BETTER = 0.85
# An echo this bright that parts this much is no clutter. It need only keep time no worse.
_PLAIN_BRIGHTNESS_SHARE, _PLAIN_PARTING_SHARE = 0.4, 0.1
# An inner echo that moves less than this share of what the walls do is a reverberation.
_STILL_SHARE = 0.3


def is_vein_floor(near: WallProfile, far: WallProfile, time_s: FloatArray) -> bool:
    level = np.abs(near.samples).mean(axis=0)
    first_mm = max(_INWARD_CYCLES * near.analytic.cycle_mm, 0.3)
    inner = int((level * (near.inward_mm > first_mm) * (near.inward_mm < _DEEPEST_MM)).argmax())
    share = level[inner] / np.abs(near.look).max()
    if share < _MIN_BRIGHTNESS_SHARE or not inner:
        return False
    strongest = np.linalg.svd(near.samples[:, inner - 1 : inner + 2], full_matrices=False).U[:, 0]
    parted_mm = -np.unwrap(np.angle(strongest).astype(float)) / near.rad_per_mm
    outer_mm, far_mm = (wall.position * wall.analytic.step_mm for wall in (near, far))
    if (outer_mm + parted_mm).std() < _STILL_SHARE * min(outer_mm.std(), far_mm.std()):
        return False
    outer, below, parting = (_pulse(time_s, depth_mm) for depth_mm in (outer_mm, far_mm, parted_mm))
    parts = _out_of_step(parting, below - outer) / (below - outer).std()
    allowed = 1.0 if parts > _PLAIN_PARTING_SHARE and share > _PLAIN_BRIGHTNESS_SHARE else _BETTER
    keeps_time = _out_of_step(outer + parting, below) < allowed * _out_of_step(outer, below)
    return bool(parts > _MIN_PARTING_SHARE and keeps_time)


def _pulse(time_s: FloatArray, depth_mm: FloatArray) -> FloatArray:
    frame_s = np.median(np.diff(time_s))
    quick, slow = (ndimage.gaussian_filter1d(depth_mm, sigma_s / frame_s) for sigma_s in _SIGMAS_S)
    return np.asarray(quick - slow - np.mean(quick - slow))


def _out_of_step(motion: FloatArray, other: FloatArray) -> float:
    """The RMS of what no multiple of `other` explains."""
    return float(np.std(motion - other * (motion @ other) / (other @ other + 1e-30)))
