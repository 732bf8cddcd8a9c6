"""Measure how much the walls thin as the artery widens.

A wall that keeps its volume thins as it stretches, so that the lumen widens by 10 to 30% more than
the adventitia does. The echoes inside a wall are often too faint to follow in single frames. But
their sum over all frames is greatest when the motion taken out of them is their true one.
"""

from dataclasses import dataclass

import numpy as np

from pulsewave.echo.profile import WallProfile
from pulsewave.recording import FloatArray

# The degrees of thinning that are tried: 0 is a rigid wall, and 1 one that keeps its volume.
_DEGREES = np.linspace(0, 1.5, 31)
_KEEPS_VOLUME = int(np.abs(_DEGREES - 1).argmin())

# Faint echoes tell a thinning wall from a rigid one, but not its degree. That is then held near 1.
_DEGREE_SPREAD = 0.15

# Noise alone seldom favours either kind of wall by more than this.
_DECISIVE_LOG_ODDS = 5.0

# Clutter can feign thinning in one wall, but a person's two thin alike. So a wall that looks rigid
# counts this many times against the other.
_DISSENT_WEIGHT = 3.0

# The adventitia's own echo reaches this far into the wall, and an intima's this far round it.
_ADVENTITIA_MM = 0.25
_ADVENTITIA_CYCLES = 2.0
_INTIMA_CYCLES = (0.3, 0.6)
_CYCLES_PER_INDEPENDENT_SAMPLE = 1.5

# At low frequencies that echo covers the whole wall, and its own changes can pass for thinning.
_COVERED_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class Thinning:
    """For each degree tried: its log likelihood, and the widening that it adds to a unit."""

    log_likelihood: FloatArray
    outrun: FloatArray

    def __add__(self, other: "Thinning") -> "Thinning":
        return Thinning(self.log_likelihood + other.log_likelihood, self.outrun + other.outrun)

    @property
    def is_shown(self) -> bool:
        return self._log_odds > _DECISIVE_LOG_ODDS

    def is_shown_with(self, other: "Thinning") -> bool:
        """Whether this wall and the opposite one show thinning between them."""
        odds = (self._log_odds, other._log_odds)
        return sum(min(it, _DISSENT_WEIGHT * it) for it in odds) > _DECISIVE_LOG_ODDS

    @property
    def is_ruled_out(self) -> bool:
        return self._log_odds < -_DECISIVE_LOG_ODDS

    @property
    def likeliest_outrun(self) -> float:
        rarity = ((_DEGREES - 1) / _DEGREE_SPREAD) ** 2 / 2
        return float(self.outrun[np.argmax(self.log_likelihood - rarity)])

    @property
    def _log_odds(self) -> float:
        return float(self.log_likelihood[_KEEPS_VOLUME] - self.log_likelihood[0])


NOTHING_TO_CORRECT = Thinning(np.zeros_like(_DEGREES), np.zeros_like(_DEGREES))


def measure_thinning(
    wall: WallProfile,
    span_mm: FloatArray,
    thickness_mm: float,
    adventitia_mm: float = 0.0,
    adventitia_outrun: float = 0.0,
) -> Thinning:
    """The thinning of a wall whose adventitia lies `adventitia_mm` inwards of the tracked echo."""
    cycle_mm = wall.analytic.cycle_mm
    clear_mm = max(_ADVENTITIA_MM, _ADVENTITIA_CYCLES * cycle_mm)
    inward_mm, samples = wall.between(
        adventitia_mm + min(clear_mm, thickness_mm - _INTIMA_CYCLES[0] * cycle_mm),
        adventitia_mm + thickness_mm + _INTIMA_CYCLES[1] * cycle_mm,
    )
    outer_mm = float(span_mm.mean()) - 2 * adventitia_mm
    within_mm = np.minimum(inward_mm - adventitia_mm, thickness_mm)
    outruns = adventitia_outrun + np.outer(_DEGREES, within_mm / (outer_mm - 2 * within_mm))
    outward_mm = outruns[:, None, :] * (span_mm - span_mm.mean())[:, None]
    stilled = samples * np.exp(-1j * wall.inwards * wall.rad_per_mm() * outward_mm)
    independent = len(span_mm) * wall.analytic.step_mm / cycle_mm / _CYCLES_PER_INDEPENDENT_SAMPLE
    if thickness_mm < clear_mm:
        independent *= _COVERED_WEIGHT
    return Thinning(
        -independent * np.log(stilled.var(axis=1) + 1e-60).sum(axis=1),
        _DEGREES * thickness_mm / (outer_mm - 2 * thickness_mm),
    )
