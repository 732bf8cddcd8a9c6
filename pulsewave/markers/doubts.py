"""What is known to be unsure in a recording, beside the scatter of its beats.

Each pair of bounds holds the truth 95 times in 100. docs/markers.md gives the grounds for each.
"""

from collections.abc import Sequence
from dataclasses import fields

from pulsewave.beat import Beat
from pulsewave.provenance import SignalKind
from pulsewave.walls import Bounds, Placement

# A cuff of the British Hypertension Society's grade A is within 5 mmHg in 60% of readings, which
# is an SD of 6 mmHg. Half of that variance is taken to be common to both pressures. The point
# midway between them then has an SD of 5.2, and the pulse pressure, independently, one of 6.
CUFF_LEVEL_ERROR_MMHG = (-10.2, 10.2)
CUFF_PULSE_ERROR_MMHG = (-11.8, 11.8)
# The span of published factors.
FORM_FACTOR = (0.33, 0.43)
# The heart's level is judged from outside the chest, by tape and by sensor alike.
HEIGHT_ERROR_MM = (-20.0, 20.0)
# 1 mm between the two sensors of a probe, or 25 mm by tape from neck to groin.
DISTANCE_FACTOR = (0.96, 1.04)

# Depth is reckoned at 1540 m/s. Blood and the wall are taken to carry sound at 1520 to 1600.
_SOUND_SPEED_FACTOR = (1520 / 1540, 1600 / 1540)
_EXACT = (1.0, 1.0)
_ULTRASOUND = (SignalKind.ECHO, SignalKind.CLIP)

# On real anatomy, the first release read about 0.9 mm wide. In three of ten it took a sheet of
# tissue for the near wall: any lumen above the smallest usual one could be that, with distension
# up to a third low. Some thick walls made it read 1.2 mm narrow.
_FIRST_RELEASE_LUMEN_ERROR_MM = (-2.0, 1.2)
_SMALLEST_USUAL_LUMEN_MM = 4.5
_FIRST_RELEASE_DISTENSION_FACTOR = (0.95, 1.5)


def scale_factor(beats: Sequence[Beat]) -> Bounds:
    """Bounds on a true length over the measured one."""
    return _SOUND_SPEED_FACTOR if beats[0].signal_kind in _ULTRASOUND else _EXACT


def wall_bounds(beats: Sequence[Beat], lumen_mm: float) -> dict[str, Bounds]:
    """By the names of a `Placement`'s bounds: the widest among the beats.

    A diameter from a waveform has none. Its instrument's error is not known.
    """
    placements = {beat.placement for beat in beats if beat.placement}
    if placements:
        names = [field.name for field in fields(Placement) if field.type == Bounds]
        return {name: _widest([getattr(each, name) for each in placements]) for name in names}
    if beats[0].signal_kind is not SignalKind.ECHO:
        return {}
    low_mm, high_mm = _FIRST_RELEASE_LUMEN_ERROR_MM
    return {
        "lumen_error_mm": (min(low_mm, _SMALLEST_USUAL_LUMEN_MM - lumen_mm), high_mm),
        "distension_factor": _FIRST_RELEASE_DISTENSION_FACTOR,
    }


def _widest(bounds: Sequence[Bounds]) -> Bounds:
    return min(low for low, _ in bounds), max(high for _, high in bounds)
