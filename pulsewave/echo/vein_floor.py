"""Notice that the echo taken for the near wall is the floor of a vein that lies on it.

The floor carries the vein's pulse on top of the artery's, and can double the distension. It gives
itself away by a dimmer echo just below it, which keeps better time with the far wall than it does.
"""

import numpy as np
from scipy import ndimage

from pulsewave.echo.profile import WallProfile
from pulsewave.recording import FloatArray

# Where the true wall is looked for. From further in, the search tells the two apart by itself.
_INWARD_MM = (0.3, 1.1)
_INWARD_CYCLES = 1.5
_MIN_BRIGHTNESS_SHARE = 0.2

# Gaussian widths that keep the pulses of both vessels, and drop noise and breathing.
_NOISE_SIGMA_S = 0.03
_BREATH_SIGMA_S = 0.15

# The two echoes part, out of step with the width, by more than this share of its pulse.
_MIN_PARTING_SHARE = 0.05

# The inner one has at most this share of the outer one's motion out of step with the far wall.
_MAX_OUT_OF_STEP_SHARE = 0.8

# An echo this bright that parts this much is no clutter. It need only keep time no worse.
_PLAIN_BRIGHTNESS_SHARE = 0.4
_PLAIN_PARTING_SHARE = 0.1

# An inner echo with less than this share of the outer one's pulse is a reverberation. A true wall
# can pulse as little, but with breathing it moves by this share of what the quieter wall does.
_STATIC_SHARE = 0.25
_BREATHING_SHARE = 0.35


def is_vein_floor(
    near: WallProfile, time_s: FloatArray, near_mm: FloatArray, far_mm: FloatArray
) -> bool:
    """`near_mm` and `far_mm` are the depths of the two tracked echoes in the profile's frames."""
    cycle_mm = near.analytic.cycle_mm
    first_mm = max(_INWARD_MM[0], _INWARD_CYCLES * cycle_mm)
    inner = near.brightest_between(first_mm, max(_INWARD_MM[1], first_mm + cycle_mm))
    if inner.share < _MIN_BRIGHTNESS_SHARE:
        return False
    shift_mm = near.shift_mm(inner)
    outer, far, parting = (_pulse(time_s, depth_mm) for depth_mm in (near_mm, far_mm, shift_mm))
    width, wall = far - outer, outer + parting
    breathes = (near_mm + shift_mm).std() > _BREATHING_SHARE * min(near_mm.std(), far_mm.std())
    parts = _out_of_step(parting, width) / width.std()
    is_plain = inner.share > _PLAIN_BRIGHTNESS_SHARE and parts > _PLAIN_PARTING_SHARE
    allowed = 1.0 if is_plain else _MAX_OUT_OF_STEP_SHARE
    return bool(
        (breathes or wall.std() > _STATIC_SHARE * outer.std())
        and parts > _MIN_PARTING_SHARE
        and _out_of_step(wall, far) < allowed * _out_of_step(outer, far)
    )


def _pulse(time_s: FloatArray, depth_mm: FloatArray) -> FloatArray:
    frame_s = np.median(np.diff(time_s))
    smooth_mm: FloatArray = ndimage.gaussian_filter1d(depth_mm, _NOISE_SIGMA_S / frame_s)
    smooth_mm -= ndimage.gaussian_filter1d(depth_mm, _BREATH_SIGMA_S / frame_s)
    smooth_mm -= smooth_mm.mean()
    return smooth_mm


def _out_of_step(motion: FloatArray, other: FloatArray) -> float:
    """The RMS of what no multiple of `other` explains."""
    return float(np.std(motion - other * (motion @ other) / (other @ other + 1e-30)))
