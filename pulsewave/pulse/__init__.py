"""The waveform's signal stage: samples in, beats with their quality out.

`stream` keeps a `buffer` of each channel. In one of them, `finder` takes the `slope`, picks the
`upstrokes`, and hands each beat's `shape` and `faults` to the `judge`.
"""

from pulsewave.pulse.channels import primary_channel
from pulsewave.pulse.stream import BeatStream

__all__ = ["BeatStream", "primary_channel"]
