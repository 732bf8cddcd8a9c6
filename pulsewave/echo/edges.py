"""Place a wall's two borders, the lumen's edge and the adventitia's, round its tracked echo.

Every depth is scored by the echoes on either side of it. How widely the scores spread says how
sure the border is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pulsewave.echo.profile import WallProfile
from pulsewave.echo.scoring import Features, probabilities, scorer
from pulsewave.recording import FloatArray

# An error stays within this many of its deviations 95 times in 100.
Z_95 = 1.96

_STEP_MM = 0.05
# The places tried, inwards of the tracked echo, and what is read round each, all in such steps.
_TRIED = np.arange(-26, 47)
_READ = np.array([-30, -24, -19, -15, -12, -9, -6, -4, -2, 0, 2, 4, 6, 9, 12, 16, 21, 27])
_LUMEN = np.arange(6, 28, 3)
TRIED_MM: FloatArray = _TRIED.astype(np.float64) * _STEP_MM

# A difference of levels counts in full up to about this, and less and less beyond.
_FINE_DB = 2.0
_FAINTEST_POWER = 1e-7
_THICKEST_WALL_MM = 1.3


@dataclass(frozen=True, eq=False)
class Border:
    """The chance that a border lies at each of `TRIED_MM`."""

    chance: FloatArray

    @property
    def inward_mm(self) -> float:
        return float(self.chance @ TRIED_MM)

    @property
    def deviation_mm(self) -> float:
        return float(np.sqrt(self.chance @ (TRIED_MM - self.inward_mm) ** 2))


@dataclass(frozen=True, eq=False)
class Borders:
    lumen: Border
    outer: Border


def place_borders(near: WallProfile, far: WallProfile) -> tuple[Borders, Borders]:
    """Each wall is read by itself, then again beside the other: a person's two walls are alike."""
    features = [border_features(near), border_features(far)]
    alone = [borders_from("borders", own) for own in features]
    near_borders, far_borders = (
        borders_from("borders_together", features_together(own, first, other))
        for own, first, other in zip(features, alone, alone[::-1], strict=True)
    )
    return near_borders, far_borders


def borders_from(weights: str, features: Features) -> Borders:
    lumen, outer = probabilities(scorer(weights)(features)).T
    return Borders(Border(lumen), Border(outer))


def border_features(wall: WallProfile) -> Features:
    """A row for each place tried. Levels are in dB over those of the lumen just inside it."""
    outrun = wall.thinning_outrun(wall.inward_mm.clip(0, _THICKEST_WALL_MM))
    amplitude = [
        np.sqrt(np.square(np.abs(wall.samples)).mean(axis=0)),  # all echoes, blood and noise
        wall.samples.mean(axis=0),  # echoes that move as the tracked one does
        wall.moving.mean(axis=0),  # the same, without any that stand still
        (wall.moving * wall.turns(outrun).T).mean(axis=0),  # echoes of a wall that thins
    ]
    power = np.square(np.abs(amplitude) / np.abs(wall.look).max(), dtype=float)
    steps = np.arange(_TRIED[0] + _READ[0], _TRIED[-1] + _READ[-1] + 1)
    at = (steps * _STEP_MM - wall.inward_mm[0]) / wall.analytic.step_mm
    level_db = np.array(
        [
            ndimage.map_coordinates(10 * np.log10(row + _FAINTEST_POWER), [at], mode="nearest")
            for row in power
        ]
    )
    tried = (_TRIED - steps[0])[:, None]
    lumen_db = level_db[:, tried + _LUMEN].mean(axis=2, keepdims=True)
    inner_db = np.maximum.accumulate(level_db[:, ::-1], axis=1)[:, ::-1][:, tried + _LUMEN[0]]
    levels = np.concatenate(
        [np.arcsinh((level_db[:, tried + _READ] - lumen_db) / _FINE_DB), inner_db, lumen_db], axis=2
    )
    whole = [wall.inwards, np.log(wall.rad_per_mm), np.log(wall.widening_mm.std() + 1e-3)]
    columns = [*levels, TRIED_MM[:, None], np.tile(whole, (len(tried), 1))]
    return np.hstack(columns, dtype=np.float32)


def features_together(own: Features, alone: Borders, other: Borders) -> Features:
    """A wall's features, with what its first reading and the other wall's make of each place."""
    thickness_mm = other.lumen.inward_mm - other.outer.inward_mm
    added = [
        np.log(alone.lumen.chance + 1e-4),
        np.log(alone.outer.chance + 1e-4),
        np.tanh(3 * (TRIED_MM - alone.outer.inward_mm - thickness_mm)),
        np.tanh(3 * (TRIED_MM - alone.lumen.inward_mm + thickness_mm)),
        *(
            np.full(len(TRIED_MM), np.log(border.deviation_mm + _STEP_MM))
            for border in (alone.lumen, alone.outer, other.lumen, other.outer)
        ),
    ]
    return np.column_stack([own, *added]).astype(np.float32)
