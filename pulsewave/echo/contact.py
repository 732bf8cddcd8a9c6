"""Tell a probe on the skin from one in the air."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pulsewave.echo.analytic import AnalyticFilter

# The probe's ring-down only falls with depth, and is over by the second of these depths.
_SKIN_MM, _RING_DOWN_MM = 3.5, 12.0
# Noise alone, smoothed, stays under twice its median, and does not repeat from frame to frame.
_CORRELATION = 0.4
_SMOOTHING_CYCLES = 4
_OVER_MEDIAN = 2.2


def has_contact(rf: NDArray[Any], analytic: AnalyticFilter) -> bool:
    """Whether anything but the ring-down stands out of the noise in these frames."""
    lines = analytic.whole(rf)
    size = analytic.steps(_SMOOTHING_CYCLES * analytic.cycle_mm)
    skin, clear = (
        min(max(analytic.steps(depth_mm - analytic.depth_mm(0)), 0), lines.shape[1] // 2)
        for depth_mm in (_SKIN_MM, _RING_DOWN_MM)
    )
    below = lines[:, clear:-size].astype(complex)
    if below.shape[1] < size or rf.min() == rf.max():
        return False
    if abs(np.vdot(below[:-1], below[1:])) > _CORRELATION * np.vdot(below[1:], below[1:]).real:
        return True
    envelope = ndimage.uniform_filter1d(np.abs(lines[-1, skin:-size]), size)
    floor = np.maximum(np.minimum.accumulate(envelope), np.median(envelope[clear - skin :]))
    return bool((envelope > _OVER_MEDIAN * floor).any())
