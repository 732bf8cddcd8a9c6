"""One wall's echoes, with the wall's motion taken out.

An intima's echo is faint, but its average over such frames shows it well below the noise of one.
"""

from functools import cached_property
from typing import Any

import numpy as np

from pulsewave.echo.analytic import AnalyticFilter, Lines
from pulsewave.echo.matching import taper
from pulsewave.recording import FloatArray

# From tissue well behind the wall to the middle of the lumen.
_INWARD_MM = (-3.0, 4.0)
_ALIKE = 0.97


class WallProfile:
    """The samples round a tracked echo: a row for each frame, and a column for each `inward_mm`.

    `inwards` is +1 for a near wall and −1 for a far one. `look` is the template that was tracked,
    `position` where it was in each of the `lines`, and `span_mm` its distance to the other wall.
    """

    def __init__(
        self,
        lines: Lines,
        look: Lines,
        position: FloatArray,
        inwards: int,
        span_mm: FloatArray,
        analytic: AnalyticFilter,
    ) -> None:
        self.look, self.position, self.inwards, self.analytic = look, position, inwards, analytic
        self._lines = lines
        first, last = (analytic.steps(distance_mm) for distance_mm in _INWARD_MM)
        self.inward_mm: FloatArray = np.arange(first, last + 1.0) * analytic.step_mm
        self._starts = position + (first if inwards > 0 else -last)
        self.samples = self._aligned(lines)
        self.span_mm = float(span_mm.mean())
        self.widening_mm = span_mm - self.span_mm
        self.rad_per_mm = analytic.advance_rad(np.vdot(look[:-1], look[1:])) / analytic.step_mm
        # A track follows the middle of its template's energy, which need not be the peak.
        energy = taper(len(look), inwards) * np.abs(look) ** 2
        middle = np.average(np.arange(len(look)), weights=energy + 1e-30) - len(look) // 2
        self.followed_mm = float(inwards * middle * analytic.step_mm)

    @cached_property
    def moving(self) -> Lines:
        """`samples` without reverberations and ring-down, which stand still under the probe."""
        return self._aligned(self._lines - self._lines.mean(axis=0))

    @cached_property
    def clutter(self) -> Lines:
        """A column for each way in which the phase of clutter turns from frame to frame here: as
        one that stands still, and as one that moves with the other wall. Each has unit length.
        """
        sunk_mm = self.position * self.analytic.step_mm
        turning = np.exp(1j * self.rad_per_mm * sunk_mm), self.turns(np.array(-1.0)).conj()
        # Clutter that hardly turns cannot be told from the wall, and hardly disturbs it.
        distinct = [turns for turns in turning if abs(turns.mean()) < _ALIKE]
        basis = np.linalg.qr(np.reshape(distinct, (-1, len(sunk_mm))).T).Q
        return basis.astype(np.complex64)

    def thinning_outrun(self, inward_mm: Any) -> Any:
        """How much further than the tracked echo a layer moves for a unit of widening, in a wall
        that keeps its volume. The nearer to the axis a layer lies, the further it must move.
        """
        inward_mm = inward_mm - self.followed_mm
        return inward_mm / np.maximum(
            self.span_mm - 2 * (inward_mm + self.followed_mm), self.span_mm / 4
        )

    def turns(self, outrun: FloatArray) -> Lines:
        """What undoes the phase of layers that outrun so: a new last axis, for the frames."""
        angle = np.multiply.outer(-self.inwards * self.rad_per_mm * outrun, self.widening_mm)
        angle = angle.astype(np.float32)
        return np.asarray(np.cos(angle) + 1j * np.sin(angle))

    def _aligned(self, lines: Lines) -> Lines:
        return self.analytic.resample(lines, self._starts, len(self.inward_mm))[:, :: self.inwards]
