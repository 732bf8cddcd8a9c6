"""A plain beat, for tests of what carries and stores beats."""

from dataclasses import replace

import numpy as np

from pulsewave.beat import Beat
from pulsewave.provenance import SignalKind
from pulsewave.recording import Trace
from pulsewave.walls import Placement

PLACEMENT = Placement(1.5, 0.8, (-0.5, 0.3), (-0.2, 0.2), (0.95, 1.1), (0.98, 1.02))


def plain_beat(onset_s=0.0):
    time_s = np.arange(-20, 120) / 100
    diameter = Trace(6 + 0.5 * np.sin(np.pi * time_s) ** 2, 100, onset_s - 0.2)
    return Beat(onset_s, 1.0, "diameter_mm", {"diameter_mm": diameter}, quality=0.9)


def placed(beat, placement=PLACEMENT):
    """As signal version 2 measures it from an echo."""
    return replace(beat, signal_kind=SignalKind.ECHO, signal_version=2, placement=placement)
