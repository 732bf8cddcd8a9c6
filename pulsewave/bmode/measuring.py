"""A clip in, and beats out, with the walls that they rest on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from pulsewave.beat import Beat
from pulsewave.bmode.beats import clip_beats
from pulsewave.bmode.finding import find_outlines, name_view
from pulsewave.bmode.obstacles import Obstacle
from pulsewave.bmode.tracking import Grey
from pulsewave.bmode.vessel import ClipWalls, FrameWalls, NotFollowedError, Vessel
from pulsewave.bmode.views import COARSEST_MM_PER_PX
from pulsewave.clip import Box, Clip, Frame
from pulsewave.stage import measured_by

__all__ = ["FEWEST_CLIP_BEATS", "ClipMeasurement", "FrameWalls", "join_clips", "measure_clip"]

# The accepted beats that a scan needs, from one clip or several. Three let a median drop a bad one.
FEWEST_CLIP_BEATS = 3
# Longer than any beat or pause, so that no rhythm is read across two clips.
_BETWEEN_CLIPS_S = 5.0
_VIEWS = {"heart": Obstacle.HEART, "deep": Obstacle.COARSE, "transverse": Obstacle.TRANSVERSE}
_MOST_VESSELS = 3
# A vessel that looks this much less like an artery than another is not worth following.
_LEAST_CHANCE_SHARE = 0.1
# Once a vessel has beaten like an artery for this long, the others are let go.
_CHOICE_S = 3.0
# Where the first frame leads to no result, up to this many later ones are tried.
_LATER_TRIES = 2
# A colour map may show only in systole, so it is sought in one frame of so many, for this long.
_COLOUR_EVERY, _COLOUR_SOUGHT_S = 6, 2.0
_LEAST_COLOURED_SHARE = 0.002


@dataclass(frozen=True, eq=False)
class ClipMeasurement:
    """`obstacle` says why the clip alone gives no result, and is None if it has the beats for one.

    With `Obstacle.FEW_BEATS`, what `beats` there are may still be joined to another clip's. `box`
    is where the walls were measured. `walls` leaves out any frame in which they were not held.
    """

    beats: tuple[Beat, ...] = ()
    obstacle: Obstacle | None = None
    box: Box | None = None
    walls: tuple[FrameWalls, ...] = ()

    @property
    def good_beats(self) -> int:
        return sum(beat.accepted for beat in self.beats)


def measure_clip(clip: Clip) -> ClipMeasurement:
    """Find the artery, within `clip.box` if that is given, and follow its walls."""
    frames = clip.frames()
    opening = list(islice(frames, 2))
    if len(opening) < 2:
        return ClipMeasurement(obstacle=Obstacle.STILL)
    if clip.of_heart:
        return ClipMeasurement(obstacle=Obstacle.HEART)
    if clip.mm_per_px is None or max(clip.mm_per_px) > COARSEST_MM_PER_PX:
        otherwise = Obstacle.COARSE if clip.mm_per_px else Obstacle.NO_SCALE
        return ClipMeasurement(obstacle=_other_view(clip, opening[0]) or otherwise)
    if view := _other_view(clip, opening[0]):
        return ClipMeasurement(obstacle=view)
    spares: list[Frame] = []
    played = _sampled(chain(opening, frames), spares)
    best = _follow(clip, _vessels(clip, clip.mm_per_px, opening[0]), played)
    for spare in spares[::-1]:
        if best.obstacle and (vessels := _vessels(clip, clip.mm_per_px, spare)):
            best = max(best, _follow(clip, vessels, clip.frames()), key=_worth)
    return best


def join_clips(clips: Iterable[Sequence[Beat]]) -> list[Beat]:
    """Several clips' beats as one scan's. Each clip is put later; earlier ones stay as they are."""
    joined: list[Beat] = []
    for beats in clips:
        by_s = max(beat.end_s for beat in joined) + _BETWEEN_CLIPS_S if joined else 0.0
        joined += [_delayed(beat, by_s) for beat in beats]
    return joined


def _sampled(frames: Iterable[Frame], spares: list[Frame]) -> Iterator[Frame]:
    """The frames, of which a few from the middle are left in `spares`, however many there are."""
    due = 4
    for index, frame in enumerate(frames):
        if index == due:
            spares[:] = [*spares, frame][-_LATER_TRIES:]
            due *= 2
        yield frame


def _other_view(clip: Clip, frame: Frame) -> Obstacle | None:
    coloured = frame.coloured() if frame.coloured else None
    view = name_view(
        frame.grey, clip.mm_per_px, coloured=coloured, region=clip.region, box=clip.box
    )
    return _VIEWS[view] if view else None


def _vessels(clip: Clip, mm_per_px: tuple[float, float], frame: Frame) -> list[Vessel]:
    coloured = frame.coloured() if frame.coloured else None
    outlines = find_outlines(
        frame.grey, mm_per_px, coloured=coloured, region=clip.region, box=clip.box
    )
    grey = _unpainted(frame)
    return [
        Vessel(outline, grey, mm_per_px)
        for outline in outlines[:_MOST_VESSELS]
        if outline.chance >= _LEAST_CHANCE_SHARE * outlines[0].chance
    ]


def _unpainted(frame: Frame) -> Grey:
    """A colour map is painted on blood, which is black."""
    return frame.grey * ~frame.coloured() if frame.coloured else frame.grey


def _follow(clip: Clip, vessels: Sequence[Vessel], frames: Iterable[Frame]) -> ClipMeasurement:
    """The likeliest vessel that moves like an artery, or else why the likeliest of all does not."""
    painted, last_s = False, -np.inf
    for index, frame in enumerate(frames):
        if frame.time_s <= last_s or not vessels:
            continue
        if last_s < _CHOICE_S <= frame.time_s and len(vessels) > 1:
            vessels = next(([each] for each in vessels if _is_artery(each)), vessels)
        last_s = frame.time_s
        if not painted and index % _COLOUR_EVERY == 0 and frame.time_s < _COLOUR_SOUGHT_S:
            painted = _is_painted(frame, [vessel.box for vessel in vessels])
        grey = np.ascontiguousarray(_unpainted(frame) if painted else frame.grey)
        for vessel in vessels:
            vessel.push(grey, frame.time_s)
    measured = []
    for vessel in vessels:
        measured.append(_measured(vessel))
        if measured[-1].obstacle in (None, Obstacle.FEW_BEATS) and measured[-1].good_beats:
            return measured[-1]
    return measured[0] if measured else ClipMeasurement(obstacle=Obstacle.NO_ARTERY, box=clip.box)


def _is_artery(vessel: Vessel) -> bool:
    measured = _measured(vessel)
    return measured.good_beats == len(measured.beats) > 1


def _is_painted(frame: Frame, boxes: Sequence[Box]) -> bool:
    if frame.coloured is None:
        return False
    coloured = frame.coloured()
    shares = (coloured[box.top : box.bottom, box.left : box.right].mean() for box in boxes)
    return bool(max(shares) > _LEAST_COLOURED_SHARE)


def _measured(vessel: Vessel) -> ClipMeasurement:
    seen = ClipMeasurement(box=vessel.box, walls=vessel.walls())
    try:
        walls = ClipWalls(vessel)
    except NotFollowedError as error:
        return replace(seen, obstacle=error.obstacle)
    if walls.obstacle:
        return replace(seen, obstacle=walls.obstacle)
    beats = tuple(measured_by(walls, beat) for beat in clip_beats(walls.diameter))
    seen = replace(seen, beats=beats)
    if seen.good_beats >= FEWEST_CLIP_BEATS:
        return seen
    if len(seen.beats) - seen.good_beats < FEWEST_CLIP_BEATS:
        return replace(seen, obstacle=Obstacle.FEW_BEATS)
    return replace(seen, obstacle=Obstacle.UNSTEADY)


def _worth(measured: ClipMeasurement) -> tuple[int, bool]:
    return measured.good_beats, measured.obstacle is not Obstacle.NO_ARTERY


def _delayed(beat: Beat, by_s: float) -> Beat:
    picture = beat.picture
    return replace(
        beat,
        onset_s=beat.onset_s + by_s,
        traces={name: replace(t, start_s=t.start_s + by_s) for name, t in beat.traces.items()},
        picture=picture and replace(picture, time_s=(picture.time_s + by_s).round(3)),
    )
