"""Made-up people whose true contour and reflection are known."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pulsewave import Recording
from pulsewave.simulate import Rig, Simulator, Truth, virtual_cohort

RATES_BPM = (50, 120)
_BEATS = 7
_SAMPLING_HZ = 250


@dataclass(frozen=True)
class Subject:
    """A made-up person's diameter and velocity, free of noise."""

    recording: Recording
    truth: Truth

    @property
    def cuff_mmhg(self) -> tuple[float, float]:
        return self.truth.cuff.systolic_mmhg, self.truth.cuff.diastolic_mmhg


def subjects(count: int, seed: int) -> Iterator[Subject]:
    """A virtual cohort, with heart rates spread evenly from rest to just after exercise."""
    rates_bpm = np.linspace(*RATES_BPM, count).tolist()
    for person, rate_bpm in zip(virtual_cohort(count, seed), rates_bpm, strict=True):
        neck = replace(person.neck, pulse=replace(person.neck.pulse, heart_rate_bpm=rate_bpm))
        simulator = Simulator(neck, Rig(echo=False), seed)
        channels = ("diameter_mm", "velocity_m_s")
        recording = simulator.waveforms(_BEATS * 60 / rate_bpm, _SAMPLING_HZ, channels)
        yield Subject(recording, simulator.truth)
