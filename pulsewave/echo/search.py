"""Find an artery, with no hint of depth: two walls round a dark gap whose width pulses.

Tissue beside an artery pulses with it, only less. So what counts as a wall is settled first, from
the echoes alone, and only then is the pulse between the walls judged.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pulsewave.echo.echoes import Echoes
from pulsewave.echo.elements import ElementOffsets
from pulsewave.echo.gaps import Gap, dark_gaps, is_dim, tightened
from pulsewave.echo.matching import STEADY_SIMILARITY, Track, half_width
from pulsewave.echo.pulsation import Pulsation, classify
from pulsewave.echo.tissue import is_tissue, sinks

# No vessel is judged on less than this.
MIN_EVIDENCE_S = 2.2

# A wall keeps its look; speckle and clutter, followed for seconds, do not.
_MIN_MEDIAN_SIMILARITY = 0.82
_MAX_DROPOUT_S = 0.16
_STEADY_S = 0.2

# While a clear gap cannot be followed, one this much less clear in or beside it is no substitute.
# Nor is a dim one anywhere, if it is far less clear.
_RIVAL_CLARITY = 0.6
_DIM_RIVAL_CLARITY = 0.2

# A vein this near above an artery is worked by it, and can pulse like one.
_VEIN_REACH_MM = 4.0

# A far wall's reverberation bounds a second gap, which pulses no more than this share of the first.
_REVERBERATION_SHARE = 1.2


@dataclass(frozen=True, eq=False)
class Vessel:
    """Two walls, followed since frame `first` of the frames searched."""

    near: Track
    far: Track
    first: int
    pulsation: Pulsation

    @property
    def speed(self) -> float:
        """The RMS change of width from one frame to the next, in steps."""
        return float(np.diff(self.far.position - self.near.position).std())


def find_vessel(echoes: Echoes) -> Vessel | None:
    """The artery if there is one, else a vein if there is one."""
    gaps, vein = dark_gaps(echoes), None
    for walls, vessel in _vessels(gaps, echoes):
        if vessel.pulsation is Pulsation.ARTERIAL:
            return _artery_beneath(walls, vessel, gaps, echoes) or vessel
        vein = vessel
    return vein


def _artery_beneath(above: Gap, upper: Vessel, gaps: list[Gap], echoes: Echoes) -> Vessel | None:
    """Of two lumens that pulse like an artery, one lying on the other, the upper is the vein."""
    last = above.far + echoes.analytic.steps(_VEIN_REACH_MM)
    lumens = [gap for gap in gaps if above.far <= gap.near <= last and not is_dim(gap, echoes)]
    for walls, lower in _vessels(lumens, echoes):
        is_real = walls.near > above.far or lower.speed > _REVERBERATION_SHARE * upper.speed
        if is_real and lower.pulsation is Pulsation.ARTERIAL and sinks(lower.near, lower.far):
            return lower
    return None


def _vessels(gaps: list[Gap], echoes: Echoes) -> Iterator[tuple[Gap, Vessel]]:
    """The gaps that pulse and are not tissue, each judged only when it is asked for."""
    judged: list[Gap] = []
    doubtful: list[Gap] = []
    for gap in gaps:
        if any(gap.shares_middle(other) for other in judged):
            continue
        if any(_yields_to(other, gap, echoes) for other in doubtful):
            continue
        if echoes.is_static(gap.near, beside=gap.far) or echoes.is_static(gap.far, beside=gap.near):
            continue
        walls = tightened(gap, echoes)
        if walls is None:
            continue
        vessel = None if echoes.is_drowned(walls.near) else _followed(walls, echoes)
        if vessel is None:
            doubtful.append(walls)
            continue
        judged.append(walls)
        if vessel.pulsation is not Pulsation.NONE and not is_tissue(walls, echoes, vessel.first):
            yield walls, vessel


def _yields_to(doubtful: Gap, gap: Gap, echoes: Echoes) -> bool:
    if gap.touches(doubtful):
        return gap.clarity < _RIVAL_CLARITY * doubtful.clarity
    return gap.clarity < _DIM_RIVAL_CLARITY * doubtful.clarity and is_dim(gap, echoes)


def _followed(gap: Gap, echoes: Echoes) -> Vessel | None:
    """The gap's walls over the latest stretch in which both were seen, if that is long enough."""
    near, far = echoes.track(gap.near), echoes.track(gap.far)
    # A template averaged over many frames can settle on another echo, such as the ring-down.
    strayed = max(abs(near.position[-1] - gap.near), abs(far.position[-1] - gap.far))
    if strayed > half_width(echoes.analytic) / 2:
        return None
    time_s, elements = echoes.frames.time_s, echoes.frames.rx_channel
    frames = max(round(_STEADY_S * len(time_s) / (time_s[-1] - time_s[0])), 1)
    usual = ndimage.median_filter(np.minimum(near.similarity, far.similarity), frames)
    found = np.flatnonzero(near.found & far.found & (usual >= STEADY_SIMILARITY))
    dropouts = np.flatnonzero(np.diff(time_s[found]) > _MAX_DROPOUT_S)
    found = found[dropouts[-1] + 1 :] if len(dropouts) else found
    if not len(found) or time_s[-1] - time_s[found[0]] < MIN_EVIDENCE_S:
        return None
    first = int(found[0])
    near, far = near[first:], far[first:]
    if near.falls_short or far.falls_short:
        return None
    if min(np.median(near.similarity), np.median(far.similarity)) < _MIN_MEDIAN_SIMILARITY:
        return None
    width_mm = (far.position - near.position)[found - first] * echoes.analytic.step_mm
    width_mm = ElementOffsets().remove(width_mm, None if elements is None else elements[found])
    return Vessel(near, far, first, classify(time_s[found], width_mm))
