"""Which of a recording's channels see the same pulse at two sites."""

from collections.abc import Sequence
from dataclasses import dataclass

from pulsewave.beat import Beat
from pulsewave.pulse.channels import DISTAL_ECHO_CHANNEL
from pulsewave.reasons.text import CodedChoice, coded

# No probe on one artery is longer. Beyond it the wave crosses vessels of unlike stiffness.
LONGEST_LOCAL_MM = 100.0
# From a child's aorta to a calcified artery, with room on either side.
SPEED_RANGE_M_S = (1.0, 25.0)


class Landmark(CodedChoice):
    FOOT = "term.foot"
    UPSTROKE = "term.upstroke"
    ACCELERATION = "term.acceleration"


# What the papers time on each kind of sensor. Sensors come before echo elements, which are sampled
# a hundred times more slowly.
_KINDS = (
    ("proximal_mmHg", "distal_mmHg", coded("term.pressure_sensors"), Landmark.ACCELERATION),
    ("proximal_au", "distal_au", coded("term.pulse_sensors"), Landmark.UPSTROKE),
    ("proximal_mm", "distal_mm", coded("term.diameter_channels"), Landmark.FOOT),
    ("diameter_mm", DISTAL_ECHO_CHANNEL, coded("term.echo_elements"), Landmark.FOOT),
)


@dataclass(frozen=True)
class Pair:
    """Two channels of one kind, which `name` names for the user. `landmark` is the one to time."""

    proximal: str
    distal: str
    name: str
    landmark: Landmark
    distance_mm: float | None

    @property
    def is_regional(self) -> bool:
        return self.distance_mm is not None and self.distance_mm > LONGEST_LOCAL_MM


def pairs_of(beats: Sequence[Beat]) -> list[Pair]:
    """The pairs in one recording's beats, the most precise first."""
    channels = {name for beat in beats for name in beat.traces}
    pairs = []
    for proximal, distal, name, landmark in _KINDS:
        if proximal in channels and distal in channels:
            is_echo = distal == DISTAL_ECHO_CHANNEL
            distance_mm = beats[-1].echo_distance_mm if is_echo else beats[-1].distance_mm
            # Far apart, two upstrokes differ in shape, and only their start marks the same event.
            is_far = (distance_mm or 0) > LONGEST_LOCAL_MM
            timed = Landmark.ACCELERATION if is_far else landmark
            pairs.append(Pair(proximal, distal, name, timed, distance_mm or None))
    return pairs
