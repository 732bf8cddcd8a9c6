"""What measured a beat. Values from different kinds or versions are not like for like."""

from enum import StrEnum

# Rises whenever the same samples would give other beats.
SIGNAL_VERSION = 2
# A beat that states no version is the first release's.
FIRST_SIGNAL_VERSION = 1


class SignalKind(StrEnum):
    """An echo is tracked by our own code. A waveform arrives as a diameter, pressure or pulse."""

    ECHO = "echo"
    WAVEFORM = "waveform"
    CLIP = "clip"
