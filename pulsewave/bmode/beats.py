"""A clip's beats. They are few, and all known at once, so none need wait to be proved."""

from dataclasses import replace

import numpy as np

from pulsewave.beat import Beat
from pulsewave.bmode.vessel import ClipWalls
from pulsewave.pulse.faults import Fault
from pulsewave.pulse.stream import MARGIN_S
from pulsewave.recording import FloatArray, Recording, Trace
from pulsewave.stage import SignalStage

_BLOCK_S = 20.0
_POINTS = 32
# A beat that the stream could not prove stands if it is this like the clip's usual beat.
_LEAST_CORRELATION = 0.85
_DURATION_RATIO, _HEIGHT_RATIO = 1.3, 1.5


def clip_beats(walls: ClipWalls) -> list[Beat]:
    """Every beat with both its feet in the clip, however close to an end."""
    diameter = walls.diameter
    margin = round(MARGIN_S * diameter.rate_hz)
    samples = np.pad(diameter.samples, margin, mode="edge")
    padded = Trace(samples, diameter.rate_hz, diameter.start_s - margin / diameter.rate_hz)
    stage, blocks = SignalStage(walls), Recording({"diameter_mm": padded}).blocks(_BLOCK_S)
    beats = [beat for block in blocks for beat in stage.push(block)] + stage.finish()
    return _judged_together([beat for beat in beats if beat.onset_s >= diameter.start_s])


def _judged_together(beats: list[Beat]) -> list[Beat]:
    """The stream guards against noise by a long run. Here the vessel's two halves already have."""
    sound = [beat for beat in beats if beat.reason in (None, Fault.UNLIKE)]
    if len(sound) < 2:
        return beats
    waves = np.array([_wave(beat) for beat in sound])
    sizes = np.linalg.norm(waves, axis=1)
    durations_s = np.array([beat.duration_s for beat in sound])
    judged = {}
    for at, beat in enumerate(sound):
        usual = np.median(np.delete(waves, at, axis=0), axis=0)
        correlation = float(waves[at] @ usual / (sizes[at] * np.linalg.norm(usual)))
        if (
            not beat.accepted
            and correlation >= _LEAST_CORRELATION
            and _is_near(beat.duration_s, np.delete(durations_s, at), _DURATION_RATIO)
            and _is_near(sizes[at], np.delete(sizes, at), _HEIGHT_RATIO)
        ):
            mismatch = max(1 - correlation**2, 0) ** 0.5
            judged[beat] = replace(beat, reason=None, quality=1 - mismatch)
    return [judged.get(beat, beat) for beat in beats]


def _wave(beat: Beat) -> FloatArray:
    trace = beat.traces[beat.channel]
    wave = np.interp(np.linspace(beat.onset_s, beat.end_s, _POINTS), trace.time_s, trace.samples)
    wave -= np.linspace(wave[0], wave[-1], _POINTS)
    return np.asarray(wave - wave.mean())


def _is_near(value: float, others: FloatArray, ratio: float) -> bool:
    return bool(1 / ratio <= value / np.median(others) <= ratio)
