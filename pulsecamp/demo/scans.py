"""What the core makes of the made-up people's simulated necks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pulsecamp.demo.people import Course, PlannedVisit
from pulsewave.beat import Beat
from pulsewave.recording import Recording
from pulsewave.scan import TIME_LIMIT_S, Ending, LiveScan
from pulsewave.simulate import Neck, Rig, Simulator

# Raw echo for everyone would double the wait for a first start. These subjects have it, and the
# others enter the core as a tracked diameter.
_WITH_ECHO = (40,)
_RIG = Rig(fs_hz=20e6, depth_mm=32)
_BLOCK_S = 4.0
_FAILED_SCAN_S = 4.0

_DIAMETER = "diameter_mm"
_DIAMETER_BEATS = 14
_DIAMETER_RATE_HZ = 100.0
_TRACKING_NOISE_MM = 0.001

_SEATED_HEIGHT_MM = 260.0


@dataclass(frozen=True)
class Measured:
    """One scan as an agent would have reported it. `height_mm` is None for one lying down."""

    beats: list[Beat]
    ending: Ending
    height_mm: float | None


def measure(visit: PlannedVisit) -> Iterator[Measured]:
    neck, seed = visit.person.neck, 1000 * visit.number + visit.days_ago
    scan = _scan_echo if visit.number in _WITH_ECHO else _scan_diameter
    match visit.course:
        case Course.SCANNED:
            yield scan(neck, seed)
        case Course.SEATED:
            yield scan(replace(neck, height_mm=_SEATED_HEIGHT_MM), seed)
        case Course.BOTH_SIDES | Course.DISCARDED:
            yield scan(neck, seed)
            yield scan(neck, seed + 1)
        case Course.NO_ARTERY:
            yield _scan_echo(replace(neck, artery=None), seed, _FAILED_SCAN_S)


def _scan_echo(neck: Neck, seed: int, patience_s: float = TIME_LIMIT_S) -> Measured:
    simulator = Simulator(neck, _RIG, seed)
    return _scan(neck, (simulator.read(_BLOCK_S) for _ in range(int(patience_s / _BLOCK_S))))


def _scan_diameter(neck: Neck, seed: int) -> Measured:
    beats = _DIAMETER_BEATS * (2 if neck.pulse.irregularity else 1)
    seconds = beats * 60 / neck.pulse.heart_rate_bpm
    simulator = Simulator(neck, Rig(echo=False), seed)
    true = simulator.waveforms(seconds, _DIAMETER_RATE_HZ, [_DIAMETER]).traces[_DIAMETER]
    noise_mm = np.random.default_rng(seed).normal(0, _TRACKING_NOISE_MM, len(true.samples))
    return _scan(neck, [Recording({_DIAMETER: replace(true, samples=true.samples + noise_mm)})])


def _scan(neck: Neck, blocks: Iterable[Recording]) -> Measured:
    scan = LiveScan()
    beats: list[Beat] = []
    for block in blocks:
        beats += scan.push(block)
        if scan.ending:
            break
    else:
        beats += scan.finish()
    assert scan.ending is not None, "a finished scan has an ending"
    return Measured(beats, scan.ending, neck.height_mm or None)
