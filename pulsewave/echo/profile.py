"""One wall's echoes, averaged with the wall's motion taken out.

An intima's echo is faint, but such an average shows it well below the noise of one frame.
"""

import math
from dataclasses import dataclass

import numpy as np

from pulsewave.echo.analytic import AnalyticFilter, Lines
from pulsewave.echo.matching import Track, half_width
from pulsewave.recording import FloatArray

_UPSAMPLING = 8
_RANGE_MM = 2.8
_LUMEN_FROM_MM = 1.3

# A track can run beside its echo. A peak with less than this share of the brightest in the
# template is not what was followed, however near it lies.
_MIN_TRACKED_SHARE = 0.25

# With all that stands still taken out of the frames, an echo that moves keeps more than this share
# of what the tracked echo keeps.
_MIN_MOVING_SHARE = 0.3


@dataclass(frozen=True)
class Layer:
    """An echo's distance inwards of the tracked one, and its brightness as a share of that one."""

    inward_mm: float
    share: float
    is_still: bool = False


TRACKED = Layer(0.0, 1.0)


class WallProfile:
    """`inwards` is +1 for a near wall and −1 for a far one."""

    def __init__(self, lines: Lines, track: Track, inwards: int, analytic: AnalyticFilter) -> None:
        self.analytic, self.inwards = analytic, inwards
        self._reach = reach = analytic.steps(_RANGE_MM)
        self._aligned = analytic.resample(lines, track.position - reach, 2 * reach + 1)
        self._mean = self._aligned.mean(axis=0)
        envelope = analytic.envelope(self._mean, _UPSAMPLING)[::inwards] + 1e-30
        inward_mm = np.linspace(-reach, reach, len(envelope)) * analytic.step_mm
        padded = np.pad(envelope, 1)
        peaks = np.flatnonzero((envelope >= padded[:-2]) & (envelope >= padded[2:]))
        matched = envelope[np.abs(inward_mm) <= half_width(analytic) * analytic.step_mm].max()
        strong = peaks[envelope[peaks] >= _MIN_TRACKED_SHARE * matched]
        main = strong[np.abs(inward_mm[strong]).argmin()]
        self.peak_steps = float(inwards * inward_mm[main] / analytic.step_mm)
        share = envelope / envelope[main]
        moved = analytic.resample(lines - lines.mean(axis=0), track.position - reach, 2 * reach + 1)
        moving = analytic.envelope(moved.mean(axis=0), _UPSAMPLING)[::inwards] / envelope
        still = moving < _MIN_MOVING_SHARE * moving[main]
        self.layers = [
            Layer(float(inward_mm[i] - inward_mm[main]), float(share[i]), bool(still[i]))
            for i in peaks
        ]
        self.clutter_power = float(np.median(share[inward_mm > _LUMEN_FROM_MM] ** 2)) / math.log(2)

    def around_peak(self, half: int) -> Lines:
        start = np.array([self._reach + self.peak_steps - half])
        samples: Lines = self.analytic.resample(self._mean[None], start, 2 * half + 1)[0]
        return samples

    def between(self, first_mm: float, last_mm: float) -> tuple[FloatArray, Lines]:
        """The samples that lie this far inwards: their distances, and a row for each frame."""
        steps = np.arange(2 * self._reach + 1, dtype=np.float64) - self._reach - self.peak_steps
        inward_mm: FloatArray = self.inwards * steps * self.analytic.step_mm
        kept = (inward_mm > first_mm) & (inward_mm < last_mm)
        return inward_mm[kept], self._aligned[:, kept]

    def brightest_between(self, first_mm: float, last_mm: float) -> Layer:
        """Judged frame by frame, since an echo with a motion of its own fades from the average."""
        inward_mm, samples = self.between(first_mm, last_mm)
        share = np.abs(samples).mean(axis=0) / np.abs(self._around(TRACKED)[:, 1]).mean()
        return Layer(float(inward_mm[share.argmax()]), float(share.max()))

    def rad_per_mm(self, layer: Layer = TRACKED) -> float:
        """How fast a layer's phase turns with depth, at the frequency that tissue has left it."""
        echo, carrier_rad = self._around(layer), self.analytic.carrier_rad
        advance = np.vdot(echo[:, :-1], echo[:, 1:]) * np.exp(-1j * carrier_rad)
        return float(carrier_rad + np.angle(advance)) / self.analytic.step_mm

    def shift_mm(self, layer: Layer) -> FloatArray:
        """How far a layer has sunk against the tracked echo in each frame, plus a constant."""
        strongest = np.linalg.svd(self._around(layer), full_matrices=False).U[:, 0]
        phase_rad: FloatArray = np.unwrap(np.angle(strongest).astype(float))
        return -phase_rad / self.rad_per_mm()

    def outrun(self, layer: Layer, span_mm: FloatArray) -> tuple[float, float]:
        """How much further out a layer moves than the tracked echo, for a unit of widening.

        Also how closely that shift follows the width, as a correlation from 0 to 1.
        """
        echo = self._around(layer)
        # Unwrapped from the narrowest frame to the widest, as the shift can exceed a cycle.
        order = np.argsort(span_mm)
        phase_rad = np.unwrap(np.angle((echo * echo.mean(axis=0).conj()).sum(axis=1))[order])
        outward_mm = self.inwards * phase_rad / self.rad_per_mm(layer)
        (spread, shared), (_, scatter) = np.cov(span_mm[order], outward_mm)
        return float(shared / spread), abs(shared) / (math.sqrt(spread * scatter) + 1e-30)

    def _around(self, layer: Layer) -> Lines:
        """Each frame's three samples nearest to a layer."""
        inward_steps = self.inwards * layer.inward_mm / self.analytic.step_mm
        at = min(max(round(self._reach + self.peak_steps + inward_steps), 1), 2 * self._reach - 1)
        return self._aligned[:, at - 1 : at + 2]
