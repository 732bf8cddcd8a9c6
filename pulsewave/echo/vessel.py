"""Follow the two echoes that the search chose back through the frames that it saw."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from pulsewave.echo.analytic import AnalyticFilter, Lines, columns
from pulsewave.echo.bridging import Bridge
from pulsewave.echo.elements import ElementOffsets
from pulsewave.echo.matching import STEADY_SIMILARITY, Template, Track, half_width
from pulsewave.echo.profile import WallProfile
from pulsewave.echo.pulsation import pulses_like_artery
from pulsewave.echo.search import Found
from pulsewave.recording import EchoFrames, FloatArray

# No vessel is judged on less than this.
MIN_EVIDENCE_S = 2.2

_MAX_DROPOUT_S = 0.16
_STEADY_S = 0.2
_CLEAN_SIMILARITY = 0.93

# Ring-down is looked for this far above the near wall, and matters from this share of its echo.
_RING_DOWN_MM = 1.5
_RING_DOWN_SHARE = 0.5
_STILL_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Vessel:
    """Two walls in the frames where both were seen, and the distance between their echoes."""

    near: WallProfile
    far: WallProfile
    time_s: FloatArray
    span_mm: FloatArray
    offsets: ElementOffsets
    similarity: float


def steadiest_vessel(
    frames: EchoFrames, lines: Lines, offered: list[Found], analytic: AnalyticFilter
) -> Vessel | None:
    """The first pair that is followed cleanly and pulses, or else the best followed of them.

    One layer of a wall can change its look through the beat while the next keeps it.
    """
    vessels = []
    for found in offered:
        vessel = follow_back(frames, lines, found, analytic)
        if vessel and pulses_like_artery(vessel.time_s, vessel.span_mm):
            vessels.append(vessel)
            if vessel.similarity >= _CLEAN_SIMILARITY:
                break
    return max(vessels, key=lambda vessel: vessel.similarity, default=None)


def follow_back(
    frames: EchoFrames, lines: Lines, found: Found, analytic: AnalyticFilter
) -> Vessel | None:
    """The walls over the latest stretch in which both were seen, if that is long enough."""
    if _is_drowned(lines, found.near, analytic):
        return None
    near_look, near = _followed(frames, lines, found.near, +1, analytic)
    far_look, far = _followed(frames, lines, found.far, -1, analytic)
    time_s = frames.time_s
    count = max(round(_STEADY_S * len(time_s) / (time_s[-1] - time_s[0])), 1)
    usual = ndimage.median_filter(np.minimum(near.similarity, far.similarity), count)
    seen = np.flatnonzero(near.found & far.found & (usual >= STEADY_SIMILARITY))
    dropouts = np.flatnonzero(np.diff(time_s[seen], append=time_s[-1]) > _MAX_DROPOUT_S)
    seen = seen[dropouts[-1] + 1 :] if len(dropouts) else seen
    if not len(seen) or time_s[-1] - time_s[seen[0]] < MIN_EVIDENCE_S:
        return None
    near, far, lines = near[seen], far[seen], lines[seen]
    if near.falls_short or far.falls_short:
        return None
    offsets = ElementOffsets()
    span_mm = offsets.remove(
        (far.position - near.position) * analytic.step_mm,
        None if frames.rx_channel is None else frames.rx_channel[seen],
    )
    return Vessel(
        WallProfile(lines, near_look, near.position, +1, span_mm, analytic),
        WallProfile(lines, far_look, far.position, -1, span_mm, analytic),
        time_s[seen],
        span_mm,
        offsets,
        float(np.minimum(near.similarity, far.similarity).mean()),
    )


def _is_drowned(lines: Lines, echo: int, analytic: AnalyticFilter) -> bool:
    """Whether the probe's ring-down, still and without a dip, would drag an echo's track."""
    reach = analytic.steps(_RING_DOWN_MM)
    above = columns(lines, echo - reach, reach + 1)
    still, level = np.abs(above.mean(axis=0))[: -reach // 3], np.abs(above).mean(axis=0)
    is_still = (still > _STILL_SHARE * level[: len(still)]).all()
    return bool(is_still and still.min() > _RING_DOWN_SHARE * level[-1])


def _followed(
    frames: EchoFrames, lines: Lines, echo: int, inwards: int, analytic: AnalyticFilter
) -> tuple[Lines, Track]:
    """An echo's look and its track. One frame makes a poor template, and many make a better."""
    half, time_s = half_width(analytic), frames.time_s
    interval_s = np.diff(time_s, append=2 * time_s[-1] - time_s[-2])[::-1]

    def track_of(look: Lines) -> Track:
        template = Template(look, analytic, inwards)
        gate = columns(lines[::-1], echo - template.margin, template.gate_length)
        return template.follow(gate, echo, interval_s)

    track = track_of(lines[-1, echo - half : echo + half + 1])[::-1]
    if track.falls_short:
        track = replace(track, position=track.best_match)
    seen = track.found | (np.arange(len(lines)) == len(lines) - 1)
    look = analytic.resample(lines[seen], track.position[seen] - half, 2 * half + 1).mean(axis=0)
    track, bridge = track_of(look), Bridge(inwards, analytic)
    if frames.rx_channel is None and bridge.is_needed(track, echo, interval_s):
        track = bridge.mend(track, np.vstack([lines[-1:], lines[::-1]]), 0, echo, interval_s)
    return look, track[::-1]
