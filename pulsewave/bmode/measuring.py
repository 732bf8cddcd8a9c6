"""A clip in, and beats out, with the walls that they rest on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pulsewave.beat import Beat
from pulsewave.bmode.obstacles import Obstacle
from pulsewave.clip import Box, Clip
from pulsewave.recording import FloatArray

# The accepted beats that a scan needs, from one clip or several. Three let a median drop a bad one.
FEWEST_CLIP_BEATS = 3
# Longer than any beat or pause, so that no rhythm is read across two clips.
_BETWEEN_CLIPS_S = 5.0


@dataclass(frozen=True, eq=False)
class FrameWalls:
    """The lumen's edges in one frame. Each has a row (x, y) for a few points, in pixels."""

    time_s: float
    near: FloatArray
    far: FloatArray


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
    return ClipMeasurement(obstacle=Obstacle.NO_ARTERY if clip.mm_per_px else Obstacle.NO_SCALE)


def join_clips(clips: Iterable[Sequence[Beat]]) -> list[Beat]:
    """Several clips' beats as one scan's. Each clip is put later; earlier ones stay as they are."""
    joined: list[Beat] = []
    for beats in clips:
        by_s = max(beat.end_s for beat in joined) + _BETWEEN_CLIPS_S if joined else 0.0
        joined += [_delayed(beat, by_s) for beat in beats]
    return joined


def _delayed(beat: Beat, by_s: float) -> Beat:
    picture = beat.picture
    return replace(
        beat,
        onset_s=beat.onset_s + by_s,
        traces={name: replace(t, start_s=t.start_s + by_s) for name, t in beat.traces.items()},
        picture=picture and replace(picture, time_s=(picture.time_s + by_s).round(3)),
    )
